"""From the keywords about time, and any index of dates, to a schedule."""

import re

import attrs
import numpy as np

from betcast.core import checks, columns
from betcast.core.text import counted, quoted
from betcast.core.types import Array, Column, Ints
from betcast.diagnostics.base import Doubt
from betcast.inputs.index import AS_THEY_STAND, date_levels, instants_of
from betcast.timing import calendar, waiting
from betcast.timing.calendar import Step
from betcast.timing.schedule import Schedule, Sorted, Timetable
from betcast.timing.times import (
    NAIVE,
    NUMBERS,
    Times,
    comparable,
    from_iso,
    is_periods,
    read_times,
    zone_of,
)
from betcast.timing.wait_policy import Duration, WaitPolicy

_DATE_AS_TEXT = r"\d{1,4}[-/. ](\d\d?|[A-Za-z]{3,9})[-/. ]\d{2,4}\b|[A-Z][a-z]{2,8} \d\d?, \d{4}"


@attrs.frozen(eq=False)
class Dated:
    """For `steps` or `resolved`: places on a calendar that have been worked out, with dates."""

    places: Ints
    dates: Array | None  #: None if the times are plain numbers

    def __len__(self) -> int:
        return len(self.places)

    def __array__(self, dtype: Column = None, copy: bool | None = None) -> Array:
        return np.array(self.places, dtype)

    def __getitem__(self, rows: Ints) -> "Dated":
        return Dated(self.places[rows], None if self.dates is None else self.dates[rows])


