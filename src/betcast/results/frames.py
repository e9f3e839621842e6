"""Columns as a pandas or polars frame."""

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import attrs
import numpy as np

from betcast.core import columns
from betcast.core.extras import require
from betcast.core.types import Array, Column


class Zoned(NamedTuple):
    """Times that have a zone."""

    utc: Array
    zone: Column


def _for_pandas(pandas: Column, values: Column) -> Column:
    if isinstance(values, Zoned):
        return pandas.DatetimeIndex(values.utc, tz="UTC").tz_convert(values.zone)
    return values.to_flat_index() if columns.library(values) == "pandas" else values


def _for_polars(polars: Column, values: Column) -> Column:
    if columns.library(values) == "pandas":
        if getattr(values, "tz", None) is not None:
            return _for_polars(polars, Zoned(np.asarray(values.tz_convert(None)), values.tz))
        values = np.asarray(values) if values.dtype.kind in "biufM" else list(map(str, values))
    if isinstance(values, Zoned):
        times = _for_polars(polars, values.utc).dt.replace_time_zone("UTC")
        with suppress(polars.exceptions.PolarsError):  # it knows zones by name only
            times = times.dt.convert_time_zone(str(values.zone))
        return times
    if isinstance(values, np.ndarray) and values.dtype.kind == "M":
        values = values if values.dtype in ("M8[D]", "M8[ns]") else values.astype("M8[us]")
    return polars.Series(values, strict=False)


def frame(table: Mapping[str, Column], library: str) -> Column:
    module = require(library, "frames" if library == "pandas" else "cli")
    convert = _for_pandas if library == "pandas" else _for_polars
    return module.DataFrame({name: convert(module, values) for name, values in table.items()})


def flat(document: Mapping[str, Column]) -> dict[str, Column]:
    """A result's figures, with those of its parts beside them. Lists are left out."""
    found: dict[str, Column] = {}
    for name, value in document.items():
        if attrs.has(type(value)):
            value = attrs.asdict(value, recurse=False)
        if isinstance(value, Mapping):
            found |= {f"{name}_{key}": x for key, x in flat(value).items()}
        elif not isinstance(value, list | tuple):
            found[name] = value
    return found


def by_series(document: Mapping[str, Column]) -> dict[str, Column]:
    """A row for each series, after its coordinates or its place."""
    figures = flat(document)
    if (like := next((x for x in figures.values() if np.ndim(x)), None)) is None:
        return {name: [value] for name, value in figures.items()}
    places, dims = np.indices(like.shape).reshape(like.ndim, -1), getattr(like, "dims", ())
    found = {str(dim): like[dim].to_numpy()[own] for dim, own in zip(dims, places, strict=False)}
    for axis in () if dims else range(like.ndim):
        found["series" + f"_{axis}" * (like.ndim > 1)] = places[axis]
    for name, x in figures.items():
        if np.ndim(x):
            found[name] = np.asarray(x.transpose(*dims) if dims else x).ravel()
    return found
