"""Workbooks and charts."""
