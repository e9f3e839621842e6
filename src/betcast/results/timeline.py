"""Which row and which time belong to each entry of a result's paths."""

from collections.abc import Mapping

import attrs
import numpy as np

from betcast.core.types import Column, Floats, Ints
from betcast.results.frames import Zoned
from betcast.timing.schedule import Schedule


@attrs.frozen(eq=False)
class Timeline:
    """The rows and times along a path, whose entries are in order of settlement.

    Attributes:
        schedule: The order in which the rows were issued and settled.
        times: The time or index label of each entry, or None if the data had none.
        zone: The time zone of the user's times. If there is one, `times` are in UTC.
        counts: How many rows had settled at each entry, if the path skips some, as a monitor's may.
        pace: The days per row, or 0 if that is not known.
    """

    schedule: Schedule
    times: Column
    zone: object = None
    counts: Ints | None = None
    pace: float = 0.0

    @classmethod
    def from_schedule(cls, schedule: Schedule) -> "Timeline":
        """The timeline of a path that has an entry for every settled row."""
        return cls(schedule, schedule.path_labels(), schedule.zone)

    @property
    def rows(self) -> Ints:
        """The row of the data that belongs to each entry."""
        return self.schedule.user_rows() if self.counts is None else self.counts - 1

    def zoned(self, times: object) -> object:
        """Some of the `times` as a column of a frame, in the user's zone."""
        return times if self.zone is None else Zoned(np.asarray(times), self.zone)

    def columns(self, paths: Mapping[str, Floats]) -> dict[str, object]:
        """A frame's columns, with a row for each step: its time, the rows settled, the paths."""
        ends = np.unique(self.schedule.ends_of_times()[: self.schedule.n_settled])
        table = {} if self.times is None else {"time": self.zoned(self.times[ends])}
        table["n_settled"] = ends + 1 if self.counts is None else self.counts[ends]
        return table | {name: np.asarray(path)[ends] for name, path in paths.items()}

    def paced(self) -> "Timeline":
        """The same timeline with its `pace` set, if its times are dates."""
        times = self.times
        if getattr(getattr(times, "dtype", None), "kind", "") != "M" or len(times) < 2:
            return self
        rows = len(times) - 1 if self.counts is None else self.counts[-1] - self.counts[0]
        return attrs.evolve(self, pace=float(np.ptp(times) / np.timedelta64(1, "D") / rows))
