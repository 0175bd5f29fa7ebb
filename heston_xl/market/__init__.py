"""Dates, day counts, curves, Black prices and implied volatility."""
