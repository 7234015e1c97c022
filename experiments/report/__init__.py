"""How results are shown. A study describes its result as a `Page`, and renderers show that.

`rendering` writes the report and the notebook view, and `experiments.cli.terminal` prints.
"""
