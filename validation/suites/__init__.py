"""What to validate."""
