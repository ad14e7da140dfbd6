"""Exact distributions, which check the simulated ones."""
