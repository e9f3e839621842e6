"""The types that a column may have besides text, and how each is read as numbers, times or text.

They are booleans, whole numbers, floats, dates, time stamps, durations and periods. polars has no
type for periods, so each is a record of its `start`, its `end` and its `label`.
"""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from betcast.core.text import quoted
from betcast.core.types import Array
from betcast.timing.times import AWARE, NAIVE, ONE_DAY, Times

#: The kind of `Times` that are durations. They are held as if they were counted from 1970.
DURATIONS = "durations"
_STAMP = "%Y-%m-%dT%H:%M:%S%.f"
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_DAYS = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"]
#: NumPy's unit for each of pandas' frequencies that is a day or shorter.
_UNITS = {"D": "D", "h": "h", "H": "h", "min": "m", "T": "m", "s": "s", "S": "s", "ms": "ms"}
_SECONDS = {"minute": 60, "hour": 3600, "day": 86_400}
_OFFSET = re.compile(r"([+-])(\d\d):?(\d\d)")


def normalised(column: pl.Series) -> pl.Series:
    """Convert a column to one of the types above, or else to text. NaN becomes null."""
    dtype, name = column.dtype, quoted(column.name)
    if dtype.is_float() and dtype != pl.Float64:
        # A float32 stands for its own shortest digits: 0.2 is not 0.20000000298.
        column = column.cast(pl.String)
    if dtype.is_float() or dtype.is_decimal():
        return column.cast(pl.Float64).fill_nan(None)
    if dtype == pl.Duration:
        return column.dt.cast_time_unit("us")
    if dtype.is_integer() or dtype in (pl.Boolean, pl.Date, pl.Datetime):
        return column
    if dtype.is_nested():
        raise ValueError(f"the column {name} holds lists or records; flatten it")
    try:
        return column.cast(pl.String).str.strip_chars().fill_null("")
    except pl.exceptions.PolarsError:
        if dtype == pl.Binary:  # such as an identifier
            return column.bin.encode("hex").fill_null("")
        raise ValueError(
            f"the column {name} is of type {dtype}; make it numbers, dates or text"
        ) from None


def periods(ordinals: pl.Series, frequency: str) -> pl.Series:
    """Convert pandas' periods, which it stores as counts from 1970."""
    unit, _, anchor = re.sub(r"^\d+", "", frequency).partition("-")
    counts = ordinals.fill_null(0).to_numpy()
    if unit in {"M", "Q", "Y", "A"}:
        size = {"M": 1, "Q": 3}.get(unit, 12)
        starts = (counts * size + _MONTHS.index(anchor or "DEC") - 11).astype("M8[M]")
    elif unit == "W":
        size, starts = 7, (7 * counts - 10 + _DAYS.index(anchor or "SUN")).astype("M8[D]")
    elif unit in _UNITS:
        size, starts = 1, counts.astype(f"M8[{_UNITS[unit]}]")
    else:
        raise ValueError(
            f"the column {quoted(ordinals.name)} holds periods of frequency {quoted(frequency)}; "
            "turn them into dates with to_timestamp()"
        )
    start, end = (pl.Series(x.astype("M8[us]")) for x in (starts, starts + size))
    last = pl.Series((starts + size - 1).astype("M8[us]"))
    if unit == "Q" and anchor in {"", "DEC"}:
        label = start.dt.year().cast(pl.String) + "Q" + start.dt.quarter().cast(pl.String)
    elif unit == "W":
        label = as_text(start) + "/" + as_text(last)
    else:  # a year, or a quarter of a financial year, is called by its last month
        label = as_text(last) if unit in _UNITS else last.dt.to_string("%Y-%m")
    record = pl.struct(start=start, end=end, label=label)
    return pl.select(pl.when(ordinals.is_not_null()).then(record)).to_series()


def are_dates(values: pl.Series) -> bool:
    """Whether the values are dates, time stamps or periods."""
    return values.dtype in (pl.Date, pl.Datetime, pl.Struct)


def comparable(values: pl.Series) -> pl.Series:
    """The values in a form that any version of polars can hash and sort."""
    return (values.struct.field("start") if values.dtype == pl.Struct else values).to_physical()


def blanks(like: pl.Series, count: int) -> pl.Series:
    """Empty cells of the same type as a column."""
    empty = like.clear(count)
    return empty.fill_null("") if like.dtype == pl.String else empty


def concat(columns: Sequence[pl.Series]) -> pl.Series:
    """Put columns end to end, in their common type if they have one, and otherwise as text."""
    filled = [x for x in columns if not _is_empty(x)] or columns[:1]
    dtypes = {x.dtype for x in filled}
    if len(dtypes) == 1:
        dtype = filled[0].dtype
    elif all(x.is_numeric() or x == pl.Boolean for x in dtypes):
        dtype = pl.Float64() if any(x.is_float() for x in dtypes) else pl.Int64()
    elif all(getattr(x, "time_zone", "") is None for x in dtypes):
        dtype = pl.Datetime("us")
    else:
        return pl.concat([_as_exact_text(x) for x in columns], rechunk=True)
    like = filled[0].clear().cast(dtype)
    parts = [
        x.cast(dtype) if x.dtype == dtype or not _is_empty(x) else blanks(like, len(x))
        for x in columns
    ]
    return pl.concat(parts, rechunk=True)


