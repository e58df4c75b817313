"""What is averaged over the paths."""
