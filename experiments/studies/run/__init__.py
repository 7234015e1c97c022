"""`simulate` and `procuresim run`."""
