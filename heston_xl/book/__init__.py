"""A book of mixed trades: reading its table, and choosing a method for each row."""
