"""Ensembles, and samples from a forecast distribution."""

from functools import cached_property

import attrs
import numpy as np

from betcast.core import columns
from betcast.core.types import Array, Column, Floats, Mask
from betcast.forecasts.base import Kind
from betcast.forecasts.raw_array import RawArray
from betcast.forecasts.real import Atoms, RealForecast


@attrs.frozen
class Members(Kind):
    """Any number of equally likely values, for an outcome that is a number."""

    name = "ensemble"
    words = "ensembles"

    def check(self, name: str, values: Column) -> Array:
        array = columns.numbers(name, values)
        if not array.shape[-1]:
            raise ValueError(f"{name} must have at least one member, got shape {array.shape}")
        if found := columns.first_bad(array, _has_infinity, own_axes=1):
            raise ValueError(f"{name} has an infinite member{found[1]}; use NaN if it is unknown")
        return array

    def wrap(self, values: Floats) -> "Ensemble":
        return Ensemble.of_checked(self, values)

    def _enough(self, known: Mask) -> Mask:
        return np.asarray(known.any(axis=-1))


def _has_infinity(members: Array) -> Mask | np.bool_:
    infinite = np.isinf(members)
    return infinite.any() and infinite.any(axis=-1)


MEMBERS = Members()


class Ensemble(RealForecast):
    """Equally likely values of each outcome. Two ensembles need not have the same size.

    A missing member makes that row's ensemble smaller. A row with none has no forecast.

    Args:
        members: A frame or an array of shape (time, ..., member), or a list of rows of any
            lengths.
        dim: For a DataArray, the members' dimension; by default its last.
        name: What results call the forecaster; by default what its columns' names begin with.

    Examples:
        >>> Ensemble([[0.0, 1.5, 0.2], [3.1, 2.0]])
        <Ensemble of shape (2, 3)>
    """

    def __init__(self, members: Column, *, dim: str | None = None, name: str | None = None) -> None:
        self._read(MEMBERS, RawArray.of("Ensemble", _padded(members), dim), name)

    @property
    def members(self) -> Floats:
        """The members as they were given, with NaN for a missing one."""
        return self.values

    @cached_property
    def atoms(self) -> Atoms:
        values = np.sort(np.asarray(self.values, dtype=np.float64), axis=-1)
        width = values.shape[-1]
        if not np.count_nonzero(np.isnan(values[..., -1])):
            return Atoms(values, np.full(width, 1 / width))
        # A missing member becomes a copy of the largest, without any mass.
        known = values == values
        with np.errstate(all="ignore"):
            return Atoms(np.fmax.accumulate(values, axis=-1), known / known.sum(-1, keepdims=True))


def _padded(members: Column) -> Column:
    """A list of rows, with NaN added to the shorter ones."""
    is_list = isinstance(members, list | tuple)
    if not is_list or not any(isinstance(row, list | tuple | np.ndarray) for row in members[:1]):
        return members
    rows: list[Column] = [[] if columns.is_missing(row) else row for row in members]
    if not all(np.iterable(row) for row in rows):
        return members
    width = max(map(len, rows))
    return [row if len(row) == width else [*row, *[np.nan] * (width - len(row))] for row in rows]
