"""The worth of candidate contracts and covers to a book."""
