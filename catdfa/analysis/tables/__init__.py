"""The result tables of a run and of a study."""
