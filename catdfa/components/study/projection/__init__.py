"""The company rolled forward over several years."""
