"""The average comparison on arrays: rows are gathered into steps, and their factors multiplied."""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from betcast._base.data import Data
from betcast._base.schedule import Schedule, Timetable
from betcast._base.types import Floats, Ints, Mask
from betcast._parts.scores import Score, differences
from betcast._processes import factors
from betcast._processes.factors import Capacity, InfiniteScoreError, Interval, Sums

#: Values per rate in a block, chosen so that the arrays of all rates fit in the cache.
_BLOCK = 2048


@attrs.frozen(eq=False)
class _Timing:
    """The *readings* of the products: when a step closes, and after each time's settlements.

    A step closes when its last row settles. A reading at which none does closes step −1, which
    is empty.
    """

    order: Ints  #: per reading, the step that closes
    issued: Ints  #: per reading, how many steps have been issued
    weights: Floats  #: per step
    readings: Ints  #: per settlement, how many readings there have been by the end of its time
    n_settled: int  #: how many readings there are before the rows that never settle

    @classmethod
    def of(cls, schedule: Schedule) -> "_Timing":
        n, order, issued = schedule.n, schedule.order(), schedule.issued()
        if not isinstance(schedule, Timetable) or not n:
            return cls(order, issued, np.full(n, 1 / schedule.lag), order + 1, n)
        settled, places = schedule.n_settled, np.argsort(order)
        closes = np.maximum.reduceat(places, schedule.batches)
        closing = np.full(n, -1)
        closing[closes] = np.where(closes < settled, np.arange(len(closes)), -1)
        ends = np.full(n, n - 1)
        ends[:settled] = schedule.times.searchsorted(schedule.times, "right") - 1
        read_at = np.flatnonzero((closing >= 0) | (ends == np.arange(n)))
        steps, issued = closing[read_at], np.searchsorted(schedule.batches, issued[read_at])
        weights = np.full(len(closes) + 1, 1 / schedule.lag)
        if (issued - np.cumsum(steps >= 0) + (steps >= 0)).max() > schedule.lag:
            capacity, first = Capacity(schedule.lag), 0
            for step, stop in zip(steps.tolist(), issued.tolist(), strict=True):
                weights[first:stop] = [capacity.take() for _ in range(first, stop)]
                if step >= 0:
                    capacity.release(float(weights[step]))
                first = stop
        readings = np.searchsorted(read_at, ends, "right")
        return cls(steps, issued, weights, readings, int(np.searchsorted(read_at, settled)))


def _per_step(values: NDArray[Any], schedule: Timetable) -> NDArray[Any]:
    """Sums over the rows of each step, and a last, empty step."""
    return np.pad(np.add.reduceat(values, schedule.batches, axis=1), [(0, 0), (0, 1)])


