"""TRANSITIONAL: import `GROW` from `betcast.strategies.alternatives`."""

from betcast.strategies.alternatives import GROW

__all__ = ["GROW"]
