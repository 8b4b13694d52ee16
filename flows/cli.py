"""The command's released entry point. The command itself is in `allotflow.cli`."""

from allotflow.cli import main

__all__ = ["main"]
