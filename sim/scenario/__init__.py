"""Scenarios: their tables, files and overrides."""
