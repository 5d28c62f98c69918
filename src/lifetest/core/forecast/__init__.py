"""Failures to come among working units: a fleet prior, each group's posterior, and the demand that follows."""
