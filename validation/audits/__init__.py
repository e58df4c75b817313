"""Audits another pricer's output: sheet → rows → verdicts → diagnoses → page."""
