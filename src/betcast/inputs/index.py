"""The labels that pandas and xarray give to rows, and the times among them."""

import re
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from betcast.core import columns
from betcast.core.text import quoted
from betcast.core.types import Array, Column
from betcast.forecasts.base import Forecast
from betcast.timing.times import is_date, read_times

AS_THEY_STAND = 'steps="rows" takes the rows as they stand'


def shared_index(given: Mapping[str, Column], dim: str | None = None) -> Column:
    """The rows' labels, on which all the pandas and xarray objects among `given` must agree."""
    axes: dict[int, tuple[str, Column]] = {}
    for name, values in given.items():
        for axis, labels in enumerate(_axes(values, dim)):
            first, expected = axes.setdefault(axis, (name, labels))
            if len(labels) == len(expected) and not labels.equals(expected):
                what = ("pandas indexes", "pandas columns")[axis]
                if "xarray" in map(columns.library, (values, given[first])):
                    what = "coordinates in time"
                raise ValueError(
                    f"{name} and {first} have different {what}; "
                    "align them, or pass .to_numpy() to pair them by position"
                )
    return axes[0][1] if axes else None


def _axes(values: Column, dim: str | None) -> list[Column]:
    if isinstance(values, Forecast):
        has_rows = values.values.ndim > values.kind.own_axes
        return list(values.axes) or (_axes(values.values, dim) if has_rows else [])
    if columns.library(values) == "pandas":
        return list(getattr(values, "axes", ()))
    if columns.library(values) != "xarray" or not values.ndim:
        return []
    dim = dim or values.dims[0]
    along = [x.to_index() for x in values.coords.values() if x.dims == (dim,)]
    dated = [index for index in along if date_levels(index)]
    own = values.indexes.get(dim)
    if own is not None and (date_levels(own) or len(dated) != 1):
        return [own]
    return dated[:1] if len(dated) == 1 else []


def date_levels(index: Column) -> list[Column]:
    """The levels of a pandas index that hold dates or periods."""
    levels = [index.get_level_values(at) for at in range(index.nlevels)]
    return [level for level in levels if len(level) and _holds_dates(level)]


def _holds_dates(level: Column) -> bool:
    if level.dtype.kind in "biufm":
        return False
    first = next((x for x in level if not columns.is_missing(x) and x == x), None)
    if isinstance(first, str):
        return all(isinstance(x, str) and re.match(r"\d{4}-\d\d(-\d\d|$)", x) for x in level)
    return is_date(first) or type(first).__module__.startswith("cftime")


def instants_of(level: Column) -> Array:
    """The times of one level, as values that can be sorted."""
    if isinstance(level[0], str):
        with suppress(ValueError):
            import pandas

            return np.asarray(
                pandas.to_datetime(level, format="ISO8601", utc=True).tz_convert(None)
            )
        raise ValueError(f"the index looks like dates, but not all are; mend it. {AS_THEY_STAND}")
    if type(level[0]).__module__.startswith("cftime"):
        return (
            np.array([x - level[0] for x in level], "timedelta64[us]").astype(int).astype("M8[us]")
        )
    instants = read_times("the index", level).instants
    for row in np.flatnonzero(instants != instants)[:1]:
        raise ValueError(
            f"the index must hold a time, got {quoted(level[row])} at row {row}; fill it in, or "
            f"drop the row. {AS_THEY_STAND}"
        )
    return instants
