"""The company's accounts, investments and capital."""
