"""The step in which a series counts its lag, and each row's place in such steps."""

import re

import numpy as np

from betcast.core.text import counted, quoted
from betcast.core.types import Array, Ints
from betcast.tables.dates import Times

_DAY = 86_400_000_000
_MICROSECONDS = {
    "week": 7 * _DAY,
    "day": _DAY,
    "hour": _DAY // 24,
    "minute": 60_000_000,
    "second": 1_000_000,
    "millisecond": 1000,
    "microsecond": 1,
}
_MONTHS = {"year": 12, "quarter": 3, "month": 1}
_SHORT = {"w": "week", "d": "day", "h": "hour", "min": "minute", "s": "second", "mo": "month"}
_SHORT |= {"q": "quarter", "y": "year", "daily": "day"}
_EXAMPLES = "such as 6h, day, week, month or quarter, or row for the times as they come"


def _words(size: int, units: dict[str, int]) -> str:
    return next(counted(size // unit, name) for name, unit in units.items() if size % unit == 0)


def _gaps(values: Ints) -> Ints:
    ordered = np.sort(values)
    gaps: Ints = ordered[1:] - ordered[:-1]
    return gaps[gaps > 0]


def _own_step(gaps: Ints, default: int) -> int:
    return int(np.gcd.reduce(gaps)) or default


def places(times: Times, step: str | None, lag: int) -> tuple[Ints, str]:
    """Each row's place on the calendar, and words for the step."""
    if step is not None and step.strip().lower() in {"row", "rows"}:
        return np.unique(times.instants, return_inverse=True)[1], "1 distinct time"
    if step is not None:
        return _in_given_step(times, step)
    if not len(times.local):
        return np.empty(0, dtype=np.int64), "1"
    if times.kind == "whole numbers":
        return _in_own_step(times.local, {}, 1, lag)
    days = times.local.astype("datetime64[D]")
    if np.ptp(times.local - days):
        return _in_own_step(times.instants.astype(np.int64), _MICROSECONDS, _DAY // 24, lag)
    # One local time of day: count in days or months, which a change of the clocks leaves alone.
    months, day_numbers = days.astype("datetime64[M]"), days.astype(np.int64)
    gaps = _gaps(day_numbers)
    if len(gaps) and len(gaps) == len(_gaps(months.astype(np.int64))) and gaps.min() >= 25:
        same_day = not np.ptp(days - months)
        last_day = ((day_numbers + 1).astype(days.dtype).astype(months.dtype) > months).all()
        if same_day or last_day or _own_step(gaps, 1) < 25:
            return _in_own_step(months.astype(np.int64), _MONTHS, 1, lag)
    return _in_own_step(day_numbers * _DAY, _MICROSECONDS, _DAY, lag)


def _in_own_step(values: Ints, units: dict[str, int], default: int, lag: int) -> tuple[Ints, str]:
    gaps = _gaps(values)
    size = _own_step(gaps, default)
    words = _words(size, units) if units else str(size)
    if lag > 1 and len(gaps):
        # Too fine a step would shorten the lag, and make the result invalid.
        usual = int(np.median(gaps))
        is_ragged = units is _MICROSECONDS and size < _DAY and (gaps == size).mean() < 0.25
        if is_ragged or (usual >= 3 * size and len(gaps) >= 10 and (gaps == size).mean() < 0.05):
            raise ValueError(
                f"the times are irregular: only a step of {words} fits them all, but few are that "
                f"close; say what the lag counts with --step, {_EXAMPLES}"
            )
    return _floored(values, size), words


def _in_given_step(times: Times, step: str) -> tuple[Ints, str]:
    found = re.fullmatch(r"([1-9]\d{0,5})?\s*([a-z]*)", step.strip().lower())
    count, unit = (int(found[1] or 1), found[2]) if found and found[0] else (0, "?")
    if times.kind == "whole numbers":
        if unit:
            raise ValueError(f"--step must be a whole number, as the times are, got {quoted(step)}")
        return _floored(times.local, count), str(count)
    unit = _SHORT.get(unit, unit.removesuffix("ly").removesuffix("s"))
    if unit in _MONTHS:
        months = times.local.astype("datetime64[M]").astype(np.int64)
        return months // (count * _MONTHS[unit]), counted(count, unit)
    if unit not in _MICROSECONDS:
        raise ValueError(f"--step must be a length of time, {_EXAMPLES}, got {quoted(step)}")
    size = count * _MICROSECONDS[unit]
    if size < _DAY:
        return times.instants.astype(np.int64) // size, counted(count, unit)
    if size % _DAY:
        return _floored(times.instants.astype(np.int64), size), counted(count, unit)
    days = times.local.astype("datetime64[D]").astype(np.int64)
    return _floored(days, size // _DAY), counted(count, unit)


def _floored(values: Array, size: int) -> Ints:
    """Steps of `size` from the first value."""
    steps: Ints = (values - (values.min() if len(values) else 0)) // size
    return steps
