"""Why the figures moved between two runs: steps from one model to the other, each a real run."""
