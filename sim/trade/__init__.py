"""Contracts: their clauses, their steps, and what becomes of them."""
