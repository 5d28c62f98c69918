"""The formulas, in NumPy and SciPy only: arrays and group offsets in, arrays and status codes out."""
