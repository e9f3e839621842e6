"""The lag and the valid times of xarray forecasts that have a lead time among their coordinates.

cfgrib gives a start `time`, a `step` and their sum `valid_time`. WeatherBench 2 gives `time` and
`prediction_timedelta`, where `time` may be either the start or the valid time. climpred and the CF
conventions allow a lead that is a number with `units`. So a lead is known by its type or its units,
and a name alone only raises a warning.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

import attrs
import numpy as np

from betcast.core import columns
from betcast.core.messages import InputError, Message
from betcast.core.types import Array, Column, Floats, Ints, Mask
from betcast.diagnostics import timing as diagnostics
from betcast.timing.index import date_levels, instants
from betcast.timing.keywords import DEFAULT_LAG, Timing
from betcast.timing.schedule import Schedule

if TYPE_CHECKING:
    from xarray import DataArray

_SECONDS = {"second": 1, "s": 1, "minute": 60, "min": 60, "hour": 3600, "hr": 3600, "h": 3600}
_SECONDS |= {"day": 86_400, "d": 86_400, "pentad": 432_000, "week": 604_800}
_MONTHS = {"month": 1, "season": 3, "year": 12}
_MONTH_IN_SECONDS = 2_629_746
_LEAD_NAME = re.compile(
    r"(?<![a-z])(lead|horizon|steps?|ahead|forecast_?(period|hour|day|month))(s|_?times?)?(?![a-z])"
)


def _unit(coordinate: "DataArray") -> str:
    unit = str(coordinate.attrs.get("units", "")).lower()
    return unit.removesuffix("s") if len(unit) > 2 else unit


def _is_lead(coordinate: "DataArray") -> bool:
    kind, unit = coordinate.dtype.kind, _unit(coordinate)
    return kind == "m" or (kind in "iuf" and (unit in _SECONDS or unit in _MONTHS))


def _dates_along(array: "DataArray", dim: str) -> dict[str, Column]:
    """The coordinates that give each row a date, as pandas indexes. That of `dim` comes first."""
    keys = sorted(array.coords, key=lambda key: key != dim)
    along = {str(key): array[key].to_index() for key in keys if array[key].dims == (dim,)}
    return {key: x for key, x in along.items() if x.nlevels == 1 and date_levels(x)}


def _marks_a_forecast(coordinate: "DataArray") -> bool:
    """Whether dates are declared to be starts or valid times, unlike, say, local times."""
    names = {coordinate.name, coordinate.attrs.get("standard_name")}
    return bool(names & {"forecast_reference_time", "valid_time"})


def _check_plain_numbers(arrays: Mapping[str, "DataArray"], dim: str) -> Iterator[str]:
    """Warn of coordinates that are named like a lead and exceed 1, but have no unit of time."""
    for owner, array in arrays.items():
        for name, x in array.coords.items():
            names = f"{name} {x.attrs.get('standard_name', '')}".lower()
            is_plain = x.dtype.kind in "iuf" and name != dim and not _is_lead(x)
            if is_plain and _LEAD_NAME.search(names) and (x > 1).any():
                yield diagnostics.LEAD_WITHOUT_UNIT(name=name, owner=owner, value=float(x.max()))


def _seconds(dates: Column) -> Floats:
    """The seconds since the first of some dates."""
    times = instants(dates)
    return np.asarray((times - times[0]) / np.timedelta64(1, "s"))


@attrs.frozen(eq=False, slots=False)
class Lead:
    """The lead time of one forecaster.

    Attributes:
        owner: The argument that has it, and `array` its values.
        name: Its coordinate. Without one, the lead lies between two coordinates of dates.
        lengths: The longest lead of each row, in seconds or in months.
    """

    owner: str
    array: "DataArray"
    dim: str
    name: str
    lengths: Floats
    in_months: bool = False

    @classmethod
    def find(cls, owner: str, array: "DataArray", dim: str) -> list["Lead"]:
        """The leads among an array's coordinates that are ever above 0."""
        if not array.sizes.get(dim):
            return []
        leads, dates = [], _dates_along(array, dim)
        has_dates = any(x.dtype.kind == "M" for x in array.coords.values())
        for name, x in array.coords.items():
            # A time axis that counts days or hours from no date in particular is no lead.
            is_time_axis = x.dims == (dim,) and not has_dates and (name == dim or not dates)
            if not _is_lead(x) or (is_time_axis and x.dtype.kind != "m"):
                continue
            is_number, unit = x.dtype.kind != "m", _unit(x)
            scale = (_SECONDS | _MONTHS).get(unit, 1)
            numbers = x.astype(float) * scale if is_number else x / np.timedelta64(1, "s")
            longest = numbers.fillna(0).max([other for other in x.dims if other != dim]).to_numpy()
            lengths = np.broadcast_to(longest, array.sizes[dim])
            leads.append(cls(owner, array, dim, str(name), lengths, is_number and unit in _MONTHS))
        stamps = [name for name, x in dates.items() if x.dtype.kind == "M"]
        if not leads and len(stamps) == 2 and any(_marks_a_forecast(array[x]) for x in stamps):
            lengths = np.asarray(abs(dates[stamps[1]] - dates[stamps[0]]).total_seconds())
            leads.append(cls(owner, array, dim, stamps[1], lengths))
        return [lead for lead in leads if lead.lengths.max() > 0]

    @cached_property
    def axis(self) -> str | None:
        """The coordinate that dates the rows, if there is one."""
        return next(iter(_dates_along(self.array, self.dim)), None)

    @cached_property
    def other_end(self) -> tuple[str, bool] | None:
        """A coordinate that lies one lead from the `axis`, and whether it is the later one."""
        if self.axis is None or (axis := self.array[self.axis].variable).dtype.kind not in "MO":
            return None
        length = self.lengths.max() * (_MONTH_IN_SECONDS if self.in_months else 1)
        tolerance = _MONTH_IN_SECONDS / 6 if self.in_months else 1
        for name, other in self.array.coords.items():
            is_alike = other.dtype.kind == axis.dtype.kind and self.dim in other.dims
            if name == self.axis or not is_alike:
                continue
            with suppress(TypeError):  # objects that are no dates
                gaps = np.asarray(other.variable - axis).astype("m8[s]") / np.timedelta64(1, "s")
                if abs(abs(gaps).max() - length) <= tolerance:
                    return str(name), bool(gaps.max() > 0)
        return None

    @property
    def words(self) -> Message:
        return Message("the lead {name!r} of {owner}", name=self.name, owner=self.owner)

    def _axis_holds_starts(self) -> bool | None:
        """Whether the time axis holds the starts rather than the valid times. None if unknown."""
        if self.other_end is not None:
            return self.other_end[1]
        names = [self.array[x].attrs.get("standard_name") for x in (self.axis, self.name)]
        if names[0] == "forecast_reference_time":
            return True
        return False if self.axis == "valid_time" or names == ["time", "forecast_period"] else None

    def check_outcomes(self, outcomes: "DataArray", is_stated: bool) -> tuple[str, ...]:
        """Refuse outcomes that are those of the start times. Warn if they only may be, or if the
        user stated the lag.

        Outcomes that were picked for the forecasts' valid times share the lead, or those times.
        """
        coords, dim = self.array.coords, self.axis
        marks = [self.name, *(self.other_end or ())[:1]]
        shared = [x for x in marks if x in outcomes.coords]
        if dim is None or any(coords[x].variable.equals(outcomes[x].variable) for x in shared):
            return ()
        holds_starts = self._axis_holds_starts()
        if holds_starts is False or (holds_starts is None and is_stated):
            return ()
        is_timedelta = coords[self.name].dtype.kind == "m"
        valid = f"forecast[{dim!r}] + forecast[{self.name!r}]" if is_timedelta else "valid_times"
        code = f"observed.rename(time='verified').sel(verified={valid})"
        fields = {"lead": self.words, "dim": dim, "code": code}
        if is_stated:
            return (diagnostics.OUTCOMES_AT_START(**fields),)
        if holds_starts:
            raise InputError(diagnostics.OUTCOMES_AT_START.text.removesuffix("."), **fields)
        marking = f"{{{self.name!r}: forecast[{self.name!r}]}}"
        return (diagnostics.TIME_AXIS_AMBIGUOUS(**fields, marking=marking),)

    def _clock(self) -> Array | None:
        """Each row's time, in the unit of `lengths`. climpred takes whole numbers for years."""
        if self.axis is None:
            index = self.array.indexes.get(self.dim)
            is_years = self.in_months and _unit(self.array[self.name]) == "year"
            if index is None or index.dtype.kind not in "iu" or not is_years:
                return None
            return np.asarray(12.0 * index)
        first = self.array[self.axis].to_index()
        if not self.in_months:
            return _seconds(first)
        if not hasattr(first, "month"):
            return None
        months = 12 * np.asarray(first.year) + np.asarray(first.month)
        is_monthly = len(np.unique(months)) == first.nunique()
        return np.asarray(months + (0 if is_monthly else (np.asarray(first.day) - 1) / 31))

    def lag(self) -> int:
        """The most forecasts of a series that are open at once, or a refusal if that is unclear."""
        clock = self._clock()
        if clock is None or np.ptp(self.lengths):
            raise InputError(
                "{lead} {fault}, so it gives no lag. Pass each forecast's start as {option.issued} "
                "and its valid time as {option.resolved}; or, if each outcome was known when the "
                "forecast some rows later was made, pass that number as {option.lag}",
                lead=self.words,
                fault="changes from row to row" if np.ptp(self.lengths) else "comes without dates",
            )
        times = np.unique(clock)
        return int((times.searchsorted(times + self.lengths[0]) - np.arange(len(times))).max())

    def is_covered_by(self, schedule: Schedule) -> bool:
        """Whether every row stays open in `schedule` until its lead has passed."""
        clock = self._clock()
        if clock is None or schedule.multiplies:
            return True
        if np.ptp(self.lengths) and not (holds_starts := self._axis_holds_starts()):
            if holds_starts is None and schedule.has_own_times:
                return True
            clock = clock - self.lengths
        rows = schedule.user_rows()
        n_issued: Ints = np.sort(clock).searchsorted(clock[rows] + self.lengths[rows])
        return bool((schedule.issued()[: len(rows)] >= n_issued).all())

    def valid_times(self) -> Column:
        """The rows' valid times, if the coordinates give them and they are one for all series."""
        if self.axis is None or not self._axis_holds_starts():
            return None
        starts, lead = self.array[self.axis], self.array[self.name]
        if self.other_end is not None:
            ends = self.array[self.other_end[0]]
        else:
            ends = starts + lead if (starts.dtype.kind, lead.dtype.kind) == ("M", "m") else starts
        return ends.to_index() if ends.ndim == 1 else None


