"""Loss, event and occurrence tables, joined into one catalogue."""