def _is_empty(values: pl.Series) -> bool:
    return bool((values == "").all() if values.dtype == pl.String else values.is_null().all())


def _as_exact_text(values: pl.Series) -> pl.Series:
    """Write 1.234 as 1.234e0, so that its point cannot be taken for a thousands mark."""
    if values.dtype == pl.String:
        return values
    text = as_text(values).fill_null("")
    return text.str.replace(r"\.\d{3}$", "${0}e0") if values.dtype.is_float() else text


def as_floats(values: pl.Series) -> pl.Series:
    """Read numbers as they are, and durations as seconds. Any other type gives nulls."""
    if values.dtype == pl.Duration:
        return pl.Series(values.to_numpy() / np.timedelta64(1, "s")).fill_nan(None)
    if values.dtype.is_numeric():
        return values.cast(pl.Float64)
    return pl.Series(dtype=pl.Float64).clear(len(values))


def as_times(values: pl.Series) -> Times | None:
    """Read dates, time stamps, periods or durations. A null gets an arbitrary time."""

    def array(column: pl.Series, dtype: str = "M8[us]") -> Array:
        ticks = column.to_physical().fill_null(strategy="max").fill_null(0).cast(pl.Int64)
        return ticks.to_numpy().view(dtype).astype("M8[us]", copy=False)

    if values.dtype == pl.Duration:
        return Times(array(values), array(values), DURATIONS)
    if values.dtype == pl.Struct:
        starts, ends = (array(values.struct.field(name)) for name in ("start", "end"))
        are_days = bool((ends - starts >= ONE_DAY).all())
        return Times(starts, starts, NAIVE, ends if are_days else None)
    if values.dtype == pl.Date:
        starts = array(values, "M8[D]")
        return Times(starts, starts, NAIVE, starts + ONE_DAY)
    if not isinstance(values.dtype, pl.Datetime):
        return None
    unit = f"M8[{values.dtype.time_unit}]"
    instants = array(values, unit)
    if values.dtype.time_zone is not None:
        return Times(instants, array(_local(values), unit), AWARE)
    # pandas has no type for dates, and holds them as midnights.
    return Times(instants, instants, NAIVE, instants + ONE_DAY if _are_midnights(values) else None)


def _local(stamps: pl.Series) -> pl.Series:
    """Time stamps as a clock in their zone shows them. polars knows no zone such as +05:30."""
    assert isinstance(stamps.dtype, pl.Datetime)
    if offset := _OFFSET.fullmatch(stamps.dtype.time_zone or ""):
        utc = stamps.to_physical().cast(pl.Datetime(stamps.dtype.time_unit))
        return utc.dt.offset_by(f"{offset[1].strip('+')}{offset[2]}h{offset[3]}m")
    return stamps.dt.replace_time_zone(None)


def _are_midnights(stamps: pl.Series) -> bool:
    return bool((stamps == stamps.dt.truncate("1d")).all())


def as_text(values: pl.Series, like: pl.Series | None = None) -> pl.Series:
    """Write typed values as a person would. `like` is their whole column, if they are a part."""
    dtype = values.dtype
    if dtype == pl.Struct:
        return values.struct.field("label")
    if dtype == pl.Duration:
        return _durations_as_text(as_floats(values))
    if not isinstance(dtype, pl.Datetime):
        text = values.cast(pl.String)
        return text.str.strip_suffix(".0") if dtype.is_float() else text
    if dtype.time_zone is None:
        are_days = _are_midnights(values if like is None else like)
        return values.dt.to_string("%Y-%m-%d" if are_days else _STAMP)
    if _OFFSET.fullmatch(dtype.time_zone):
        return _local(values).dt.to_string(_STAMP) + dtype.time_zone
    return values.dt.to_string(f"{_STAMP}%:z")


def _durations_as_text(seconds: pl.Series) -> pl.Series:
    """Write each in the longest unit that it is a whole number of, as in "90 minutes"."""
    count, unit = pl.lit(seconds), pl.lit(" second")
    for name, size in _SECONDS.items():
        fits = (seconds % size == 0) & (seconds != 0)
        count = pl.when(fits).then((seconds / size).round()).otherwise(count)
        unit = pl.when(fits).then(pl.lit(f" {name}")).otherwise(unit)
    plural = pl.when(count == 1).then(pl.lit("")).otherwise(pl.lit("s"))
    return pl.select(count.cast(pl.String).str.strip_suffix(".0") + unit + plural).to_series()
