"""The worksheet functions. Each module here is loaded, so adding a function touches one file."""
