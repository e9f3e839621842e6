"""Rows that have their own times: `issued`, `resolved` and `as_of`, put on one clock.

An outcome that has only a date may have come at any hour of it. It counts as known before the
forecasts of that date for as long as those have only a date too, and no outcome has come on its own
day of issue. From the date of the first row that shows otherwise, outcomes settle at the last
moment of their date. So a new row never changes how the dates before it are read.
"""

import attrs
import numpy as np

from betcast.core.errors import first_row
from betcast.core.messages import InputError, Row
from betcast.core.types import Array
from betcast.diagnostics.timing import SETTLED_AT_END_OF_DATE
from betcast.timing.times import (
    NAIVE,
    NUMBERS,
    ONE_DAY,
    ONE_MICROSECOND,
    Times,
    is_midnight,
    never,
)
from betcast.timing.wait_policy import WaitPolicy

#: So many distinct times in a row that are all midnights are taken to be dates.
_LONG_RUN = 8


@attrs.frozen(eq=False, kw_only=True)
class OwnTimes:
    """When each row was issued and when it settles, in arrays of one type."""

    issued: Array
    resolved: Array  #: NaN or NaT for a row that is still open
    local: Array  #: the local clock at issue, by which periods are cut
    kind: str  #: that of the `Times`
    as_of: Array | None = None  #: the last moment that may be seen
    #: The time up to which the table is complete, if that is before its latest time.
    complete_until: Array | None = None
    notes: tuple[str, ...] = ()
    #: If outcomes settle at the end of their dates from some time on: that time, and the end of
    #: each row's own date of issue.
    late_from: Array | None = None
    issue_ends: Array | None = None

    def expiry(self, policy: WaitPolicy) -> Array | None:
        """When each row's wait is over, or None if there is no limit.

        Where outcomes settle at the end of their date, the wait counts from the end of the date of
        issue, so that a delay of whole days stays whole.
        """
        plain = policy.expiry(self.issued)
        if plain is None or self.issue_ends is None:
            return plain
        extended = plain + (self.issue_ends - self.issued)
        return np.where(extended >= self.late_from, extended, plain)

    @property
    def now(self) -> Array:
        """`as_of`, or else the latest time in the table."""
        if self.as_of is not None:
            return self.as_of
        return np.asarray(np.fmax(self.issued.max(), np.fmax.reduce(self.resolved)))


def align_times(issued: Times, resolved: Times, as_of: Times | None = None) -> OwnTimes:
    """Put the three on one clock, and decide when the outcomes that have only a date settle."""
    if np.isnan(resolved.instants).all():
        unknown = np.full(len(issued.instants), never(issued.instants))
        resolved = attrs.evolve(resolved, instants=unknown, local=unknown, kind=issued.kind)
    if issued.kind != resolved.kind:
        issued, resolved = _in_one_zone(issued, resolved)
    now = None if as_of is None else _last_visible_moment(as_of, issued)
    start, end = _in_one_type(issued.instants, resolved.instants)
    times = OwnTimes(issued=start, resolved=end, local=issued.local, kind=issued.kind, as_of=now)
    if issued.kind != NUMBERS and len(start):
        times = _settle_dates(times, issued, resolved)
    if resolved.are_due_dates and not np.isnan(end).all():
        # A forecast that is not yet due may be missing, and it may be as old as the longest lead.
        latest, longest_lead = np.nanmax(times.resolved), np.nanmax(end - start)
        complete_until = latest - longest_lead + (1 if issued.kind == NUMBERS else 0)
        times = attrs.evolve(times, complete_until=complete_until)
    if (row := first_row(times.resolved <= times.issued)) is not None:
        raise InputError(
            "{argument.resolved} must be later than {argument.issued}, got {end} against {start} "
            "at {row}; outcomes settle before forecasts of the same time are issued, so give "
            "finer times if the forecast came first",
            end=end[row],
            start=start[row],
            row=Row(row),
        )
    return times


def _in_one_zone(issued: Times, resolved: Times) -> tuple[Times, Times]:
    """Read a column of dates without a zone on the local clock of the column that has one."""
    if NUMBERS not in (issued.kind, resolved.kind):
        if resolved.kind == NAIVE and _are_all_dates(resolved):
            resolved = _as_dates(resolved)
            assert resolved.ends is not None
            # The day ends by the row's own offset or by the latest one, whichever comes later.
            end = np.maximum(
                issued.in_utc(resolved.ends), resolved.ends - (issued.local - issued.instants)
            )
            start = end - (resolved.ends - resolved.local)
            return issued, attrs.evolve(resolved, instants=start, follows_forecasts=True)
        if issued.kind == NAIVE and _are_all_dates(issued):
            start = resolved.in_utc(issued.local)
            return attrs.evolve(issued, instants=start, kind=resolved.kind), resolved
    raise InputError(
        "{argument.issued} holds {issued} but {argument.resolved} holds {resolved}; use one kind",
        issued=issued.kind,
        resolved=resolved.kind,
    )


def _are_all_dates(times: Times) -> bool:
    return bool((is_midnight(times.local) | np.isnat(times.local)).all())


def _as_dates(times: Times) -> Times:
    """The times, with each that falls on midnight standing for its whole day."""
    ends = np.where(is_midnight(times.local), times.local + ONE_DAY, never(times.local))
    if times.ends is not None:
        ends = np.where(np.isnat(times.ends), ends, times.ends)
    return attrs.evolve(times, ends=ends)


