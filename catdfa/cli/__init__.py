"""Commands and terminal output; no arithmetic."""
