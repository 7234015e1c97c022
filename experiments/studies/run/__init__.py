"""Replications of one scenario."""