def _spans(times: Times, now: Array | None) -> Array | None:
    """How long each time lasts, with NaT for an instant; or None if the column holds no dates.

    pandas has no type for dates. So its midnights count as dates if the column's two earliest times
    are midnights, and otherwise from the end of the first long run of them.
    """
    first_date = None
    if times.ends is None:
        is_seen = ~np.isnat(times.local) if now is None else times.instants <= now
        if (first_date := _first_date(times.local[is_seen])) is None:
            return None
    spans = _as_dates(times).ends - times.local
    if first_date is not None:
        spans = np.where(times.local >= first_date, spans, np.timedelta64("NaT"))
    return np.asarray(spans)


def _first_date(stamps: Array) -> Array | None:
    """The earliest of some time stamps from which their midnights are taken to be dates."""
    ordered = np.sort(stamps, kind="stable")  # this is several times faster than np.unique
    distinct = np.append(ordered[:1], ordered[1:][ordered[1:] > ordered[:-1]])
    midnights = np.flatnonzero(is_midnight(distinct))
    if len(midnights) and is_midnight(distinct[:2]).all():
        return np.asarray(distinct[0])
    lasts = midnights[_LONG_RUN - 1 :]
    ends_of_runs = lasts[lasts - midnights[: len(lasts)] == _LONG_RUN - 1]
    return np.asarray(distinct[ends_of_runs[0]]) if len(ends_of_runs) else None


def _last_visible_moment(as_of: Times, clock: Times) -> Array:
    """The moment that `as_of` stands for. A date includes all of that day, on the local clock."""
    moment = as_of.instants if as_of.ends is None else as_of.ends - ONE_MICROSECOND
    if as_of.kind == NAIVE and clock.kind not in (NAIVE, NUMBERS) and len(clock.local):
        moment = clock.in_utc(moment)
    elif as_of.kind != clock.kind and len(clock.local):
        raise InputError(
            "{argument.as_of} must be of the kind of {argument.issued}, {kind}", kind=clock.kind
        )
    return np.asarray(moment[0])


def _in_one_type(issued: Array, resolved: Array) -> tuple[Array, Array]:
    """Both in one type. Nanoseconds reach only from 1678 to 2262, so they may have to give way."""
    if issued.dtype == resolved.dtype:
        return issued.copy(), resolved.copy()
    common = np.result_type(issued, resolved)
    start, end = issued.astype(common), resolved.astype(common)
    if common.kind != "M" or all(
        np.array_equal(converted.astype(original.dtype), original, equal_nan=True)
        for converted, original in ((start, issued), (end, resolved))
    ):
        return start, end
    start, end = issued.astype("datetime64[us]"), resolved.astype("datetime64[us]")
    # Rounding must not let an outcome settle sooner.
    return start, end + (end.astype(resolved.dtype) < resolved).astype("timedelta64[us]")


def _last_moments(instants: Array, spans: Array | None) -> Array:
    """The last moment of each span. For an instant it is the moment just after."""
    start = instants.astype("datetime64[us]")
    if spans is None:
        return np.asarray(start + ONE_MICROSECOND)
    last = start + spans.astype("timedelta64[us]") - ONE_MICROSECOND
    return np.asarray(np.where(np.isnat(spans), start + ONE_MICROSECOND, last))


def _first_sign_of_lateness(
    times: OwnTimes, issue_spans: Array | None, spans: Array
) -> tuple[Array | None, bool]:
    """The first time of issue that shows that outcomes come late in their dates, if any does.

    The second value says whether some forecasts have finer times than the outcomes.
    """
    start = times.issued
    # The factor of 2/3 tells a shorter unit from months of unequal length.
    if issue_spans is None or (3 * issue_spans < 2 * np.fmax.reduce(spans)).any():
        return start.min(), True
    has_hour, is_due_at_issue = np.isnat(issue_spans), ~np.isnat(spans) & (times.resolved <= start)
    if not (shows_it := has_hour | is_due_at_issue).any():
        return None, False
    return start[shows_it].min(), bool(has_hour.any())


def _settle_dates(times: OwnTimes, issued: Times, resolved: Times) -> OwnTimes:
    """Apply the module's rule to the outcomes that have only a date, a week or a month."""
    start, end = times.issued.astype("datetime64[us]"), times.resolved
    spans = _spans(resolved, times.as_of)
    if spans is None or np.isnat(spans).all():
        if not resolved.follows_forecasts:
            return times
        end, issue_ends = _last_moments(end, None), _last_moments(start, None)
        return attrs.evolve(
            times, issued=start, resolved=end, late_from=start.min(), issue_ends=issue_ends
        )
    issue_spans, last = _spans(issued, times.as_of), _last_moments(end, spans)
    late_from, has_finer_times = _first_sign_of_lateness(times, issue_spans, spans)
    if has_finer_times:
        reason = "Forecasts have finer times than outcomes"
    elif late_from is not None:
        reason = "Some rows are issued when due"
    else:
        reason = "An outcome may come after the forecasts of its date"
    if resolved.follows_forecasts:
        late_from = start.min()
    is_late = np.zeros(len(start), dtype=bool) if late_from is None else last >= late_from
    is_days = np.fmax.reduce(spans) < 2 * ONE_DAY
    if times.as_of is not None and not is_days:
        # Of a month that has not ended, neither the outcomes nor the forecasts may be seen.
        is_running = ~is_late & (end <= times.as_of) & (times.as_of < last)
        if is_running.any():
            times = attrs.evolve(times, as_of=end[is_running].min() - ONE_MICROSECOND)
    if late_from is None:
        return times
    return attrs.evolve(
        times,
        issued=start,
        resolved=np.where(is_late & ~np.isnat(spans), last, end.astype(last.dtype)),
        late_from=late_from,
        issue_ends=None if issue_spans is None else _last_moments(start, issue_spans),
        # Forecasts with finer times may yet be issued on the date of the latest outcome.
        complete_until=times.now if has_finer_times else None,
        notes=(SETTLED_AT_END_OF_DATE(reason=reason, span="day" if is_days else "period"),),
    )
