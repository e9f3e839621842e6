"""Columns of times as arrays that can be compared."""

import datetime as dt
from contextlib import suppress
from typing import TypeVar

import attrs
import numpy as np

from betcast.core import columns
from betcast.core.text import quoted
from betcast.core.types import Array, Column, Floats, Index, Mask

T = TypeVar("T")

NUMBERS = "numbers"
NAIVE, AWARE = "datetimes without a time zone", "datetimes with a time zone"


@attrs.frozen(eq=False)
class Times:
    """Numbers or datetime64."""

    instants: Array  #: in UTC, if they have a zone
    local: Array  #: as a clock on the spot shows them
    kind: str
    #: If each stands for a whole day, week or longer: when that ends.
    ends: Array | None = None

    def __getitem__(self, rows: Index | Mask) -> "Times":
        ends = None if self.ends is None else self.ends[rows]
        return Times(self.instants[rows], self.local[rows], self.kind, ends)


def is_periods(values: Column) -> bool:
    """Whether these are pandas periods."""
    return str(getattr(values, "dtype", "")).startswith("period")


def read_times(name: str, values: Column) -> Times:
    """A user's column. A period counts from its start, and lasts until its `ends`."""
    if columns.library(values) == "xarray":
        values = values.data
    if is_periods(values):
        periods: Column = getattr(values, "array", values)
        start, end = (
            np.asarray(x.to_timestamp(), "datetime64[us]") for x in (periods, periods + 1)
        )
        return Times(start, start, NAIVE, end)
    dtype = getattr(values, "dtype", None)
    if getattr(dtype, "tz", None) is not None:
        stamps: Column = getattr(values, "array", values)
        utc, local = stamps.tz_convert(None), stamps.tz_localize(None)
        return Times(np.asarray(utc), np.asarray(local), AWARE)
    if getattr(dtype, "time_zone", None) is not None:
        return Times(values.to_numpy(), values.dt.replace_time_zone(None).to_numpy(), AWARE)
    if getattr(getattr(dtype, "pyarrow_dtype", getattr(values, "type", None)), "tz", None):
        values = values.to_pylist() if hasattr(values, "to_pylist") else list(values)
    array = np.asarray(values)
    if isinstance(values, np.ma.MaskedArray) and array.dtype.kind in "MO":
        gap = np.array("NaT" if array.dtype.kind == "M" else None, array.dtype)
        array = np.where(np.ma.getmaskarray(values), gap, array)
    if array.dtype.kind == "M":
        return Times(array, array, NAIVE)
    if array.dtype == object and any(map(is_date, array.flat)):
        return _from_objects(name, array)
    numbers = columns.numbers(name, values, "pass numbers or datetimes, parsing any text first")
    return Times(numbers, numbers, NUMBERS)


def zone_of(values: Column) -> Column:
    """The zone of a column of times, or None. Unless the column has one of its own, it is UTC."""
    dtype = getattr(values, "dtype", None)
    own = getattr(dtype, "tz", None) or getattr(dtype, "time_zone", None)
    if (
        own is not None
        or getattr(dtype, "kind", "O") in "biuf"
        or isinstance(dtype, np.dtypes.DateTime64DType)
    ):
        return own
    return "UTC" if read_times("times", values).kind == AWARE else None


def is_date(item: object) -> bool:
    """Whether `item` is a date, a time stamp or a period."""
    return isinstance(item, dt.date | np.datetime64) or type(item).__name__ == "Period"


def _from_objects(name: str, items: Array) -> Times:
    instants, local = np.full((2, *items.shape), np.datetime64("NaT", "us"))
    kinds = set()
    for index, item in np.ndenumerate(items):
        if columns.is_missing(item) or item != item:
            continue
        if not is_date(item):
            raise ValueError(
                f"{name} mixes datetimes with {quoted(item)}{columns.position(index)}; "
                "make them all datetimes"
            )
        if isinstance(item, dt.datetime) and item.utcoffset() is not None:
            kinds.add(AWARE)
            instants[index] = item.astimezone(dt.UTC).replace(tzinfo=None)
            local[index] = item.replace(tzinfo=None)
        else:
            kinds.add(NAIVE)
            instants[index] = local[index] = getattr(item, "start_time", item)
    if len(kinds) > 1:
        raise ValueError(f"{name} mixes {AWARE} and {NAIVE}; give them all a zone")
    return Times(instants, local, kinds.pop() if kinds else NAIVE)


def from_iso(value: T) -> T | dt.date:
    """ISO text as a date or a time stamp, and anything else as it is."""
    if isinstance(value, str) and "-" in value:
        with suppress(ValueError):
            return (dt.date if len(value) == 10 else dt.datetime).fromisoformat(value)
    return value


def last_moment(deadline: object) -> Array:
    """When a deadline ends. One that is a day lasts until the end of it."""
    end = read_times("the deadline", [deadline]).instants[0]
    if end == end.astype("datetime64[D]"):
        end += np.timedelta64(1, "D") - np.timedelta64(1, "us")
    return np.asarray(end)


def days_until(deadline: object, times: Array) -> Floats:
    """From each of the times to the `last_moment` of a deadline."""
    end = last_moment(deadline)
    day = end.astype("datetime64[D]")
    if end + np.timedelta64(1, "us") == day + np.timedelta64(1, "D"):
        is_day = times == times.astype("datetime64[D]")  # which also stands for all of it
        end = np.where(is_day, day, end)
    return np.asarray((end - times) / np.timedelta64(1, "D"))


def comparable(issued: Array, resolved: Array) -> tuple[Array, Array]:
    """Both in one type. Nanoseconds reach only from 1678 to 2262, so they may have to give way."""
    common = np.result_type(issued, resolved)
    start, end = issued.astype(common), resolved.astype(common)
    pairs = ((start, issued), (end, resolved))
    if common.kind != "M" or not any(((x.astype(y.dtype) != y) & (y == y)).any() for x, y in pairs):
        return start, end
    start, end = (x.astype("datetime64[us]") for x in (issued, resolved))
    # Rounding must not let an outcome settle sooner.
    return start, end + (end.astype(resolved.dtype) < resolved).astype("timedelta64[us]")
