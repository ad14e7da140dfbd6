"""Contract terms, and the engine that applies them."""
