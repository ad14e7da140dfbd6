"""Calculations on simulated years: the book, its tables and prices. No run folder is seen."""
