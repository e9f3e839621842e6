"""Schedules for outcomes that are waited for only so long, and for independent periods."""

import attrs
import numpy as np

from betcast.core.text import counted
from betcast.core.types import Array
from betcast.timing.calendar import ranks
from betcast.timing.schedule import Timetable
from betcast.timing.wait_policy import EARLY_OUTCOMES, WaitPolicy


def _latest(periods: Array, times: Array) -> Array:
    """For each period, the latest of its rows' times."""
    latest = np.full(periods.max() + 1, times.min())
    np.maximum.at(latest, periods, times)
    return latest


def timetable(
    issued: Array, local: Array, resolved: Array, now: Array | None, patience: WaitPolicy
) -> Timetable:
    """The table as it stands `now`, or at its latest time. `local` is the clock at each issue."""
    undated = resolved != resolved
    if now is None:
        now = np.concatenate([issued, resolved[~undated]]).max()
    is_issued, due = issued <= now, patience.expiry(issued)
    is_known = resolved <= (now if due is None else np.minimum(now, due))
    never = np.array("NaT", issued.dtype) if issued.dtype.kind == "M" else np.nan
    notes: tuple[str, ...] = ()
    if unseen := int((~is_issued).sum()):
        notes += (f"Left out {counted(unseen, 'row')} issued after as_of.",)
    if patience.independent is None:
        forfeited = ~is_known & (due is not None and due <= now)
        settles = np.where(
            is_known, resolved, np.where(forfeited, due, never) if due is not None else never
        )
        schedule, absent = Timetable.of(issued, settles, last=forfeited), ~is_issued
    else:
        periods, enters = patience.periods(issued, local)
        steps = ranks(periods)
        enters = np.maximum.accumulate(_latest(steps, enters))[steps]
        absent = enters > now
        forfeited = ~is_known & ~absent
        schedule = Timetable.of(steps - 1.0, np.where(absent, np.nan, steps))
        schedule = attrs.evolve(
            schedule, labels=enters, multiplies=patience.multiplies, is_final=True
        )
        notes += (
            f"{patience.assumption} Counted: {counted(len(np.unique(steps[~absent])), 'period')}, "
            f"of {counted(int((~absent).sum()), 'row')}; {absent.sum() - unseen:,} more have yet "
            "to be waited for.",
        )
        last = _latest(steps, np.where(is_issued, issued, issued.min()))[steps]
        notes += (EARLY_OUTCOMES,) * bool((is_known & (resolved <= last)).any())
    if forfeited.any():
        notes += (
            f"Rows without an outcome after the wait: {forfeited.sum():,}. They count at their "
            "worst, in the test and in the interval, and are not in the mean scores.",
        )
    order = schedule.issue_order
    return attrs.evolve(
        schedule,
        absent=absent[order],
        hidden=(absent | ~is_known)[order],
        forfeited=forfeited[order],
        undated=undated,
        notes=notes,
    )
