"""Read loss, event and occurrence tables, in catdfa's layout or a vendor's, into one form."""

from catdfa.inputs.layouts.tables import ParsedTable, read_events, read_losses, read_occurrences

__all__ = ["ParsedTable", "read_events", "read_losses", "read_occurrences"]
