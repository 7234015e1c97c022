"""Cutting a study into pieces, running them anywhere, and adding up what they measure."""