@attrs.frozen(eq=False)
class Leads:
    """The leads of all the arrays of a call, with the keywords about time that it was given."""

    leads: list[Lead]
    timing: Timing
    notes: tuple[str, ...]

    @classmethod
    def from_arrays(
        cls, arrays: Mapping[str, Column], outcomes: Column, dim: str, timing: Timing
    ) -> "Leads":
        """Find the leads of the DataArrays, and check that the outcomes are for the valid times."""
        if timing.in_sequence:  # the classical tests keep their lag to themselves
            return cls([], timing, ())
        forecasts = {name: x for name, x in arrays.items() if name != "outcomes"}
        leads = [lead for name, x in forecasts.items() for lead in Lead.find(name, x, dim)]
        is_labelled, is_stated = columns.library(outcomes) == "xarray", _is_stated(timing)
        notes = [
            x for lead in leads if is_labelled for x in lead.check_outcomes(outcomes, is_stated)
        ]
        undated = [lead for lead in leads if lead.name == dim and lead.axis is None]
        if undated and not is_stated:  # the axis may be the time since the start of a series
            leads = [lead for lead in leads if lead.name != dim]
            notes.append(diagnostics.AXIS_MAY_BE_LEAD(dim=dim))
        elif not leads and not is_stated:
            notes += _check_plain_numbers(arrays, dim)
        return cls(leads, timing, tuple(notes[:1]))

    def schedule(self, n: int, index: Column, missing_outcomes: Callable[[], Mask]) -> Schedule:
        """`Timing.schedule`, with the lag of the longest lead unless the user gave the timing."""
        timing, notes = self.timing, self.notes
        if self.leads and not _is_stated(timing):
            longest = max(reversed(self.leads), key=Lead.lag)
            timing = attrs.evolve(timing, lag=longest.lag())
            index = index if (valid := longest.valid_times()) is None else valid
            notes += (diagnostics.LAG_FROM_LEAD(lag=timing.lag, lead=longest.words),)
            schedule = timing.schedule(n, index, missing_outcomes)
        else:
            schedule = timing.schedule(n, index, missing_outcomes)
            if uncovered := [lead for lead in self.leads if not lead.is_covered_by(schedule)]:
                notes += (diagnostics.LAG_BELOW_LEAD(lead=uncovered[-1].words),)
        return attrs.evolve(schedule, notes=notes + schedule.notes) if notes else schedule


def _is_stated(timing: Timing) -> bool:
    return timing.lag is not DEFAULT_LAG or timing.steps is not None or timing.issued is not None
