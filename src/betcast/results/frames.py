"""Turning a result's columns into a pandas or polars frame."""

from collections.abc import Mapping
from contextlib import suppress
from types import ModuleType
from typing import NamedTuple

import attrs
import numpy as np

from betcast.core import columns
from betcast.core.extras import require
from betcast.core.types import Array, Column


class Zoned(NamedTuple):
    """Times in UTC, and the zone in which a frame should show them."""

    utc: Array
    zone: object


def _for_pandas(pandas: ModuleType, values: Column) -> object:
    if isinstance(values, Zoned):
        return pandas.DatetimeIndex(values.utc, tz="UTC").tz_convert(values.zone)
    return values.to_flat_index() if columns.library(values) == "pandas" else values


def _for_polars(polars: ModuleType, values: Column) -> Column:
    if columns.library(values) == "pandas":
        if getattr(values, "tz", None) is not None:
            return _for_polars(polars, Zoned(np.asarray(values.tz_convert(None)), values.tz))
        values = np.asarray(values) if values.dtype.kind in "biufM" else list(map(str, values))
    if isinstance(values, Zoned):
        times = _for_polars(polars, values.utc).dt.replace_time_zone("UTC")
        with suppress(polars.exceptions.PolarsError):  # polars knows zones only by their names
            times = times.dt.convert_time_zone(str(values.zone))
        return times
    if isinstance(values, np.ndarray) and values.dtype.kind == "M":
        values = values if values.dtype in ("M8[D]", "M8[ns]") else values.astype("M8[us]")
    return polars.Series(values, strict=False)


def frame(table: Mapping[str, object], library: str) -> object:
    """A data frame of that library, with the columns of `table`."""
    module = require(library, "frames" if library == "pandas" else "cli")
    convert = _for_pandas if library == "pandas" else _for_polars
    return module.DataFrame({name: convert(module, values) for name, values in table.items()})


def attributes(record: Column) -> dict[str, object]:
    """The fields of an instance of an attrs class, such as an `Interval`."""
    return attrs.asdict(record, recurse=False)


def flat(document: Mapping[str, object]) -> dict[str, Column]:
    """A document without nesting, in which `a["b"]` has become `a_b`. Lists are left out."""
    figures: dict[str, object] = {}
    for name, value in document.items():
        if attrs.has(type(value)):
            value = attributes(value)
        if isinstance(value, Mapping):
            figures |= {f"{name}_{key}": item for key, item in flat(value).items()}
        elif not isinstance(value, list | tuple):
            figures[name] = str(value) if isinstance(value, str) else value
    return figures


def by_series(document: Mapping[str, object]) -> dict[str, object]:
    """Columns with a row for each series, led by its coordinates or its index."""
    figures = flat(document)
    arrays = {name: figure for name, figure in figures.items() if np.ndim(figure)}
    if not arrays:
        return {name: [figure] for name, figure in figures.items()}
    first = next(iter(arrays.values()))
    indices, dims = np.indices(first.shape).reshape(first.ndim, -1), getattr(first, "dims", ())
    table: dict[str, object] = {}
    for axis, index in enumerate(indices):
        if dims:
            table[str(dims[axis])] = first[dims[axis]].to_numpy()[index]
        else:
            table[f"series_{axis}" if first.ndim > 1 else "series"] = index
    for name, array in arrays.items():
        table[name] = np.asarray(array.transpose(*dims) if dims else array).ravel()
    return table
