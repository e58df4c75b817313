"""The θ-scheme, and the five published conditions at its cut-off."""
