"""Years of catastrophe events."""
