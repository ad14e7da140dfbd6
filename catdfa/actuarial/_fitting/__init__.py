"""Fitting laws to claims."""
