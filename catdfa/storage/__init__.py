"""Stored results: the folders that hold them, their declared tables, and how they are opened."""
