"""Where and when each place of a path stands."""

from collections.abc import Mapping

import attrs
import numpy as np

from betcast.core.types import Column, Floats, Ints
from betcast.results.frames import Zoned
from betcast.timing.schedule import Schedule


@attrs.frozen(eq=False)
class Timeline:
    """The places of a result's paths."""

    schedule: Schedule
    times: Column  #: per place, its time or index label; None if the data had none
    zone: Column = None  #: that of the user's times, which are then held in UTC
    #: Per place, how many rows have settled, if the path has only some of them.
    counts: Ints | None = None
    pace: float = 0.0  #: days per row, if that is known

    @classmethod
    def of(cls, schedule: Schedule) -> "Timeline":
        return cls(schedule, schedule.path_labels(), schedule.zone)

    @property
    def rows(self) -> Ints:
        return self.schedule.user_rows() if self.counts is None else self.counts - 1

    def columns(self, paths: Mapping[str, Floats]) -> dict[str, Column]:
        """The paths at the end of each step, after its time and the rows settled by then."""
        ends = np.unique(self.schedule.ends_of_times()[: self.schedule.n_settled])
        counts = ends + 1 if self.counts is None else self.counts[ends]
        found: dict[str, Column] = {"n_settled": counts}
        found |= {name: np.asarray(path)[ends] for name, path in paths.items()}
        if self.times is None:
            return found
        times = self.times[ends]
        return {"time": times if self.zone is None else Zoned(times, self.zone), **found}

    def paced(self) -> "Timeline":
        """With the days that a row takes, if the places have dates."""
        times = self.times
        if getattr(getattr(times, "dtype", None), "kind", "") != "M" or len(times) < 2:
            return self
        rows = len(times) - 1 if self.counts is None else self.counts[-1] - self.counts[0]
        return attrs.evolve(self, pace=float(np.ptp(times) / np.timedelta64(1, "D") / rows))
