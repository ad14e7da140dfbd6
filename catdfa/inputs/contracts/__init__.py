"""Tables of inward contracts and retrocession."""
