"""The exact confidence sequence on arrays: rows are summed into steps, whose factors multiply.

The log products have the shape (rate, side, series, checkpoint). They are worked out a block of
checkpoints at a time, so that memory does not grow with the number of rates.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple, Self

import attrs
import numpy as np

from betcast.confidence_sequences import exact
from betcast.confidence_sequences.base import BoundedValues, Totals, first_mean, sums_before
from betcast.confidence_sequences.exact import OverlapWeights, RateGrid, SequenceState
from betcast.core import progress
from betcast.core.columns import compact
from betcast.core.errors import first_index
from betcast.core.estimand import Estimand
from betcast.core.types import Array, Floats, Index, Ints, Mask
from betcast.inputs.data import Data
from betcast.timing.schedule import Schedule, Timetable

#: The number of values in a block, chosen so that its arrays fit in the cache.
_BLOCK = 100_000
#: The number of checkpoints that share one ceiling on their products.
_GROUP = 64
#: A term whose log is this far below another's is lost to rounding when the two are added.
_NEGLIGIBLE = 37.0


class _Checkpoints(NamedTuple):
    """The moments at which the products change: when a step closes, and at the end of each time.

    Attributes:
        closing: Per checkpoint, the step that closes. If none does it is −1, an empty step.
        n_issued: After 0, 1, 2, … checkpoints, how many steps have been issued.
        n_passed: After 0, 1, 2, … settlements, the checkpoints up to the end of that time.
        weights: Per step, its weight.
    """

    closing: Ints
    n_issued: Ints
    n_passed: Ints
    weights: Floats


def _checkpoints(schedule: Schedule) -> _Checkpoints:
    n, closing, n_issued = schedule.n, schedule.order(), schedule.issued()
    n_passed, weights = schedule.ends_of_times() + 1, np.broadcast_to(1 / schedule.lag, n)
    if schedule.multiplies:  # each row is a step of its own, and none overlaps another
        n_issued, weights = closing + 1, np.ones(n)
    elif isinstance(schedule, Timetable) and n:
        closes = np.maximum.reduceat(np.argsort(closing), schedule.batches)
        closing = np.full(n, -1)
        closing[closes] = np.where(closes < schedule.n_settled, np.arange(len(closes)), -1)
        places = np.flatnonzero((closing >= 0) | (n_passed == np.arange(1, n + 1)))
        closing, n_passed = closing[places], places.searchsorted(n_passed)
        n_issued = schedule.batches.searchsorted(n_issued[places])
        weights = np.full(len(closes) + 1, 1 / schedule.lag)
        if (n_issued - np.cumsum(closing >= 0) + (closing >= 0)).max() > schedule.lag:
            shared, first = OverlapWeights(schedule.lag), 0
            for step, stop in zip(closing.tolist(), n_issued.tolist(), strict=True):
                weights[first:stop] = [shared.take() for _ in range(first, stop)]
                if step >= 0:
                    shared.release(float(weights[step]))
                first = stop
    return _Checkpoints(closing, np.append(0, n_issued), np.append(0, n_passed), weights)


def _per_step(values: Array, schedule: Schedule) -> Floats:
    """The sums over the rows of each step. A timetable gets a last, empty step, which is −1."""
    if not isinstance(schedule, Timetable) or not schedule.n:
        return values
    sums = np.zeros((len(values), len(schedule.batches) + 1))
    sums[:, :-1] = np.add.reduceat(values, schedule.batches, axis=1, dtype=float)
    return sums


def _first_half_range(half_ranges: Floats, schedule: Schedule) -> Floats:
    """The half range of the first step that has one, or of its mean row if rows are independent."""
    totals = _per_step(half_ranges, schedule)
    sizes = _per_step(np.sign(half_ranges), schedule) if schedule.multiplies else np.sign(totals)
    return first_mean(totals, sizes, default=1.0)


def _lowered_divisors(half_ranges: Floats, schedule: Schedule, unit: float) -> Floats:
    """The divisor of each series and step, where steps have several rows."""
    divisors = np.ones(half_ranges.shape)
    sizes = np.diff(schedule.first_rows(), append=[schedule.n, schedule.n])
    is_large = (sizes > 1) & (half_ranges > exact.LARGE_STEP * unit)
    for series in np.flatnonzero(is_large.any(axis=1)):
        divisor, earlier = 1.0, 0.0
        for step, half_range in enumerate(half_ranges[series].tolist()):
            divisor, earlier = exact.next_divisor(divisor, earlier, half_range, sizes[step], unit)
            divisors[series, step] = divisor
    return divisors


def _add_from_issue(logs: Floats, least: Floats, first: int, n_issued: Ints) -> None:
    """Add the `least` factor of each step from `first` on to the checkpoint after its issue."""
    due = np.searchsorted(n_issued, first + np.arange(least.shape[-1]), "right")
    if (due[1:] == due[:-1]).any():
        due, starts = np.unique(due, return_index=True)
        least = np.add.reduceat(least, starts, axis=-1)
    logs[..., compact(due)] += least


@attrs.frozen(eq=False, slots=False)
class ArrayMixture:
    """The mixture e-process of some series, and the confidence sequence that follows from it.

    The arrays have the shape (series, step).

    Attributes:
        at_issue: The sums over the rows that have all their forecasts.
        settled: The totals of those that did not turn out to be void.
        divisors: What each step's values are divided by. If the estimand has no unit, that is the
            first half range, so that no result depends on the unit of the data.
        grid: The rates.
        checkpoints: When the steps are issued and closed.
        is_two_sided: False if only the side of the lower bound is worked out.
    """

    at_issue: BoundedValues
    settled: Totals
    divisors: Floats
    grid: RateGrid
    checkpoints: _Checkpoints
    is_two_sided: bool = True

    @classmethod
    def from_rows(
        cls, estimand: Estimand, rows: BoundedValues, data: Data, keep: Mask | bool = True
    ) -> Self:
        """Sum `rows`, of shape (series, row), into steps. Only those that are to `keep` count."""
        schedule, unit, weights = data.schedule, estimand.unit, None
        if not np.all(keep):
            rows = BoundedValues(*np.where(keep, rows, np.nan))
        is_offered = ~np.isnan(rows.low)
        if index := first_index(is_offered & ~np.isfinite(rows.half_range)):
            raise estimand.unbounded(data.position(*index[::-1]))
        if data.weights is not None:
            weights = np.where(is_offered, data.weights.T, 0.0)
            per_step = _per_step(weights, schedule), _per_step(is_offered, schedule)
            weights /= first_mean(*per_step, default=1.0)[:, None]
        settled = Totals.per_row(rows, False, schedule.forfeited, weights)
        has_voids = (is_offered & (settled.count == 0)).any()
        at_issue = (Totals.per_row(rows, True, None, weights) if has_voids else settled).sums
        units = np.ones(1) if unit else _first_half_range(at_issue.half_range, schedule)
        divisors = np.broadcast_to(units[:, None], (len(is_offered), schedule.n + 1))
        if not schedule.multiplies:
            settled = settled.map(lambda column: _per_step(column, schedule))
            at_issue = BoundedValues(*(_per_step(column, schedule) for column in at_issue))
            if unit and schedule.has_batches:
                divisors = _lowered_divisors(at_issue.half_range, schedule, unit)
        grid = RateGrid.for_unit(unit, schedule.lag)
        return cls(at_issue, settled, divisors, grid, _checkpoints(schedule))

    @property
    def rates(self) -> Floats:
        return self.grid.values[:, None, None, None]

    def _sums(self, steps: Index, is_open: bool = False) -> BoundedValues:
        """The sums of these steps for each side, before they are divided."""
        if is_open:
            sums = BoundedValues(*(column[:, steps] for column in self.at_issue))
            return sums.both_sides() if self.is_two_sided else sums
        totals = self.settled.map(lambda column: column[:, steps])
        return totals.both_sides() if self.is_two_sided else totals.sums

    def log_factors(self, steps: Index, is_open: bool = False) -> Floats:
        weights = self.checkpoints.weights[steps]
        weights = weights[:1] if (weights == weights[0]).all() else weights
        sums = self._sums(steps, is_open).over(self.divisors[:, steps])
        return exact.log_factors(self.rates, weights, sums, is_open)

    def _latest_divisors(self, n_passed: Index | int) -> Floats:
        """After so many checkpoints, the divisor of the latest step that has been issued."""
        return self.divisors[:, self.checkpoints.n_issued[n_passed] - 1]

    @cached_property
    def _lowering_costs(self) -> Floats:
        """The cost of lowered rates after 0, 1, 2, … checkpoints, per side and series."""
        closing = self.checkpoints.closing
        if (self.divisors == self.divisors[:, :1]).all():
            return np.broadcast_to(0.0, len(closing) + 1)
        high, latest = self._sums(closing).high, self._latest_divisors(slice(None))
        earlier = exact.lowering_cost(sums_before(high)[..., :-1], latest[:, :-1], latest[:, 1:])
        closed_now = exact.lowering_cost(high, self.divisors[:, closing], latest[:, 1:])
        return sums_before(earlier + closed_now)

    @property
    def block_length(self) -> int:
        n_products = len(self.grid.values) * (1 + self.is_two_sided) * len(self.divisors)
        return max(_BLOCK // n_products, 16)

    def _blocks(self, start: int, stop: int) -> Iterator[slice]:
        for first in range(start, stop, self.block_length):
            yield slice(first, min(first + self.block_length, stop))

    def _log_product(self, steps: Ints, is_open: bool = False) -> Floats:
        """The log product of these steps' factors, of shape (rate, side, series)."""
        total = np.zeros((len(self.grid.values), 1 + self.is_two_sided, len(self.divisors)))
        for block in self._blocks(0, len(steps)):
            total += self.log_factors(compact(steps[block]), is_open).sum(axis=-1)
        return total

    def running_products(
        self, count_open: bool = True, n_rates: Ints | None = None
    ) -> Iterator[tuple[slice, Floats]]:
        """Blocks of the log products. Each comes with the numbers of checkpoints that have passed.

        With `n_rates`, a block has only as many rates as that gives for its first checkpoint.
        """
        closing, n_issued, *_ = self.checkpoints
        count_open = count_open and bool((n_issued[1:] > np.cumsum(closing >= 0)).any())
        mixture, carried, start = self, self._log_product(closing[:0]), 0
        while start < len(closing):
            if n_rates is not None and n_rates[start] < len(carried):
                carried = carried[: n_rates[start]]
                grid = self.grid._replace(values=self.grid.values[: len(carried)])
                mixture = attrs.evolve(self, grid=grid)
            # The first block is short, because most rates drop out early.
            stop = min(start + (mixture.block_length if start else _GROUP), len(closing))
            steps, passed = compact(closing[start:stop]), slice(start + 1, stop + 1)
            logs = mixture.log_factors(steps)
            if count_open:
                mixture.add_open_steps(logs, steps, n_issued[start], n_issued[passed])
            logs[..., 0] += carried
            np.cumsum(logs, axis=-1, out=logs)
            carried, start = logs[..., -1].copy(), stop
            if (costs := self._lowering_costs[..., passed]).any():
                logs -= mixture.rates * costs
            progress.reach(stop / len(closing))
            yield passed, logs

    def add_open_steps(self, logs: Floats, closing: Index, first: int, n_issued: Ints) -> None:
        """Add the least factors of the steps from `first` on, and remove those of closing steps."""
        # Steps that close in order are mostly the ones that were just issued, so one pass will do.
        if isinstance(closing, slice) and n_issued[-1] - closing.start <= 2 * len(n_issued):
            least = self.log_factors(slice(closing.start, n_issued[-1]), is_open=True)
            logs -= least[..., : len(n_issued)]
            _add_from_issue(logs, least[..., first - closing.start :], first, n_issued)
            return
        logs -= self.log_factors(closing, is_open=True)
        for block in self._blocks(first, n_issued[-1]):
            _add_from_issue(logs, self.log_factors(block, is_open=True), block.start, n_issued)

    def _ceilings(self) -> Floats:
        """For each rate, series and group of checkpoints, a bound on all the group's log products.

        No log factor exceeds rate × value. The factors of steps above their centre are concave in
        their weights and sums, so they add up to no more than the factor of their totals.
        """
        steps, rates = compact(self.checkpoints.closing), self.grid.values[:, None, None]
        sums = self._sums(steps).over(self.divisors[:, steps])
        weights = self.checkpoints.weights[steps]
        is_up = (sums.value > sums.centre) & (weights > 0)

        def grouped(values: Floats) -> Floats:
            return np.add.reduceat(values, range(0, len(weights), _GROUP), axis=1)

        ups = BoundedValues(*(grouped(column * is_up) for column in sums))
        most = exact.log_factors(rates, grouped(weights * is_up), ups)
        most += rates * grouped(sums.value * ~is_up)
        return np.asarray(most.cumsum(axis=-1) - most + rates * grouped(np.maximum(sums.value, 0)))

    def n_rates_needed(self) -> Ints:
        """Per checkpoint, how many rates can still affect the mixture. Large rates lose fast."""
        sizes = abs(self.at_issue.low) + abs(self.at_issue.high)
        total_size = (sizes / self.divisors[:, : sizes.shape[1]]).sum(axis=1, keepdims=True)
        # The term of the smallest rate, and so the mixture, never falls below this floor.
        floor = self.grid.log_prior[0] - 3 * self.grid.values[0] * total_size
        is_needed = ~(self._ceilings() < floor - _NEGLIGIBLE).all(axis=1)
        counts = (is_needed * np.arange(1, len(is_needed) + 1)[:, None]).max(axis=0)
        return np.maximum.accumulate(counts[::-1])[::-1].repeat(_GROUP)

    def log_path(self, count_open: bool = True) -> Floats:
        """The log e-process against Σδ ≤ 0, of shape (series, settlement).

        Open steps count at their least possible factor, or as 1 if `count_open` is false.
        """
        lower = attrs.evolve(self, is_two_sided=False)
        path = np.zeros((len(self.divisors), len(self.checkpoints.n_issued)))
        for passed, logs in lower.running_products(count_open, lower.n_rates_needed()):
            has_begun = logs[-1] != 0
            path[:, passed] = np.where(has_begun, exact.log_mixture(self.grid, logs), 0.0)[0]
        return path[:, self.checkpoints.n_passed[1:]]

    def states(self, *n_settled: int) -> Iterator[SequenceState]:
        """The states after so many settlements, which must be in ascending order."""
        closing, n_issued, n_passed, weights = self.checkpoints
        log_products, done = self._log_product(closing[:0]), 0
        for count in n_passed[list(n_settled)]:
            log_products, done = log_products + self._log_product(closing[done:count]), count
            closed = closing[:count]
            is_open = np.ones(n_issued[count] + 1, dtype=bool)
            is_open[closed] = is_open[-1] = False
            yield SequenceState(
                grid=self.grid,
                closed=log_products,
                open=self._log_product(np.flatnonzero(is_open), is_open=True),
                lowering_costs=self._lowering_costs[..., count],
                totals=self._totals(compact(closed)),
                weightless=self._totals(closed[weights[closed] == 0]).sums,
                divisor=self._latest_divisors(count),
            )

    def _totals(self, steps: Index) -> Totals:
        return self.settled.map(lambda column: column[:, steps].sum(axis=1))

    def intervals(self, alpha: float) -> Floats:
        """The estimate, lower and upper bound per series, after 0, 1, 2, … settlements."""
        closing, n_issued, n_passed, _ = self.checkpoints
        running = self.settled.map(lambda column: sums_before(column[:, compact(closing)]))
        bounds = np.empty((3, len(self.divisors), len(n_issued)))
        bounds[..., 0] = [[0.0], [-np.inf], [np.inf]]
        for passed, logs in self.running_products():
            totals = Totals(*(column[:, passed] for column in running))
            divisors = self._latest_divisors(passed)
            bounds[..., passed] = exact.interval(self.grid, logs, totals, divisors, alpha)
        return bounds[..., n_passed]
