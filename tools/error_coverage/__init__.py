"""Counts how often `error` covers the distance to the true value, on random models as real fits give them."""
