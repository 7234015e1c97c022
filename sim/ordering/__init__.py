"""How much to order, and from whom."""
