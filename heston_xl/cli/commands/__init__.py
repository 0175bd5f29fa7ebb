"""A module per command. Each has `declare(commands)`, and imports the engine only when it runs."""
