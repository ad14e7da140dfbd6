"""Laws of claim counts and sizes."""
