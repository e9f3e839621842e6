"""A monitor's time: when each wait is over, and the periods that have yet to be counted."""

from collections.abc import Hashable, Iterator, Sequence

import attrs
import numpy as np

from betcast.core.bets import Bets
from betcast.core.patience import Patience
from betcast.core.text import quoted
from betcast.core.times import NUMBERS, Times, read_times
from betcast.core.types import Array, Column, Floats, Ints, Mask
from betcast.forecasts.base import Forecast, Kind
from betcast.monitor.arrivals import Arrival


@attrs.define
class Held:
    """The rows of one call, whose period has yet to be counted."""

    period: Column
    enters: Column
    forecasts: dict[str, Floats]  #: of the `chosen` rows, as are the covariates
    covariates: dict[str, Floats]
    chosen: Ints
    outcomes: Floats
    in_time: Mask


@attrs.define
class Clock:
    """All that a monitor knows of time."""

    patience: Patience
    kind_of_times: str | None = None
    now: Column = None
    first: Column = None  #: the time of the first forecast
    #: For each key that is waited for, oldest first: its issue, and any call and row that hold it.
    waited: dict[Hashable, tuple[Column, int, int]] = attrs.field(factory=dict)
    overdue: dict[Hashable, None] = attrs.field(factory=dict)
    delays: float = 0.0  #: in days, summed over the rows that have settled
    n_delays: int = 0
    held: dict[int, Held] = attrs.field(factory=dict)
    n_calls: int = 0
    n_periods: int = 0  #: how many have been counted
    kind: Kind | None = None  #: of the held forecasts
    covariates: tuple[str, ...] | None = None

    def read(self, at: Column) -> Times:
        """A checked time, which is not before the last."""
        times = read_times("at", [at])
        if at is None or times.instants.shape != (1,) or times.instants[0] != times.instants[0]:
            raise ValueError(
                f"at must be the time of this event, as for the others; got {quoted(at)}"
            )
        if self.kind_of_times not in (None, times.kind):
            raise ValueError(
                f"at must be like the earlier times, {self.kind_of_times}; got {quoted(at)}"
            )
        if times.kind != NUMBERS:
            times = Times(times.instants.astype("M8[us]"), times.local.astype("M8[us]"), times.kind)
        self.patience.expiry(times.instants)  # refuses a wait in the wrong unit
        if self.now is not None and times.instants[0] < self.now:
            raise ValueError(f"at must not be before the last event, {self.now}; got {quoted(at)}")
        return times

    def has_issued_at(self, at: Times) -> bool:
        """Whether the latest forecast that is waited for has this time."""
        last = next(reversed(self.waited.values()), None)
        return last is not None and bool(last[0] == at.instants[0])

    def expiry(self, issued: Column) -> Column:
        due = self.patience.expiry(np.array([issued]))
        return None if due is None else due[0]

    def expired(self, inclusive: bool) -> Iterator[tuple[Hashable, Column]]:
        """The keys whose wait is over, each with when that was. They become overdue."""
        while self.waited and self.patience.wait is not None:
            key = next(iter(self.waited))
            due = self.expiry(self.waited[key][0])
            if due > self.now or (due == self.now and not inclusive):
                return
            yield key, due
            self.settled(key, due)
            self.overdue[key] = None

    def settled(self, key: Hashable, at: Column) -> None:
        issued, _, _ = self.waited.pop(key, (None, 0, 0))
        if issued is not None and self.kind_of_times != NUMBERS:
            self.delays += (at - issued) / np.timedelta64(1, "D")
            self.n_delays += 1

    def hold(self, keys: Sequence[Hashable], arrival: Arrival, at: Times) -> None:
        periods, enters = self.patience.periods(at.instants, at.local)
        rows, count = arrival.rows, len(keys)
        given = {
            name: x
            for name in (*rows.terms, "benchmark", "challenger")
            if (x := getattr(rows, name)) is not None
        }
        self.held[self.n_calls] = Held(
            periods[0],
            enters[0],
            {
                role: np.array(x.values if isinstance(x, Forecast) else x)
                for role, x in given.items()
            },
            {name: np.array(x) for name, x in rows.covariates.items()},
            np.arange(count)[arrival.chosen],
            np.full(count, np.nan),
            np.zeros(count, dtype=bool),
        )
        self.kind, self.covariates = arrival.kind, arrival.covariates

    def ripe(self, inclusive: bool) -> Iterator[tuple[Arrival, Floats, Mask, Column]]:
        """Each period that may count: its rows, their outcomes, which came in time, and when."""
        while self.held:
            first = next(iter(self.held.values()))
            calls = {number: x for number, x in self.held.items() if x.period == first.period}
            enters = max(x.enters for x in calls.values())
            if enters > self.now or (enters == self.now and not inclusive):
                return
            parts = list(calls.values())
            outcomes, in_time = (
                np.concatenate([getattr(x, name) for x in parts])
                for name in ("outcomes", "in_time")
            )
            yield self._joined(parts), outcomes, in_time, enters
            self.n_periods += 1
            for number in calls:
                del self.held[number]

    def _joined(self, parts: Sequence[Held]) -> Arrival:
        starts = np.cumsum([0, *(len(x.outcomes) for x in parts)])
        chosen = np.concatenate([x.chosen + start for x, start in zip(parts, starts, strict=False)])
        filled, names = [x for x in parts if len(x.chosen)], self.covariates or ()
        if not filled or self.kind is None:
            return Arrival(self.kind, names, Bets.of(0, {}, {}), chosen)
        forecasts = {
            role: self.kind.wrap(_stacked([x.forecasts[role] for x in filled]))
            for role in filled[0].forecasts
        }
        known = {name: np.concatenate([x.covariates[name] for x in filled]) for name in names}
        return Arrival(self.kind, names, Bets.of(len(chosen), forecasts, known), chosen)


def _stacked(parts: Sequence[Array]) -> Array:
    """End to end, with smaller ensembles filled up with missing members."""
    if parts[0].ndim > 1:
        width = max(x.shape[1] for x in parts)
        parts = [
            np.pad(x, [(0, 0), (0, width - x.shape[1])], constant_values=np.nan) for x in parts
        ]
    return np.concatenate(parts)
