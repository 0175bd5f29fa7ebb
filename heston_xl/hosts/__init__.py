"""The spreadsheet programs that call the worksheet functions."""
