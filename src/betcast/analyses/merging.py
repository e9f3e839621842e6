"""TRANSITIONAL: import from `betcast.analyses.e_values`."""

from betcast.analyses.e_values import merge

__all__ = ["merge"]
