"""A module for each format of file. `table_files` chooses among them."""