@attrs.frozen(eq=False, kw_only=True)
class Timing:
    """The keywords of the same names, which `EProcess.run` documents."""

    lag: int = 1
    steps: Column = None
    issued: Column = None
    resolved: Column = None
    event: Column = None
    wait: Duration | None = None
    independent: Duration | None = None
    as_of: Column = None
    cluster: Column = None
    #: Whether the analysis knows only one row after another, as the classical tests do.
    in_sequence: bool = False

    @property
    def columns(self) -> dict[str, Column]:
        names = ("steps", "issued", "resolved", "event", "cluster")
        return {name: getattr(self, name) for name in names}

    def schedule(self, n: int, index: Column = None) -> Schedule:
        """For `n` rows with these labels."""
        schedule = self._in_time(n, index)
        if self.cluster is None:
            return schedule
        clusters = _codes("cluster", self.cluster, n)
        if self.event is not None:
            events = _codes("event", self.event, n)
            first_rows = np.unique(events, return_index=True)[1][events]
            for row in np.flatnonzero(clusters != clusters[first_rows])[:1]:
                raise ValueError(
                    f"the rows of one event lie in different clusters, as at row {row}, and so "
                    "those are not independent; give all the rows of an event the same cluster"
                )
        return attrs.evolve(schedule, clusters=clusters)

    def _in_time(self, n: int, index: Column) -> Schedule:
        lag = checks.whole("lag", self.lag)
        if self.issued is not None or self.resolved is not None:
            return attrs.evolve(self._by_own_times(n, lag), zone=zone_of(self.issued))
        if any(x is not None for x in (self.wait, self.independent, self.as_of)):
            raise ValueError("wait, independent and as_of go with issued and resolved; pass those")
        if self.steps is None:
            schedule = self._by_index(n, lag, index)
        elif isinstance(self.steps, str):
            checks.one_of("steps, unless it is a column,", self.steps, ["rows"])
            schedule = Schedule(n, lag, labels=index, notes=_against_the_index(index, n))
        else:
            schedule = _on_calendar(n, lag, self.steps)
        if self.event is None:
            return schedule
        steps = np.empty(n, dtype=np.int64)
        steps[schedule.user_rows()] = getattr(schedule, "times", np.arange(n))
        settles, notes = self._with_events(steps - lag, steps)
        return attrs.evolve(Timetable.of(steps - lag, settles), notes=schedule.notes + notes)

    def _by_own_times(self, n: int, lag: int) -> Timetable:
        patience, (issued, resolved) = (
            WaitPolicy.of(self.wait, self.independent),
            self.own_times(n, lag),
        )
        doubts = _of_bare_dates(issued, self.resolved)
        longest = int((resolved - issued).max(initial=1)) if isinstance(self.resolved, Dated) else 1
        resolved, notes = self._with_events(issued, resolved)
        notes += doubts
        if not n or (patience.wait is None and self.as_of is None):
            schedule, now = Timetable.of(issued, resolved), _latest_date(issued, resolved)
            return attrs.evolve(schedule, notes=notes, longest_lag=longest, now=now)
        given, now = read_times("issued", self.issued), None
        if self.as_of is not None:
            moment = _times("as_of", [from_iso(self.as_of)], 1)
            if moment.kind != given.kind:
                raise ValueError(f"as_of must be of the kind of issued, {given.kind}")
            now = moment.instants[0]
        if given.kind != NUMBERS:
            issued, resolved = (x.astype("datetime64[us]") for x in (issued, resolved))
            notes += _of_the_future(issued, resolved) if now is None else ()
        found = waiting.timetable(issued, given.local, resolved, now, patience)
        due = found.labels if given.kind != NUMBERS else None
        if now is None or given.kind == NUMBERS:
            now = _latest_date(issued, resolved)
        return attrs.evolve(found, notes=notes + found.notes, due=due, now=now)

    def own_times(self, n: int, lag: int) -> tuple[Array, Array]:
        """`issued` and `resolved`, checked and in one type."""
        if self.issued is None or self.resolved is None:
            raise ValueError("issued and resolved go together; pass both, or use lag")
        if lag != 1 or self.steps is not None:
            raise ValueError(
                "issued and resolved already say when outcomes are due; drop lag and steps"
            )
        issued = _times("issued", self.issued, n)
        resolved = _times("resolved", self.resolved, n, complete=False)
        start, end = issued.instants, resolved.instants if resolved.ends is None else resolved.ends
        if not (end == end).any():
            end = np.full(n, np.nan if issued.kind == NUMBERS else np.datetime64("NaT", "s"))
        elif issued.kind != resolved.kind:
            raise ValueError(
                f"issued holds {issued.kind} but resolved holds {resolved.kind}; use one kind"
            )
        elif issued.ends is not None and resolved.ends is not None:
            is_alike = self.issued.dtype == self.resolved.dtype
            start = issued.ends if is_alike and not (start >= resolved.instants).any() else start
        start, end = comparable(start, end)
        for row in np.flatnonzero(end <= start)[:1]:
            raise ValueError(
                f"resolved must be later than issued, got {end[row]} against {start[row]} at row "
                f"{row}; outcomes settle before forecasts of the same time are issued, so give "
                "finer times if the forecast came first"
            )
        return start, end

    def _with_events(self, issued: Array, resolved: Array) -> tuple[Array, tuple[str, ...]]:
        """All the rows of an event settle with its last."""
        if self.event is None:
            return resolved, ()
        events = _codes("event", self.event, len(issued))
        # A row without a time has no outcome, and so tells nothing of when its event settled.
        known = resolved == resolved
        last = np.full(events.max(initial=0) + 1, issued.min() if len(issued) else 0, issued.dtype)
        np.maximum.at(last, events[known], resolved[known])
        note = f"There are {len(set(events)):,} events, and the rows of each settle together."
        return np.where(known, last[events], resolved), (note,)

    def _by_index(self, n: int, lag: int, index: Column) -> Schedule:
        levels = date_levels(index) if index is not None and len(index) == n else []
        if not levels:
            return Schedule(n, lag, labels=index, notes=_of_unread_dates(index))
        each = [instants_of(level) for level in levels]
        if all((x[1:] > x[:-1]).all() for x in each):
            return Schedule(n, lag, labels=index, notes=_of_gaps(each[0], lag), due=each[0])
        if len(levels) > 1:
            raise ValueError(
                f"the index has several levels of dates, {quoted([x.name for x in levels])}; pass "
                f"the outcomes' as steps, or both as issued and resolved. {AS_THEY_STAND}"
            )
        places = calendar.ranks(each[0])
        count = int(places.max()) + 1
        is_moved = bool((np.diff(places) < 0).any())
        notes = (f"Sorted the rows by the dates of their index; {AS_THEY_STAND}.",) * is_moved
        notes += _of_gaps(each[0], lag)
        if count < n and not self.in_sequence:
            notes += (
                f"The index has {counted(count, 'distinct time')} for {n:,} rows. Those of one "
                "time are issued together, and the lag counts distinct times.",
            )
            schedule = Timetable.of(places - lag, places, lag)
            return attrs.evolve(schedule, labels=levels[0], notes=notes, due=each[0])
        if self.in_sequence:
            notes = ("Sorted the rows by the dates of their index.",) * is_moved
            notes += (
                Doubt("Some rows share a date, but this test takes them as one after another."),
            ) * (count < n)
        return Sorted(
            n, lag, np.argsort(places, kind="stable"), labels=levels[0], notes=notes, due=each[0]
        )


def _latest_date(issued: Array, resolved: Array) -> Array | None:
    """The latest time in a table, if its times are dates."""
    if issued.dtype.kind != "M" or not len(issued):
        return None
    return np.asarray(np.fmax(issued.max(), np.fmax.reduce(resolved)))


def _of_bare_dates(issued: Array, resolved: Column) -> tuple[str, ...]:
    """A doubt if outcomes have a date alone, and forecasts a time of day."""
    if issued.dtype.kind != "M" or getattr(resolved, "dtype", None) != np.dtype("M8[D]"):
        return ()
    return (
        Doubt(
            "resolved holds dates and issued holds times of day, so each outcome is used from the "
            "start of its day. If it came later that day, add a day to resolved and pass times."
        ),
    ) * bool((issued != issued.astype("M8[D]")).any())


