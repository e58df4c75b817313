"""The dynamics of a price."""
