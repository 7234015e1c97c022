"""The `procuresim` command. Its modules import NumPy and the rest only once a command runs."""

from experiments.cli.app import main

__all__ = ["main"]
