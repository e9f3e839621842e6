"""Errors that are raised in one layer and put into words in another."""

from collections.abc import Callable

import numpy as np

from betcast.core.messages import Message
from betcast.core.types import Index, Mask


class RowError(ValueError):
    """A fault at one of several flat rows. Whoever knows that row's place puts it into words."""

    def __init__(self, index: int, fault: str, remedy: str) -> None:
        super().__init__(index, fault, remedy)
        self.index, self.fault, self.remedy = index, fault, remedy

    def __str__(self) -> str:
        return Message.joined("; ", [self.fault, self.remedy])

    def among(self, chosen: Index) -> "RowError":
        """The error as counted among all the rows, if it was raised for the `chosen` ones."""
        if isinstance(chosen, slice):
            return RowError(self.index + (chosen.start or 0), self.fault, self.remedy)
        return RowError(int(chosen[self.index]), self.fault, self.remedy)

    def at(self, position: str) -> ValueError:
        """The error to show to the user."""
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
    """numba does not understand a step."""
