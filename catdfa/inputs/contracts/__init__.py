"""Read, check and write tables of inward contracts and retrocession."""
