"""Finite differences in the spot and the variance, for early exercise, barriers and cash dividends."""
