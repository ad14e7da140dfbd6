"""Random numbers that any year can draw alone."""
