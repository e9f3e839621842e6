"""The quantity whose mean an interval is about, such as a score difference."""

from typing import Protocol, Self

from betcast.core.bets import Bets
from betcast.core.errors import UnboundedError
from betcast.core.types import Array, Floats, Index


class DifferenceBounds(Protocol):
    """What is known at issue of the quantity on some flat rows."""

    @property
    def low(self) -> Floats:
        """Its least possible value."""

    @property
    def high(self) -> Floats:
        """Its greatest possible value."""

    @property
    def centre(self) -> Floats:
        """A guess at its expectation. A bad guess widens the interval, and leaves it valid."""

    def value(self, outcomes: Array) -> Floats:
        """The quantity, given each row's outcome."""

    def __getitem__(self, rows: Index) -> Self: ...


class Estimand(Protocol):
    """A quantity that each row's outcome settles."""

    @property
    def unit(self) -> float | None:
        """Its size, if that is known before any data. Otherwise the first step gives it."""

    def bounds(self, rows: Bets) -> DifferenceBounds:
        """What is known of it at issue."""

    def describe(self) -> str:
        """What printed results call it."""

    def unbounded(self, position: str) -> UnboundedError:
        """Why there is no interval, if its range is infinite at `position`."""
