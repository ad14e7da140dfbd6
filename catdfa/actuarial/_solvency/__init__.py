"""Ruin and retentions."""
