"""Seeded random problems, each price held to its own stated error. See docs/sweep.md."""
