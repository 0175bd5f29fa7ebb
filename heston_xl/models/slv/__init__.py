"""Stochastic local volatility: the model, its surface of local volatility, and that surface's European prices."""
