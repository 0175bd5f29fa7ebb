"""Numerical methods that turn a model and a product into values."""
