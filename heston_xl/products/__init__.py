"""Payoffs and strategies, as plain immutable data."""
