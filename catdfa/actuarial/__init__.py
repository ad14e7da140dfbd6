"""Distributions, aggregate loss, ruin, credibility and risk measures; usable alone."""
