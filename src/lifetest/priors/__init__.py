"""Priors: frozen values that users pass to the verbs."""
