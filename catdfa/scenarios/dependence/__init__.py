"""Dependence between risks: a copula decides which of their years meet."""
