"""TRANSITIONAL: import these from `betcast.mergers.pooled`."""

from betcast.mergers.pooled import RestartingBankroll, as_window

__all__ = ["RestartingBankroll", "as_window"]
