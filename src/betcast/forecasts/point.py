"""Single numbers."""

import attrs
import numpy as np

from betcast.core import columns
from betcast.core.types import Array, Column, Floats
from betcast.forecasts.base import Kind
from betcast.forecasts.raw_array import RawArray
from betcast.forecasts.real import Atoms, RealForecast


@attrs.frozen
class Numbers(Kind):
    """One number, for an outcome that is a number."""

    name = "point"
    words = "point forecasts"
    own_axes = 0

    def check(self, name: str, values: Column) -> Array:
        return columns.finite(name, values)

    def wrap(self, values: Floats) -> "Point":
        return Point.of_checked(self, values)


NUMBERS = Numbers()


class Point(RealForecast):
    """One number for each outcome: a mean, a median or a quantile, as the score has it.

    Args:
        values: A column, an array of shape (time, ...), or one number for all rows.
        name: What results call the forecaster; by default the column's name.

    Examples:
        >>> Point([2.5, None, 4])
        <Point of shape (3,)>
    """

    def __init__(self, values: Column, *, name: str | None = None) -> None:
        given = RawArray.of_column("Point", values)
        if len(getattr(values, "columns", ())) == 1:  # a frame of one column is that column
            heading = values.columns[0]
            own = heading if isinstance(heading, str) else None
            given = RawArray(given.values[:, 0], None, given.axes[:1], own)
        self._read(NUMBERS, given, name)

    @property
    def atoms(self) -> Atoms:
        return Atoms(self.values[..., None], np.ones(1))
