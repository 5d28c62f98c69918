"""Martz, Beckman and Waller (1978): intervals and predictions from totals. Equation numbers are that report's."""
