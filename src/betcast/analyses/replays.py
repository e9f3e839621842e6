"""Past rows and their times, repeated to fill a plan's horizon."""

import attrs
import numpy as np

from betcast.core.types import Array, Column, Ints
from betcast.diagnostics.intervals import OPEN_ROWS_GIVEN_LONGEST_DELAY
from betcast.timing.keywords import Dated, Timing
from betcast.timing.schedule import Timetable
from betcast.timing.times import NUMBERS, Times


@attrs.frozen(eq=False)
class Repeated:
    """Which past row stands at each row of a run, and the run's keywords for time."""

    rows: Ints
    keywords: dict[str, Column]
    start: Column  #: the first time of issue
    notes: tuple[str, ...] = ()
    in_steps: bool = True

    @classmethod
    def of(cls, timing: Timing, n: int, horizon: int, index: Column) -> "Repeated | None":
        """None if rows simply follow each other. Each round begins a usual gap after the last."""
        if isinstance(timing.steps, Dated):
            timing = attrs.evolve(timing, steps=timing.steps.places)
        schedule = timing.schedule(n, index)
        if not isinstance(schedule, Timetable):
            return None
        if timing.issued is None:
            issued = schedule.issue_times[np.argsort(np.arange(n)[schedule.issue_order])]
            rows, shift = _rounds(issued, horizon)
            steps = issued[rows] + shift + timing.lag
            return cls(rows, {"steps": steps, "lag": timing.lag}, steps[0] - timing.lag)
        times = timing.own_times(n)
        issued, resolved = times.issued, times.resolved
        if (is_open := resolved != resolved).all():
            raise ValueError("resolved has no time, so the delays are unknown; give some")
        longest = (resolved - issued)[~is_open].max()
        rows, shift = _rounds(issued, horizon)
        settles = np.where(is_open, issued + longest, resolved)[rows] + shift
        keywords = {
            "issued": Times(issued[rows] + shift, times.local[rows] + shift, times.kind),
            "resolved": Times(settles, settles, times.kind),
            "wait": timing.wait,
            "independent": timing.independent,
        }
        in_steps = (
            isinstance(timing.resolved, Times)
            and timing.resolved.are_due_dates
            and times.kind == NUMBERS
        )
        notes = (OPEN_ROWS_GIVEN_LONGEST_DELAY(),) if is_open.any() else ()
        return cls(rows, keywords, issued.min(), notes, in_steps)


def _rounds(issued: Array, horizon: int) -> tuple[Ints, Array]:
    distinct = np.unique(issued)
    if len(distinct) < 2 and horizon > len(issued):
        raise ValueError("all the rows are issued at one time, so their pace is unknown; give more")
    gaps = np.sort(np.diff(distinct, prepend=distinct[:1]))
    rounds, places = np.divmod(np.arange(horizon), len(issued))
    period = distinct[-1] - distinct[0] + gaps[len(gaps) // 2]
    return np.argsort(issued, kind="stable")[places], rounds * period
