"""Reserves for unpaid claims, from triangles of past payments."""
