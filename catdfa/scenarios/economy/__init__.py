"""Yields, inflation, returns and exchange rates."""
