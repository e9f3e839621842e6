"""The schedule of a table as it stands at one moment, with any waits and independent periods."""

import attrs
import numpy as np

from betcast.core.types import Array, Ints, Mask
from betcast.diagnostics.timing import (
    EARLY_OUTCOMES,
    ISSUED_AFTER_AS_OF,
    OUTCOMES_IN_THE_FUTURE,
    PERIODS_COUNTED,
    WAIT_EXPIRED,
)
from betcast.timing.calendar import ranks
from betcast.timing.own_times import OwnTimes
from betcast.timing.schedule import Timetable
from betcast.timing.times import ONE_DAY, never
from betcast.timing.wait_policy import WaitPolicy


def latest_in_group(groups: Ints, times: Array) -> Array:
    """For each row, the latest time in its group. It is missing if any of them is."""
    latest = np.empty(groups.max(initial=0) + 1, times.dtype)
    latest[groups] = times
    with np.errstate(invalid="ignore"):
        np.maximum.at(latest, groups, times)
    return latest[groups]


def schedule_as_of_now(times: OwnTimes, policy: WaitPolicy) -> Timetable:
    """The schedule at `times.now`. Later forecasts are left out, and later outcomes are hidden."""
    if times.issued.dtype.kind == "M":
        issued, resolved = times.issued.astype("M8[us]"), times.resolved.astype("M8[us]")
        times = attrs.evolve(times, issued=issued, resolved=resolved)
    now, expiry = times.now, times.expiry(policy)
    is_known = times.resolved <= (now if expiry is None else np.minimum(now, expiry))
    is_absent, notes = times.issued > now, _check_for_future_outcomes(times, policy)
    if is_absent.any():
        notes += (ISSUED_AFTER_AS_OF(count=int(is_absent.sum())),)
    if policy.independent is not None:
        assert expiry is not None
        schedule, is_absent = _schedule_by_periods(times, policy, is_known, now, expiry)
        is_forfeited = ~is_known & ~is_absent
    else:
        settles = np.where(is_known, times.resolved, never(times.resolved))
        is_forfeited = np.zeros_like(is_known)
        if expiry is not None:
            is_forfeited = ~is_known & (expiry <= now)
            settles = np.where(is_forfeited, expiry, settles)
        schedule = Timetable.from_times(times.issued, settles, last=is_forfeited)
        schedule = schedule.complete_until(times.complete_until)
    notes += schedule.notes
    if is_forfeited.any():
        notes += (WAIT_EXPIRED(count=int(is_forfeited.sum())),)
    order = schedule.issue_order
    return attrs.evolve(
        schedule,
        absent=is_absent[order],
        hidden=(is_absent | ~is_known)[order],
        forfeited=None if expiry is None else is_forfeited[order],
        notes=notes,
    )


def _schedule_by_periods(
    times: OwnTimes, policy: WaitPolicy, is_known: Mask, now: Array, expiry: Array
) -> tuple[Timetable, Mask]:
    """A schedule in which each period settles before the next is issued, and the rows not counted.

    A period's rows are one step, so the stake on each depends on all the others. That is unsafe if
    a later row can depend on an outcome of the period. So from the first forecast that follows an
    outcome of its own period, each time of issue is a step of its own.
    """
    issued = times.issued
    periods, counts_from = policy.periods(issued, times.local)
    periods = ranks(periods)
    by_period = np.empty(periods.max() + 1, np.result_type(counts_from, expiry))
    by_period[periods] = latest_in_group(periods, np.maximum(counts_from, expiry))
    counts_from = np.maximum.accumulate(by_period)[periods]
    is_absent = counts_from > now

    first_outcome = np.full(len(by_period), never(times.resolved))
    np.fmin.at(first_outcome, periods[is_known], times.resolved[is_known])
    follows_an_outcome = (first_outcome[periods] <= issued) & (issued <= now)
    steps, notes = periods, tuple[str, ...]()
    if follows_an_outcome.any():
        own_step = np.where(issued >= issued[follows_an_outcome].min(), ranks(issued) + 1, 0)
        steps, notes = ranks(periods * (len(issued) + 1) + own_step), (EARLY_OUTCOMES(),)

    schedule = Timetable.from_times(
        steps - 1.0, np.where(is_absent, np.nan, latest_in_group(periods, steps))
    )
    counted = PERIODS_COUNTED(
        assumption=policy.assumption,
        periods=len(np.unique(periods[~is_absent])),
        rows=int((~is_absent).sum()),
        waiting=int((is_absent & (issued <= now)).sum()),
    )
    schedule = attrs.evolve(
        schedule,
        labels=counts_from,
        due=counts_from if counts_from.dtype.kind == "M" else None,
        multiplies=policy.multiplies,
        is_final=True,
        notes=(counted, *notes),
    )
    return schedule.complete_until(times.complete_until), is_absent


def _check_for_future_outcomes(times: OwnTimes, policy: WaitPolicy) -> tuple[str, ...]:
    """Warn if the latest time in a table, at which waits are judged, has yet to come."""
    if policy.wait is None or times.as_of is not None or times.issued.dtype.kind != "M":
        return ()
    soon = np.datetime64("now") + 2 * ONE_DAY
    future = times.resolved[times.resolved > soon]
    if times.issued.max() > soon or not len(future):
        return ()
    return (OUTCOMES_IN_THE_FUTURE(count=len(future), date=future.max().astype("M8[D]")),)
