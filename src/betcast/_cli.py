"""The name under which `betcast` scripts that are already installed look for the command."""

from betcast.cli import main

__all__ = ["main"]
