"""Contracts, retrocession, company, capital and frontier: arrays in, arrays out."""
