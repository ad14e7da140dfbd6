"""The distribution of total claims."""
