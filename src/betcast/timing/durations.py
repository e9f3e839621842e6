"""Lengths of time. One grammar serves the arguments `step`, `wait` and `independent`."""

import datetime as dt
import re
from numbers import Real
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from betcast.core.text import counted

#: A length of time as a user gives it.
Duration: TypeAlias = float | str | dt.timedelta | np.timedelta64

#: The length of a day, in microseconds.
DAY = 86_400_000_000
_MICROSECONDS = {
    "week": 7 * DAY,
    "day": DAY,
    "hour": DAY // 24,
    "minute": 60_000_000,
    "second": 1_000_000,
    "millisecond": 1000,
    "microsecond": 1,
}
_MONTHS = {"year": 12, "quarter": 3, "month": 1}
_SYNONYMS = {"w": "week", "d": "day", "h": "hour", "min": "minute", "s": "second", "mo": "month"}
_SYNONYMS |= {"q": "quarter", "y": "year", "daily": "day"}


class Length(NamedTuple):
    """A duration that has been read. Its unit is "number" if the times are plain numbers."""

    size: float
    unit: Literal["number", "microsecond", "month"]

    def __str__(self) -> str:
        if self.unit == "number":
            return f"{self.size:.15g}"
        units = _MONTHS if self.unit == "month" else _MICROSECONDS
        name = next(name for name, size in units.items() if self.size % size == 0)
        return counted(int(self.size // units[name]), name)


def parse_duration(value: object) -> Length | None:
    """Read words such as "1.5h", "30 days" or "weekly", a timedelta or a number.

    The result is None unless the value is a positive length.
    """
    length = None
    if isinstance(value, str):
        length = _parse_words(value)
    elif isinstance(value, dt.timedelta):
        length = Length(value // dt.timedelta(microseconds=1), "microsecond")
    elif isinstance(value, np.timedelta64):
        if np.datetime_data(value.dtype)[0] not in {"Y", "M", "generic"} and not np.isnat(value):
            length = Length(int(value // np.timedelta64(1, "us")), "microsecond")
    elif isinstance(value, Real) and not isinstance(value, bool):
        length = Length(float(value), "number")
    return length if length is not None and 0 < length.size < 2**62 else None


def _parse_words(text: str) -> Length | None:
    match = re.fullmatch(r"(\d{1,18}(?:\.\d+)?)?\s*([a-z]*)", text.strip().lower())
    if not match or not match[0]:
        return None
    count, word = float(match[1] or 1), match[2]
    if not word:
        return Length(count, "number")
    unit = _SYNONYMS.get(word, word.removesuffix("ly").removesuffix("s"))
    if unit in _MICROSECONDS:
        return Length(round(count * _MICROSECONDS[unit]), "microsecond")
    if unit in _MONTHS and (count * _MONTHS[unit]).is_integer():
        return Length(count * _MONTHS[unit], "month")
    return None
