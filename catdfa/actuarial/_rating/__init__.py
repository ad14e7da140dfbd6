"""Credibility and bonus-malus rating."""
