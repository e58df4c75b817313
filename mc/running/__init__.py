"""Blocks of paths, on threads or a cluster."""
