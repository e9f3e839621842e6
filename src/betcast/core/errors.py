"""Errors that one layer raises and another handles, and helpers to find the row at fault."""

from collections.abc import Callable

import numpy as np

from betcast.core.messages import Message
from betcast.core.types import Index, Mask


class RowError(ValueError):
    """A fault at one row of a flat array.

    The code that raises it does not know which of the user's rows that is. A caller that does know
    catches it, and raises `error.at(position)` instead.
    """

    def __init__(self, index: int, fault: str, remedy: str) -> None:
        super().__init__(index, fault, remedy)
        self.index, self.fault, self.remedy = index, fault, remedy

    def __str__(self) -> str:
        return Message.joined("; ", [self.fault, self.remedy])

    def among(self, chosen: Index) -> "RowError":
        """Convert an index among the `chosen` rows to one among all the rows."""
        row = self.index + (chosen.start or 0) if isinstance(chosen, slice) else chosen[self.index]
        return RowError(int(row), self.fault, self.remedy)

    def at(self, position: str) -> ValueError:
        """The error to show to the user, given words such as " at row 3"."""
        return ValueError(Message.joined("", [self.fault, position, "; ", self.remedy]))


def first_row(bad: Mask | np.bool_) -> int | None:
    """The first row at which `bad` is true, or None. Compare it with None, since it may be 0."""
    return int(np.argmax(bad)) if np.count_nonzero(bad) else None


def first_index(bad: Mask | np.bool_) -> tuple[int, ...] | None:
    """`first_row` for an array with several axes: the index of its first true entry, or None."""
    flat = first_row(bad)
    return None if flat is None else tuple(map(int, np.unravel_index(flat, bad.shape)))


def refuse_rows(bad: Mask | np.bool_, fault: Callable[[int], str], remedy: str) -> None:
    """Raise a `RowError` for the first row that is `bad`."""
    if (row := first_row(bad)) is not None:
        raise RowError(row, fault(row), remedy)


class UnboundedError(ValueError):
    """A score difference has no finite range, so that there is no exact interval or test."""


class CompileError(Exception):
    """numba cannot compile a kernel."""
