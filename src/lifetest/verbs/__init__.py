"""The public functions: a table in, a kernel, a table out."""
