"""Suppliers from delivery records: how long each takes, and how often it is late."""
