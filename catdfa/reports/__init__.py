"""HTML and Excel, drawn only from a stored run."""
