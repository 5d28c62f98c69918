"""The shipped example tables."""
