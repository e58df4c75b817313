"""Runs the claims, and keeps their verdicts."""
