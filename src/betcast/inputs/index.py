"""The labels that pandas and xarray give to rows, and the times among them."""

from collections.abc import Mapping

from betcast.core import columns
from betcast.core.types import Column
from betcast.forecasts.base import Forecast
from betcast.timing.index import date_levels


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
                    "align them, or, if they hold the same cases in the same order, pass "
                    ".to_numpy() to pair them by position"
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
