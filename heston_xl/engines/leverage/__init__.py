"""The leverage of stochastic local volatility, which the grid and the simulation both read."""
