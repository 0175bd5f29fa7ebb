"""The `heston-xl` command."""
