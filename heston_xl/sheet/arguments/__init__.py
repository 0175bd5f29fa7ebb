"""Decoders for the arguments that functions share, each with its help text."""
