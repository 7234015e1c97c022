"""`plan`: what to order today, for a whole catalogue."""
