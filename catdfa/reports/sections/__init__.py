"""Each module turns some stored tables into a section of the report."""
