"""What all kinds of forecast have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Self

import attrs
import numpy as np

from betcast.core import columns
from betcast.core.text import quoted
from betcast.core.types import Array, Column, Floats, Index, KindName, Mask, Term
from betcast.forecasts.raw_array import RawArray, is_lazy


class Kind(ABC):
    """The rules for one kind of forecast and its outcomes, apart from any data."""

    __slots__ = ()

    name: ClassVar[KindName]
    words: ClassVar[str]
    #: 1 if a single forecast is a vector, which lies along the last axis.
    own_axes: ClassVar[int] = 1
    #: Whether outcomes are any real numbers, rather than one of a few.
    is_real: ClassVar[bool] = True

    @abstractmethod
    def check(self, name: str, values: Column) -> Array:
        """The forecasts `values` as an array, or an error that names the first bad row."""

    @abstractmethod
    def wrap(self, values: Floats) -> Term:
        """Checked values, as parts see them."""

    def read_outcomes(self, name: str, values: Column) -> Array:
        """The outcomes as numbers, with NaN where there is none."""
        return columns.finite(name, values)

    def show_outcomes(self, outcomes: Floats) -> Array:
        """Outcomes that have been read and are not missing, as parts see them."""
        return outcomes

    def present(self, values: Array) -> Mask:
        """Where there is a forecast."""
        known: Mask = values == values
        if not self.own_axes:
            return known
        is_whole = np.count_nonzero(known) == known.size
        return np.ones(known.shape[:-1], dtype=bool) if is_whole else self._enough(known)

    def _enough(self, known: Mask) -> Mask:
        return np.asarray(known.all(axis=-1))

    def order_of(self, other: "Kind", name: str, first: str) -> list[int] | None:
        """How to reorder the columns of `name`, of the `other` kind, to match those of `first`."""
        return None


class Forecast(ABC):
    """Forecasts that say what kind they are. Index them to take some of the rows.

    Attributes:
        values: The numbers, with time on the first axis and the kind's own axis last.
        name: What results call the forecaster, if it has a name.
        notes: What was done to the numbers as they were read.
    """

    values: Floats
    kind: Kind
    name: str | None = None
    notes: tuple[str, ...] = ()
    #: The pandas labels of the axes other than its own, which must agree with the outcomes'.
    axes: Sequence[Column] = ()

    @classmethod
    def of_checked(cls, kind: Kind, values: Floats) -> Self:
        """From values that `kind` has checked."""
        forecast = object.__new__(cls)
        forecast.kind, forecast.values = kind, columns.locked(values)
        return forecast

    def _read(self, kind: Kind, given: RawArray, name: str | None) -> None:
        """Check what the user gave. Dask arrays are checked when they are computed."""
        self.kind, self.name, self.axes = kind, name or given.name, given.axes
        label = type(self).__name__ + (f" {quoted(self.name)}" if self.name else "")
        if is_lazy(given.values):
            self.values = given.values
            return
        checked = kind.check(label, np.asarray(given.values))
        is_labelled = columns.library(given.values) == "xarray"
        self.values = given.values.copy(data=checked) if is_labelled else checked
        if kind.own_axes:
            partial = np.count_nonzero(_in_part(kind, checked))
            if partial:
                self.notes += (
                    f"{label} lacks some of its values on {partial:,} of its rows, "
                    "which count as having no forecast.",
                )

    def __getitem__(self, rows: Index | Mask | int) -> Self:
        if self.values.ndim <= self.kind.own_axes:
            raise TypeError(f"this {type(self).__name__} is a single forecast, and has no rows")
        part = object.__new__(type(self))
        part.kind, part.name, part.notes = self.kind, self.name, self.notes
        part.values = self.values[rows]
        if isinstance(part.values, np.ndarray):
            part.values = columns.locked(part.values)
        if self.axes:
            keeps_rows = part.values.ndim == self.values.ndim
            part.axes = [self.axes[0][rows]] if keeps_rows else []
            part.axes += self.axes[1:]
        return part

    def __len__(self) -> int:
        if self.values.ndim <= self.kind.own_axes:
            raise TypeError(f"this {type(self).__name__} is a single forecast, and has no rows")
        return len(self.values)

    def __repr__(self) -> str:
        settings = attrs.asdict(self.kind)  # type: ignore[arg-type]
        about = "".join(f", {name} {quoted(value)}" for name, value in settings.items())
        return f"<{type(self).__name__} of shape {self.values.shape}{about}>"


def _in_part(kind: Kind, values: Array) -> Mask:
    """The rows that have some values, but too few to be a forecast."""
    if not values.size or not np.isnan(values.min()):
        return np.zeros(0, dtype=bool)
    return ~kind.present(values) & ~np.isnan(values).all(axis=-1)