def _of_the_future(issued: Array, resolved: Array) -> tuple[str, ...]:
    """A doubt if the latest time of a table, which stands for now, has yet to come."""
    soon = np.datetime64("now") + np.timedelta64(2, "D")
    if issued.max() > soon or not (ahead := resolved > soon).any():
        return ()
    return (
        Doubt(
            f"The table has {counted(int(ahead.sum()), 'outcome')} dated in the future, up to "
            f"{resolved[ahead].max().astype('M8[D]')}, which is taken for now. Waits then end too "
            "soon, and that is invalid; leave those times blank, or pass today as as_of."
        ),
    )


def _of_unread_dates(index: Column) -> tuple[str, ...]:
    first = () if index is None or not len(index) else np.atleast_1d(np.array(index[0], object))
    looks = any(isinstance(x, str) and re.match(_DATE_AS_TEXT, x) for x in first)
    return (
        Doubt(
            "The index looks like dates written as text, which are not read, so the rows are taken "
            f"as they stand. Parse it with pandas.to_datetime; or, to be quiet, {AS_THEY_STAND}."
        ),
    ) * looks


def _of_gaps(instants: Array, lag: int) -> tuple[str, ...]:
    if lag == 1 or len(instants) < 3:
        return ()
    times = Times(instants, instants, NAIVE)
    gaps = np.diff(np.unique(Step.of(times).counts(times)))
    return (
        "The index has gaps, and the lag counts the times that are there. To count on the "
        "calendar, pass the dates as steps.",
    ) * bool(len(gaps) and gaps.max() > 1.25 * gaps.min())


def _against_the_index(index: Column, n: int) -> tuple[str, ...]:
    levels = date_levels(index) if index is not None and len(index) == n else []
    if not levels or (levels[0].is_monotonic_increasing and levels[0].is_unique):
        return ()
    return (
        "The rows are taken as they stand, though the dates of their index repeat or go back. "
        "That is valid only if each outcome was known when the forecast a lag later was made.",
    )


def _on_calendar(n: int, lag: int, steps: Column) -> Schedule:
    if isinstance(steps, Dated):
        places = steps.places
        if n and (places[1:] > places[:-1]).all() and (lag == 1 or np.ptp(places) == n - 1):
            return Schedule(n, lag, due=steps.dates)  # the rows simply follow each other
        return attrs.evolve(_on_calendar(n, lag, steps.places), due=steps.dates)
    times = _times("steps", steps, n)
    values = times.instants
    if times.kind == NUMBERS:
        if ((values % 1 != 0) | (np.abs(values.astype(float)) > 2**62)).any():
            raise ValueError(
                "steps must hold whole numbers, dates or periods; "
                "for other times use issued and resolved"
            )
        places = values.astype(np.int64)
        are_dates = n > 0 and places.min() > 19_000_000 and places.max() < 22_000_000
        skips = lag > 1 and are_dates and (places % 100 <= 31).all() and np.ptp(places // 100) > 0
        notes: tuple[str, ...] = (
            Doubt("steps looks like dates in digits, whose months lie 100 apart; pass real dates."),
        ) * bool(skips)
        return attrs.evolve(Timetable.of(places - lag, places, lag), notes=notes)
    doubts: tuple[str, ...] = ()
    if is_periods(steps) and hasattr(steps, "array"):
        periods = steps.array
        places, words = periods.astype("int64") // periods.freq.n, f"1 period ({periods.freqstr})"
    else:
        step = Step.of(times)
        if lag > 1 and step.is_too_fine(times):
            raise ValueError(
                f"steps are irregular: only a step of {step} fits them all, but few are that "
                "close; pass periods or whole numbers that say what the lag counts, or issued "
                "and resolved"
            )
        places, words = step.places(times), str(step)
        doubts = step.doubts(times, "pass periods as steps to say which") if lag > 1 else ()
    notes = (f"The lag counts steps of {words}.", *doubts)
    return attrs.evolve(
        Timetable.of(places - lag, places, lag),
        labels=values,
        notes=notes,
        due=values,
        zone=zone_of(steps),
    )


def _times(name: str, column: Column, n: int, complete: bool = True) -> Times:
    times = read_times(name, column)
    values = times.instants
    if values.shape != (n,):
        raise ValueError(
            f"{name} must hold one time for each of {n} rows, got shape {values.shape}"
        )
    for row in np.flatnonzero(np.isinf(values) | (complete & (values != values)))[:1]:
        raise ValueError(f"{name} must hold a time, got {values[row]} at row {row}; fill it in")
    return times


def _codes(name: str, column: Column, n: int) -> Ints:
    """A number for each distinct label."""
    is_array = hasattr(column, "dtype") and np.ndim(column) > 0
    labels = np.asarray(column).tolist() if is_array else checks.sequence(name, column)
    if len(labels) != n:
        raise ValueError(f"{name} must hold one label for each of {n} rows, got {len(labels)}")
    codes: dict[object, int] = {}
    for row, label in enumerate(labels):
        if columns.is_missing(label) or label != label or isinstance(label, list):
            raise ValueError(
                f"{name} must hold a label, got {quoted(label)} at row {row}; give one"
            )
    return np.array([codes.setdefault(label, len(codes)) for label in labels], dtype=np.int64)
