"""What a model implies, and what a price history says about a model."""
