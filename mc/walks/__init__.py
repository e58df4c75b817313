"""Paths of the price under any σ(t, y), as a Brownian motion on a random clock."""
