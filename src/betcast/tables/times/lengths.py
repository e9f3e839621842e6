"""Parse lengths of time, such as a lead time, whether they are typed or written with a unit."""

import re

import polars as pl

from betcast.core.types import Array
from betcast.tables.cells import Cells
from betcast.timing.durations import DAY, parse_duration

_NUMBER = r"(\d{1,9}(?:\.\d+)?)"
#: As pandas and Python write a duration: "1 days 06:00:00" or "1 day, 6:00:00". Without its
#: days, it would be a time of day.
_CLOCK = re.compile(rf"(-?\d{{1,9}}) days?,? \+?(\d{{1,9}}):(\d\d):{_NUMBER}")
#: As ISO 8601 writes one: "P1DT6H".
_ISO = re.compile(rf"P(?=.*\d)(?:{_NUMBER}D)?(?:T(?:{_NUMBER}H)?(?:{_NUMBER}M)?(?:{_NUMBER}S)?)?")
_SIZES = (DAY, DAY // 24, 60_000_000, 1_000_000)


def _microseconds(text: str) -> int | None:
    """Read one length. It is None for a bare number, and for months and years."""
    if match := _CLOCK.fullmatch(text) or _ISO.fullmatch(text):
        total = sum(float(x or 0) * size for x, size in zip(match.groups(), _SIZES, strict=True))
        return round(total) if abs(total) < 2**62 else None
    if not (match := re.fullmatch(rf"([+-]?){_NUMBER}\s*([A-Za-z]+)", text)):
        return None
    unit = parse_duration(match[3])
    if unit is None or unit.unit != "microsecond" or float(match[2]) * unit.size >= 2**62:
        return None
    return round(float(match[1] + match[2]) * unit.size)


def parse_lengths(cells: Cells) -> Array | None:
    """Read a column as timedelta64, with NaT for a blank. It is None unless all are lengths."""
    if cells.is_typed:
        return cells.durations
    is_blank, lengths = cells.is_blank, {}
    if is_blank.all() or _microseconds(cells.label(int(is_blank.argmin()))) is None:
        return None
    for text in cells.text.filter(~is_blank).unique():
        if (length := _microseconds(text)) is None:
            return None
        lengths[text] = length
    ticks = cells.text.replace_strict(lengths, default=None, return_dtype=pl.Int64)
    return ticks.cast(pl.Duration("us")).to_numpy()
