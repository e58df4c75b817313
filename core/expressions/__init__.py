"""Functions that users type or pass in."""
