"""The step in which a series counts its lag, and each row's place in such steps."""

from typing import Literal

import attrs
import numpy as np

from betcast.core.messages import InputError
from betcast.core.types import Array, Ints
from betcast.diagnostics.timing import STEPS_MOSTLY_EMPTY
from betcast.timing.durations import DAY, Length, parse_duration
from betcast.timing.times import NUMBERS, Times

STEP_EXAMPLES = "such as 6h, day, week, month or quarter, or row for the times as they come"


def _gaps(values: Ints) -> Ints:
    """The distances between neighbours among the distinct values."""
    gaps = np.diff(values).astype(np.int64, copy=False)
    if gaps.min(initial=0) < 0:
        gaps = np.diff(np.sort(values)).astype(np.int64)
    return gaps if gaps.all() else gaps[gaps > 0]


def _microseconds(values: Array) -> Ints:
    return values.astype("datetime64[us]", copy=False).view(np.int64)


@attrs.frozen
class Step:
    """A whole number of units. Days and months follow the local calendar, even if clocks change."""

    size: int
    unit: Literal["number", "microsecond", "day", "month"]

    @classmethod
    def fitting(cls, times: Times) -> "Step":
        """The longest step such that all the times lie a whole number of steps apart."""
        if times.kind == NUMBERS:
            return cls(1, "number").longest_in_unit(times, 1)
        if len(times.local) and np.ptp(_microseconds(times.local) % DAY):
            return cls(1, "microsecond").longest_in_unit(times, DAY // 24)
        days = times.local.astype("datetime64[D]")
        months, daily = days.astype("datetime64[M]"), cls(1, "day").longest_in_unit(times, 1)
        gaps = _gaps(days.astype(np.int64))
        if len(gaps) and len(gaps) == len(_gaps(months.astype(np.int64))) and gaps.min() >= 25:
            same_day = not np.ptp(days - months)
            if same_day or daily.size < 25 or ((days + 1).astype(months.dtype) > months).all():
                return cls(1, "month").longest_in_unit(times, 1)
        return daily

    @classmethod
    def parse(cls, text: str, times: Times) -> "Step":
        """Read words such as "6h" or "month", or a whole number if the times are numbers."""
        length = parse_duration(text)
        if times.kind == NUMBERS:
            if length is None or length.unit != "number" or length.size % 1:
                raise InputError(
                    "{argument.step} must be a whole number, as the times are, got {text!r}",
                    text=text,
                )
        elif length is None or length.unit == "number":
            raise InputError(
                "{argument.step} must be a length of time, {examples}, got {text!r}",
                examples=STEP_EXAMPLES,
                text=text,
            )
        if length.unit == "microsecond" and length.size % DAY == 0:
            return cls(int(length.size // DAY), "day")
        return cls(int(length.size), length.unit)

    def longest_in_unit(self, times: Times, default: int) -> "Step":
        """The longest step of this unit that fits the times, or `default` units if any would."""
        return attrs.evolve(self, size=int(np.gcd.reduce(_gaps(self.counts(times)))) or default)

    def counts(self, times: Times) -> Ints:
        """The times as whole numbers of this step's unit."""
        if self.unit == "microsecond":
            return _microseconds(times.instants)
        calendar = {"day": "datetime64[D]", "month": "datetime64[M]", "number": "int64"}
        return times.local.astype(calendar[self.unit]).astype(np.int64)

    def places(self, times: Times) -> Ints:
        """The number of each time's step.

        Months and parts of a day follow the calendar. Other steps begin at the first time.
        """
        counts = self.counts(times)
        is_aligned = self.unit == "month" or (self.unit == "microsecond" and self.size < DAY)
        return (counts - (0 if is_aligned or not len(counts) else counts.min())) // self.size

    def phases(self, times: Times) -> Array:
        """How far into its step each time lies, from 0 to 1."""
        counts, places = self.counts(times), self.places(times)
        units = (counts - places * self.size).astype(float)
        if self.unit in {"day", "month"}:
            start = times.local.astype(f"datetime64[{self.unit[0].upper()}]")
            days = (_microseconds(times.local) - _microseconds(start)) / DAY
            if self.unit == "month":  # the 28th and later are all its end
                days = np.where(days >= 27, 27 + days % 1, days) / 28
            units += days
        return np.asarray((units - units.min(initial=np.inf)) / self.size)

    def refuse_if_too_fine(self, times: Times, remedy: str) -> None:
        """Raise if few times are one step apart, so that a lag in such steps would be too short."""
        if not len(gaps := _gaps(self.counts(times))):
            return
        share_adjacent = (gaps == self.size).mean()
        is_within_days = self.unit == "microsecond" and self.size < DAY
        is_sparse = int(np.median(gaps)) >= 3 * self.size and len(gaps) >= 10
        if (is_within_days and share_adjacent < 0.25) or (is_sparse and share_adjacent < 0.05):
            raise InputError(
                "the times are irregular: only a step of {step} fits them all, but few are that "
                "close; {remedy}",
                step=self,
                remedy=remedy,
            )

    def check_for_empty_steps(self, times: Times, remedy: str) -> tuple[str, ...]:
        """Warn if the times come in bunches, such as daily readings at 6:00 and at 7:00."""
        coarser, unit = {"microsecond": (DAY, "days"), "day": (7, "weeks")}.get(self.unit, (0, ""))
        gaps = np.minimum(_gaps(self.counts(times)), coarser)
        if (gaps > self.size).sum() < 5 or len(gaps) * self.size >= gaps.sum() / 2:
            return ()
        return (STEPS_MOSTLY_EMPTY(step=self, unit=unit, remedy=remedy),)

    def __str__(self) -> str:
        if self.unit == "day":
            return str(Length(self.size * DAY, "microsecond"))
        return str(Length(self.size, self.unit))


def ranks(values: Array) -> Ints:
    """Each value's place among the distinct ones."""
    return np.unique(values, return_inverse=True)[1].astype(np.int64)


def is_lag_too_short(step: Step, times: Times, lag: int) -> bool:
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


def lags_from_origins(
    origins: Times, due: Times, step: Step | None, places: Ints, knows_origin: bool
) -> Ints:
    """Each row's lag, which spans every outcome that was not known at the row's origin.

    Args:
        places: The number of each row's step.
        knows_origin: Whether an outcome that is due at the origin was known by then.
    """
    is_one_clock = origins.kind == due.kind
    start, end = (origins.instants, due.instants) if is_one_clock else (origins.local, due.local)
    if due.ends is not None and not knows_origin:
        end = due.ends - 1
    order = np.argsort(end)
    first_unknown = end[order].searchsorted(start, "right" if knows_origin else "left")
    lags = places - places[order][np.minimum(first_unknown, len(end) - 1)] + 1
    if step is None:
        return np.asarray(lags)
    lead = step.counts(due) - step.counts(origins)
    return np.asarray(np.maximum(lags, (lead - knows_origin) // step.size + 1))
