"""Users' times, from any library, as arrays that can be compared."""

import datetime as dt
from contextlib import suppress
from typing import TypeVar

import attrs
import numpy as np

from betcast.core import columns
from betcast.core.errors import first_row
from betcast.core.messages import Argument, InputError, Row
from betcast.core.types import Array, Column, Floats, Index, Mask

T = TypeVar("T")

NUMBERS = "numbers"
NAIVE, AWARE = "datetimes without a time zone", "datetimes with a time zone"
ONE_DAY, ONE_MICROSECOND = np.timedelta64(1, "D"), np.timedelta64(1, "us")


@attrs.frozen(eq=False)
class Times:
    """A column of numbers or of datetime64, in which NaN or NaT marks a missing time."""

    instants: Array  #: in UTC, if the times have a zone
    local: Array  #: as a clock in their zone shows them
    kind: str
    #: If the times are whole days, weeks or longer spans: the local time at which each one ends.
    ends: Array | None = None
    #: For outcomes: whether each is known only after the forecasts that have the same time.
    follows_forecasts: bool = False
    #: For outcomes: whether these are due dates, in a table that may lack forecasts not yet due.
    are_due_dates: bool = False

    def __getitem__(self, rows: Index | Mask) -> "Times":
        ends = None if self.ends is None else self.ends[rows]
        return attrs.evolve(self, instants=self.instants[rows], local=self.local[rows], ends=ends)

    def blanked(self, is_missing: Mask) -> "Times":
        """The same times, with those rows marked as missing."""
        if not is_missing.any():
            return self
        instants, local = (
            np.where(is_missing, never(values), values) for values in (self.instants, self.local)
        )
        return attrs.evolve(self, instants=instants, local=local)

    def in_utc(self, local: Array) -> Array:
        """Other readings of this column's local clock, as instants.

        Each takes the offset from UTC that the latest earlier time of the column has. So a change
        of the clocks is followed, although a file gives only offsets and not the zone's rules.
        """
        known = self[~np.isnan(self.local)]
        order = np.argsort(known.local)
        latest = order[np.maximum(known.local[order].searchsorted(local, "right") - 1, 0)]
        return np.asarray(local - (known.local - known.instants)[latest])


def never(like: Array) -> Array:
    """The value that marks a missing time in an array such as this."""
    return np.array("NaT", like.dtype) if like.dtype.kind == "M" else np.array(np.nan)


def is_midnight(times: Array) -> Mask:
    return np.asarray(times == times.astype("datetime64[D]"))


def is_periods(values: object) -> bool:
    """Whether these are pandas periods."""
    return str(getattr(values, "dtype", "")).startswith("period")


def read_times(name: object, values: Column) -> Times:
    """Read a user's column, which messages call `name`. Dates count from their start."""
    if isinstance(values, Times):
        return values
    if columns.library(values) == "xarray":
        values = values.data
    if is_periods(values):
        periods: Column = getattr(values, "array", values)
        start, end = (np.asarray(x.to_timestamp(), "M8[us]") for x in (periods, periods + 1))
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
        is_spans = np.datetime_data(array.dtype)[0] in {"D", "W", "M", "Y"}
        return Times(array, array, NAIVE, array + 1 if is_spans else None)
    if array.dtype == object and any(map(is_date, array.flat)):
        return _read_objects(name, array)
    remedy = "pass numbers or datetimes, parsing any text first"
    numbers = columns.numbers(str(name), values, remedy)
    return Times(numbers, numbers, NUMBERS)


def read_column(name: str, values: object, n: int, may_be_missing: bool = False) -> Times:
    """Read the argument `name`, which must have one finite time for each of `n` rows."""
    times = read_times(Argument(name), values)
    instants = times.instants
    if instants.shape != (n,):
        raise ValueError(
            f"{name} must hold one time for each of {n} rows, got shape {instants.shape}"
        )
    is_bad = np.isinf(instants) if may_be_missing else ~np.isfinite(instants)
    if (row := first_row(is_bad)) is not None:
        raise InputError(
            "{name} must hold a time, got {value} at {row}; fill it in",
            name=Argument(name),
            value=instants[row],
            row=Row(row),
        )
    return times


def time_zone(values: object, kind: str) -> object:
    """The zone in which to show times of this `kind`: their column's, or UTC, or None."""
    dtype = getattr(values, "dtype", None)
    zone = getattr(dtype, "tz", None) or getattr(dtype, "time_zone", None)
    return zone or ("UTC" if kind == AWARE else None)


def is_date(item: object) -> bool:
    """Whether `item` is a date, a time stamp or a period."""
    return isinstance(item, dt.date | np.datetime64) or type(item).__name__ == "Period"


def _read_objects(name: object, items: Array) -> Times:
    instants, local, ends = np.full((3, *items.shape), np.datetime64("NaT", "us"))
    kinds = set()
    for index, item in np.ndenumerate(items):
        if columns.is_missing(item) or (isinstance(item, float | np.generic) and np.isnan(item)):
            continue
        if not is_date(item):
            raise InputError(
                "{name} mixes datetimes with {item!r}{place}; make them all datetimes",
                name=name,
                item=item,
                place=columns.position(index),
            )
        if isinstance(item, dt.datetime) and item.utcoffset() is not None:
            kinds.add(AWARE)
            instants[index] = item.astimezone(dt.UTC).replace(tzinfo=None)
            local[index] = item.replace(tzinfo=None)
            continue
        kinds.add(NAIVE)
        instants[index] = local[index] = getattr(item, "start_time", item)
        if hasattr(item, "start_time"):
            ends[index] = (item + 1).start_time
        elif type(item) is dt.date:
            ends[index] = local[index] + ONE_DAY
    if len(kinds) > 1:
        raise ValueError(f"{name} mixes {AWARE} and {NAIVE}; give them all a zone")
    return Times(
        instants, local, kinds.pop() if kinds else NAIVE, None if np.isnat(ends).all() else ends
    )


def from_iso(value: T) -> T | dt.date:
    """ISO text as a date or a time stamp, and anything else as it is."""
    if isinstance(value, str) and "-" in value:
        with suppress(ValueError):
            return (dt.date if len(value) == 10 else dt.datetime).fromisoformat(value)
    return value


def last_moment(deadline: object) -> Array:
    """When a deadline ends. A day, a week or a month lasts until its end."""
    times = read_times("the deadline", [deadline])
    if times.ends is not None:
        return np.asarray(times.ends[0] - ONE_MICROSECOND)
    end = times.instants[0]
    return np.asarray(end + ONE_DAY - ONE_MICROSECOND if is_midnight(end) else end)


def days_until(deadline: object, times: Array) -> Floats:
    """The days from each of the times to the `last_moment` of a deadline.

    If the deadline and a time are both whole days, the result is the difference of the dates.
    """
    end = last_moment(deadline)
    if is_midnight(end + ONE_MICROSECOND):
        end = np.where(is_midnight(times), end.astype("datetime64[D]"), end)
    return np.asarray((end - times) / ONE_DAY)
