"""The packaged example companies."""
