"""Other ways in than the command line. None has a model of its own."""
