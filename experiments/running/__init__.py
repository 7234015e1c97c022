"""Cutting a study into chunks, running them anywhere, and adding up what they measure."""
