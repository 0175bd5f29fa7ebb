"""Developers' commands, which run.py starts."""
