"""Columns of times as arrays that can be compared."""

import datetime as dt

import numpy as np

from betcast.core import columns
from betcast.core.text import quoted
from betcast.core.types import Array, Column

_NAIVE, _AWARE = "datetimes without a time zone", "datetimes with a time zone"


def as_times(name: str, values: Column) -> tuple[Array, str]:
    """`values` as numbers or datetime64 (in UTC if they have a zone), and words for their kind."""
    dtype = getattr(values, "dtype", None)
    if getattr(dtype, "tz", None) is not None:
        return np.asarray(values.to_numpy(dtype=f"datetime64[{values.dtype.unit}]")), _AWARE
    if getattr(dtype, "time_zone", None) is not None:
        return np.asarray(values.to_numpy()), _AWARE
    array = np.asarray(values)
    if array.dtype.kind == "M":
        if isinstance(values, np.ma.MaskedArray):
            array = np.where(np.ma.getmaskarray(values), np.array("NaT", array.dtype), array)
        return array, _NAIVE
    if array.dtype == object and any(isinstance(x, dt.date | np.datetime64) for x in array.flat):
        return _from_objects(name, array)
    remedy = "pass numbers or datetimes, parsing any text first"
    return columns.numbers(name, values, remedy), "numbers"


def _from_objects(name: str, items: Array) -> tuple[Array, str]:
    result = np.full(items.shape, np.datetime64("NaT", "us"))
    kinds = set()
    for index, item in np.ndenumerate(items):
        if columns.is_missing(item) or item != item:
            continue
        if not isinstance(item, dt.date | np.datetime64):
            raise ValueError(
                f"{name} mixes datetimes with {quoted(item)}{columns.position(index)}; "
                "make them all datetimes"
            )
        if isinstance(item, dt.datetime) and item.utcoffset() is not None:
            kinds.add(_AWARE)
            result[index] = item.astimezone(dt.UTC).replace(tzinfo=None)
        else:
            kinds.add(_NAIVE)
            result[index] = item
    if len(kinds) > 1:
        raise ValueError(f"{name} mixes {_AWARE} and {_NAIVE}; give them all a zone")
    return result, kinds.pop() if kinds else _NAIVE
