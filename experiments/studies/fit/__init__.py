"""Fit distributions to a sales history, and show what the choice between them costs."""
