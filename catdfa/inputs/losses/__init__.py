"""Join loss, event and occurrence tables into one catalogue."""
