"""The step in which a series counts its lag, and each row's place in such steps."""

import re
from typing import Literal

import attrs
import numpy as np

from betcast.core.text import counted, quoted
from betcast.core.types import Array, Ints
from betcast.diagnostics.base import Doubt
from betcast.timing.times import NUMBERS, Times

DAY = 86_400_000_000
MICROSECONDS = {
    "week": 7 * DAY,
    "day": DAY,
    "hour": DAY // 24,
    "minute": 60_000_000,
    "second": 1_000_000,
    "millisecond": 1000,
    "microsecond": 1,
}
_MONTHS = {"year": 12, "quarter": 3, "month": 1}
_SHORT = {"w": "week", "d": "day", "h": "hour", "min": "minute", "s": "second", "mo": "month"}
_SHORT |= {"q": "quarter", "y": "year", "daily": "day"}
EXAMPLES = "such as 6h, day, week, month or quarter, or row for the times as they come"


def _gaps(values: Ints) -> Ints:
    gaps = np.diff(values).astype(np.int64, copy=False)
    if gaps.min(initial=0) < 0:
        gaps = np.diff(np.sort(values)).astype(np.int64)
    return gaps if gaps.all() else gaps[gaps > 0]


def _ticks(values: Array) -> Ints:
    return values.astype("datetime64[us]", copy=False).view(np.int64)


@attrs.frozen
class Step:
    """So many of a unit. Days and months go by the local calendar, whatever the clocks do."""

    size: int
    unit: Literal["number", "microsecond", "day", "month"]

    @classmethod
    def of(cls, times: Times) -> "Step":
        """The longest step that fits all the times."""
        if times.kind == NUMBERS:
            return cls(1, "number").fitted(times, 1)
        if len(times.local) and np.ptp(_ticks(times.local) % DAY):
            return cls(1, "microsecond").fitted(times, DAY // 24)
        days = times.local.astype("datetime64[D]")
        months, daily = days.astype("datetime64[M]"), cls(1, "day").fitted(times, 1)
        gaps = _gaps(days.astype(np.int64))
        if len(gaps) and len(gaps) == len(_gaps(months.astype(np.int64))) and gaps.min() >= 25:
            same_day = not np.ptp(days - months)
            if same_day or daily.size < 25 or ((days + 1).astype(months.dtype) > months).all():
                return cls(1, "month").fitted(times, 1)
        return daily

    @classmethod
    def named(cls, text: str, times: Times) -> "Step":
        """From words such as 6h or month."""
        found = re.fullmatch(r"([1-9]\d{0,11})?\s*([a-z]*)", text.strip().lower())
        count, unit = (int(found[1] or 1), found[2]) if found and found[0] else (0, "?")
        if times.kind == NUMBERS:
            if unit:
                raise ValueError(
                    f"--step must be a whole number, as the times are, got {quoted(text)}"
                )
            return cls(count, "number")
        unit = _SHORT.get(unit, unit.removesuffix("ly").removesuffix("s"))
        if unit not in _MONTHS | MICROSECONDS or count >= 10**6:
            raise ValueError(f"--step must be a length of time, {EXAMPLES}, got {quoted(text)}")
        if unit in _MONTHS:
            return cls(count * _MONTHS[unit], "month")
        size = count * MICROSECONDS[unit]
        return cls(size, "microsecond") if size % DAY else cls(size // DAY, "day")

    def fitted(self, times: Times, default: int) -> "Step":
        """The longest step of this unit that fits the times."""
        return attrs.evolve(self, size=int(np.gcd.reduce(_gaps(self.counts(times)))) or default)

    def counts(self, times: Times) -> Ints:
        """The times as whole units."""
        if self.unit == "microsecond":
            return _ticks(times.instants)
        calendar = {"day": "datetime64[D]", "month": "datetime64[M]", "number": "int64"}
        return times.local.astype(calendar[self.unit]).astype(np.int64)

    def places(self, times: Times) -> Ints:
        """Each time's step. Months and parts of a day go by the calendar; others from the first."""
        counts = self.counts(times)
        is_aligned = self.unit == "month" or (self.unit == "microsecond" and self.size < DAY)
        return (counts - (0 if is_aligned or not len(counts) else counts.min())) // self.size

    def phases(self, times: Times) -> Array:
        """How far into its step each time lies, from 0 to 1."""
        counts, places = self.counts(times), self.places(times)
        units = (counts - places * self.size).astype(float)
        if self.unit in {"day", "month"}:
            start = times.local.astype(f"datetime64[{self.unit[0].upper()}]")
            days = (_ticks(times.local) - _ticks(start)) / DAY
            if self.unit == "month":  # the 28th and later are all its end
                days = np.where(days >= 27, 27 + days % 1, days) / 28
            units += days
        return np.asarray((units - units.min(initial=np.inf)) / self.size)

    def is_too_fine(self, times: Times) -> bool:
        """Whether few times are one step apart, so that a lag in such steps would be too short."""
        if not len(gaps := _gaps(self.counts(times))):
            return False
        close = (gaps == self.size).mean()
        is_ragged = self.unit == "microsecond" and self.size < DAY and close < 0.25
        return bool(
            is_ragged
            or (int(np.median(gaps)) >= 3 * self.size and len(gaps) >= 10 and close < 0.05)
        )

    def doubts(self, times: Times, remedy: str) -> tuple[str, ...]:
        """If the times come in clusters, such as daily readings at 6:00 and at 7:00."""
        coarser, words = {"microsecond": (DAY, "days"), "day": (7, "weeks")}.get(self.unit, (0, ""))
        gaps = np.minimum(_gaps(self.counts(times)), coarser)
        if (gaps > self.size).sum() < 5 or len(gaps) * self.size >= gaps.sum() / 2:
            return ()
        return (
            Doubt(
                f"The lag counts steps of {self}, but most such steps have no row. If it is meant "
                f"in {words}, the result is invalid; {remedy}."
            ),
        )

    def __str__(self) -> str:
        if self.unit == "number":
            return str(self.size)
        size = self.size * DAY if self.unit == "day" else self.size
        units = _MONTHS if self.unit == "month" else MICROSECONDS
        return next(counted(size // unit, name) for name, unit in units.items() if size % unit == 0)


def ranks(values: Array) -> Ints:
    """Each value's place among the distinct ones."""
    return np.unique(values, return_inverse=True)[1].astype(np.int64)


def understates(step: Step, times: Times, lag: int) -> bool:
    """Whether some outcome, `lag` steps before a row's step, came after that row was issued.

    Where each step has one time, those within half a step of each other are taken as one.
    """
    places, phases = step.places(times), step.phases(times)
    distinct, where = np.unique(places, return_inverse=True)
    earliest, latest = np.full(len(distinct), np.inf), np.full(len(distinct), -np.inf)
    np.minimum.at(earliest, where, phases)
    np.maximum.at(latest, where, phases)
    before = np.minimum(distinct.searchsorted(distinct - lag), len(distinct) - 1)
    slack = 1e-9 if (latest > earliest).any() else 0.5
    return bool(((distinct[before] == distinct - lag) & (latest[before] > earliest + slack)).any())
