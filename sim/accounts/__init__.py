"""The ledger, the books, the cycle log and its audit."""
