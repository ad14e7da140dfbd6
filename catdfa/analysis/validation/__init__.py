"""The tests that a validator asks of a model, each answered by real runs."""
