"""Strategies, and the measures that judge them."""
