"""The fit of stochastic local volatility: its surface, how that follows the quotes, and what is said of it."""
