"""Choose the shares of a stored run's contracts and covers."""
