"""The quantity whose mean an interval is about, such as a score difference."""

from typing import Protocol, Self

from betcast.core.bets import Bets
from betcast.core.errors import UnboundedError
from betcast.core.types import Array, Floats, Index


class DifferenceBounds(Protocol):
    """What is known about the estimand at issue, with an entry for each of some rows."""

    @property
    def low(self) -> Floats:
        """The least possible value."""

    @property
    def high(self) -> Floats:
        """The greatest possible value."""

    @property
    def centre(self) -> Floats:
        """A guess at the expectation. A bad guess widens the interval, but leaves it valid."""

    def value(self, outcomes: Array) -> Floats:
        """The value that each row takes, given its outcome."""

    def __getitem__(self, rows: Index) -> Self: ...


class Estimand(Protocol):
    """A quantity that has a value on each row, once that row's outcome is known."""

    @property
    def unit(self) -> float | None:
        """The typical size of the values, or None if the first step's rows must tell."""

    def bounds(self, rows: Bets) -> DifferenceBounds:
        """What is known about the values of these rows at issue."""

    def describe(self) -> str:
        """What printed results call the quantity."""

    def unbounded(self, position: str) -> UnboundedError:
        """The error that says why an infinite range at `position` leaves no exact interval."""
