"""A desk's book in its snapshots: its value, its risk to the quotes, scenarios and P&L."""
