"""`fit`, `compare`, and the methods of the `Fit` that they make."""
