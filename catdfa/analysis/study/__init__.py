"""The calculations of a study: its years, its strategies' scores, and its results."""
