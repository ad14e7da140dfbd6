"""Catastrophes, the economy and the market cycle: settings and a seed in, arrays out."""
