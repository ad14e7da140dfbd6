"""The shares of contracts and covers that earn most for the surplus that they require."""
