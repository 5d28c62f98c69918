"""Pictures of fits, tables and likelihoods. Matplotlib is imported only when one is drawn."""