@attrs.frozen(eq=False)
class Steps:
    """Sums per series and step, of shape (series, step)."""

    at_issue: Sums  #: over the rows with both forecasts
    settled: Sums  #: over those of them that are not void
    counts: Ints
    rate: Floats
    timing: _Timing

    @classmethod
    def of(cls, score: Score, data: Data, keep: Mask | bool = True) -> "Steps":
        """The steps of `data`, leaving out rows where `keep`, of shape (series, row), is false."""
        outcomes, schedule = data.outcomes.T, data._schedule
        offered = data.condition.T & ~np.isnan(data.benchmark.T + data.challenger.T) & keep
        p, q = (np.where(offered, x.T, 0.5) for x in (data.benchmark, data.challenger))
        if_no, if_yes = (d.reshape(p.shape) for d in differences(score, p.ravel(), q.ravel()))
        for series, row in np.argwhere(~np.isfinite(if_yes - if_no))[:1]:
            raise InfiniteScoreError.of(score, data._position(row, series))
        known = offered & ~np.isnan(outcomes)
        settled = at_issue = Sums.of(if_no, if_yes, (p + q) / 2, np.nan_to_num(outcomes))
        if (known != offered).any():
            settled = Sums(*(x * known for x in at_issue))
        counts = known.astype(np.int64)
        if isinstance(schedule, Timetable) and schedule.n:
            counts = _per_step(counts, schedule)
            at_issue = Sums(*(_per_step(x, schedule) for x in at_issue))
            settled = Sums(*(_per_step(x, schedule) for x in settled))
        return cls(
            at_issue, settled, counts, factors.rates(score, schedule.lag), _Timing.of(schedule)
        )

    def reversed(self) -> "Steps":
        return attrs.evolve(
            self, at_issue=self.at_issue.reversed(), settled=self.settled.reversed()
        )

    def _factors(self, steps: Ints | slice, is_open: bool = False) -> Floats:
        formula = factors.least_log_factors if is_open else factors.log_factors
        sums = Sums(*(x[:, steps] for x in (self.at_issue if is_open else self.settled)))
        return formula(self.rate[:, None, None], self.timing.weights[steps], sums)

    def _spans(self, start: int, stop: int) -> Iterator[slice]:
        length = max(_BLOCK // len(self.counts), 16)
        return (slice(at, min(at + length, stop)) for at in range(start, stop, length))

    def _total(self, steps: Ints, is_open: bool = False) -> Floats:
        total = np.zeros((len(self.rate), len(self.counts)))
        for span in self._spans(0, len(steps)):
            total += self._factors(steps[span], is_open).sum(axis=-1)
        return total

    def _products(self, count_open: bool = True) -> Iterator[tuple[slice, Floats]]:
        """Blocks of the log products after each reading, of shape (rate, series, reading)."""
        order, issued = self.timing.order, self.timing.issued
        count_open = count_open and bool((issued > np.cumsum(order >= 0)).any())
        carried, first = self._total(order[:0]), 0
        for span in self._spans(0, len(order)):
            logs = self._factors(order[span])
            if count_open:
                logs -= self._factors(order[span], is_open=True)
                for new in self._spans(first, issued[span.stop - 1]):
                    # Each new step counts from the first reading after its issue.
                    due = np.searchsorted(issued[span], np.arange(new.start, new.stop), "right")
                    starts = np.flatnonzero(np.diff(due, prepend=-1))
                    least = self._factors(new, is_open=True)
                    if len(starts) < len(due):
                        least = np.add.reduceat(least, starts, axis=-1)
                    if due[-1] - due[0] + 1 == len(starts):
                        logs[..., due[0] : due[-1] + 1] += least
                    else:
                        logs[..., due[starts]] += least
                first = issued[span.stop - 1]
            logs[..., 0] += carried
            np.cumsum(logs, axis=-1, out=logs)
            carried = logs[..., -1].copy()
            yield span, logs

    def log_path(self, count_open: bool = True) -> Floats:
        """The log e-process per series and settlement, with open steps at their worst or at 1."""
        path = np.zeros((len(self.counts), len(self.timing.order) + 1))
        for span, logs in self._products(count_open):
            path[:, 1:][:, span] = np.where(logs.any(axis=0), factors.log_mixture(logs), 0.0)
        return path[:, self.timing.readings]

    def final_interval(self, alpha: float) -> Interval:
        """The last interval of each series."""
        order = self.timing.order[: self.timing.n_settled]
        issued = self.timing.issued[len(order) - 1] if len(order) else 0
        still_open = np.delete(np.arange(issued), order[order >= 0])
        logs = [s._total(order) + s._total(still_open, True) for s in (self, self.reversed())]
        totals = Sums(*(x[:, order].sum(axis=1) for x in self.settled))
        count = self.counts[:, order].sum(axis=1)
        return factors.interval(self.rate, np.stack(logs, axis=1), totals, count, alpha)

    def intervals(self, alpha: float) -> Floats:
        """Estimate, lower and upper bound, of shape (3, series, settlement)."""
        order = self.timing.order
        *totals, counts = (x[:, order].cumsum(axis=1) for x in (*self.settled, self.counts))
        result = np.empty((3, len(self.counts), len(order) + 1))
        result[:, :, 0] = [[0.0], [-np.inf], [np.inf]]
        sides = zip(self._products(), self.reversed()._products(), strict=True)
        for (span, logs), (_, reverse) in sides:
            sums, both = Sums(*(x[:, span] for x in totals)), np.stack([logs, reverse], axis=1)
            found = factors.interval(self.rate, both, sums, counts[:, span], alpha)
            result[:, :, 1:][:, :, span] = found.estimate, found.lower, found.upper
        return result[:, :, self.timing.readings]
