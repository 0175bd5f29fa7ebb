"""The sheets of the Desk. The Structured note shares those that make the snapshot."""
