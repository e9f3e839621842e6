"""TRANSITIONAL: import from `betcast.analyses.e_values`."""

from betcast.analyses.e_values import e_bh

__all__ = ["e_bh"]
