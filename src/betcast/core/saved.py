"""TRANSITIONAL: import these from `betcast.core.records`."""

from betcast.core.records import OPTIONAL, saved_as

__all__ = ["OPTIONAL", "saved_as"]
