"""How paths move."""
