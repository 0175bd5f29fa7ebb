"""Fitting a model to quotes: losses, optimisers and starting values."""
