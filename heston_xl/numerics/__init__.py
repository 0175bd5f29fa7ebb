"""Compilation, and elementary functions that the compiler can vectorise."""
