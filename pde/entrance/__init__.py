"""The solver with no cut-off."""
