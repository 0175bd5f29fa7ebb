"""A file per model: its parameters, its log moment function and the gradient of that."""
