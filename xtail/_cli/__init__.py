"""The command line: a module for each command, with its `add_arguments` and its `run`."""

from xtail._cli.program import main

__all__ = ["main"]
