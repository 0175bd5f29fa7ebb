"""Reading the tables of quotes that people bring."""
