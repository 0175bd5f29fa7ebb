"""The buttons of the Desk and of the Structured note, which keep a snapshot and their slow results in cells."""
