"""Outward covers, applied in order of priority."""
