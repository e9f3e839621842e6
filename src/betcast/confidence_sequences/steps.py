"""The average comparison on arrays: rows are gathered into steps, and their factors multiplied."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial

import attrs
import numpy as np

from betcast.confidence_sequences import factors
from betcast.confidence_sequences.factors import Capacity, Forfeits, Rates, Sums
from betcast.confidence_sequences.sequence_state import SequenceState
from betcast.core import progress
from betcast.core.columns import compact
from betcast.core.estimand import Estimand
from betcast.core.types import Array, Floats, Index, Ints, Mask
from betcast.inputs.data import Data
from betcast.timing.schedule import Schedule, Timetable

#: Values in a block, chosen so that its arrays fit in the cache.
_BLOCK = 100_000
#: Readings that share one ceiling on their products.
_GROUP = 64
#: A term this far below another's log is lost when the two are added.
_LOST = 37.0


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
        if schedule.multiplies:
            return cls(
                order, order + 1, np.ones(n), schedule.ends_of_times() + 1, schedule.n_settled
            )
        if not isinstance(schedule, Timetable) or not n:
            return cls(order, issued, np.broadcast_to(1 / schedule.lag, n), order + 1, n)
        settled, places = schedule.n_settled, np.argsort(order)
        closes = np.maximum.reduceat(places, schedule.batches)
        closing = np.full(n, -1)
        closing[closes] = np.where(closes < settled, np.arange(len(closes)), -1)
        ends = schedule.ends_of_times()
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


def _enter(logs: Floats, least: Floats, first: int, issued: Ints) -> None:
    """Count the steps from `first` on, each from the first reading after its issue."""
    due = np.searchsorted(issued, first + np.arange(least.shape[-1]), "right")
    if (due[1:] == due[:-1]).any():
        due, starts = np.unique(due, return_index=True)
        least = np.add.reduceat(least, starts, axis=-1)
    logs[..., compact(due)] += least


def _sum_over(steps: Index, values: Floats) -> Floats:
    return np.asarray(values[:, steps].sum(axis=1))


def _per_step(values: Array, schedule: Timetable) -> Array:
    """Sums over the rows of each step, and a last, empty step."""
    return np.pad(np.add.reduceat(values, schedule.batches, axis=1, dtype=float), [(0, 0), (0, 1)])


def _first_half_range(halves: Floats, schedule: Schedule) -> Floats:
    """That of the first step that has one; of its mean row, if rows count one by one."""
    if isinstance(schedule, Timetable):
        rows = _per_step((halves > 0) * 1.0, schedule) if schedule.multiplies else 1.0
        halves = _per_step(halves, schedule) / np.maximum(rows, 1)
    first = halves[np.arange(len(halves)), np.argmax(halves > 0, axis=1)]
    return np.where(first > 0, first, 1.0)


def _rate_divisors(half_ranges: Floats, schedule: Schedule, unit: float) -> Floats | None:
    """The `rate_divisor` of each series and step, or None if the rates are never lowered."""
    divisors = np.ones(half_ranges.shape)
    is_batch = np.append(np.diff(schedule.first_rows(), append=schedule.n) > 1, False)
    is_large = is_batch & (half_ranges > factors.LARGE_STEP * unit)
    for series in np.flatnonzero(is_large.any(axis=1)):
        divisor, earlier = 1.0, 0.0
        for step, half_range in enumerate(half_ranges[series].tolist()):
            if is_batch[step]:
                divisor = factors.rate_divisor(divisor, half_range, earlier, unit)
            divisors[series, step] = divisor
            earlier += half_range / divisor
    return divisors if (divisors > 1).any() else None


def _relative(weights: Floats, offered: Mask, schedule: Schedule) -> Floats:
    """The weights over their mean in the first step, which is known before any is used."""
    totals, counts = (weights := np.where(offered, weights, 0.0)), offered.astype(float)
    if isinstance(schedule, Timetable):
        totals, counts = _per_step(totals, schedule), _per_step(counts, schedule)
    first = np.arange(len(counts)), np.argmax(counts > 0, axis=1)
    return np.asarray(
        weights / np.where(counts[first] > 0, totals[first] / counts[first], 1)[:, None]
    )


@attrs.frozen(eq=False, slots=False)
class Steps:
    """Sums per series and step, of shape (series, step)."""

    at_issue: Sums  #: over the rows with all their forecasts
    settled: Sums  #: over those of them that are not void
    counts: Floats  #: of those rows, or the sums of their weights
    forfeits: Forfeits | None
    rates: Rates
    units: Floats  #: per series, what the sums have been divided by
    timing: _Timing
    #: What the rates are divided by at each step, if any step is large enough to lower them.
    divisors: Floats | None = None
    #: For the upper bound the forecasters change places, and lost rows count at their greatest.
    is_reversed: bool = False

    @classmethod
    def of(cls, estimand: Estimand, rows: Sums, data: Data, keep: Mask | bool = True) -> "Steps":
        """The steps of a `Tally`'s rows, leaving out those where `keep` is false."""
        schedule, offered = data.schedule, (rows.low == rows.low) & keep
        for series, row in np.argwhere(offered & ~np.isfinite(rows.high - rows.low))[:1]:
            raise estimand.unbounded(data.position(row, series))
        known = offered & (rows.value == rows.value)
        sizes: Floats | float = 1.0
        if data.weights is not None and schedule.n:
            sizes = _relative(data.weights.T, offered, schedule)
            rows = Sums(*(x * sizes for x in rows))
        lost: list[Floats] = []
        if schedule.forfeited is not None and (is_lost := offered & schedule.forfeited).any():
            lost = [np.where(is_lost, x, 0.0) for x in (rows.low, rows.high, sizes)]
            rows, known = (
                rows._replace(value=np.where(is_lost, rows.low, rows.value)),
                known | is_lost,
            )
        settled = at_issue = rows if known.all() else Sums(*np.where(known, rows, 0.0))
        if (known != offered).any():
            at_issue = Sums(settled.value, *np.where(offered, rows[1:], 0.0))
        units = np.ones(len(known))
        if estimand.unit is None and schedule.n:
            units = _first_half_range(at_issue.half_range, schedule)

        def gathered(values: Array, is_count: bool = False) -> Floats:
            if isinstance(schedule, Timetable) and schedule.n and not schedule.multiplies:
                values = _per_step(values, schedule)
            return values if is_count or estimand.unit is not None else values / units[:, None]

        forfeits = None
        if lost:
            forfeits = Forfeits(gathered(lost[0]), gathered(lost[1]), gathered(lost[2], True))
        at_issue, settled = (Sums(*map(gathered, sums)) for sums in (at_issue, settled))
        rates, counts = (
            Rates.of(estimand.unit, schedule.lag),
            gathered(known if data.weights is None else known * sizes, True),
        )
        timing, divisors = _Timing.of(schedule), None
        if estimand.unit is not None and schedule.has_batches and not schedule.multiplies:
            divisors = _rate_divisors(at_issue.half_range, schedule, estimand.unit)
        return cls(at_issue, settled, counts, forfeits, rates, units, timing, divisors)

    def reversed(self) -> "Steps":
        return attrs.evolve(self, is_reversed=True)

    def sums_of(self, steps: Index, is_open: bool = False) -> Sums:
        """As this side counts them."""
        sums = Sums(*(x[:, steps] for x in (self.at_issue if is_open else self.settled)))
        if self.is_reversed and self.forfeits is not None and not is_open:
            sums = Forfeits(*(x[:, steps] for x in self.forfeits)).at_most(sums)
        return sums.reversed() if self.is_reversed else sums

    def _totals(self, add: Callable[[Floats], Floats]) -> tuple[Sums, Floats, Forfeits | None]:
        forfeits = self.forfeits and Forfeits(*map(add, self.forfeits))
        return Sums(*map(add, self.settled)), add(self.counts), forfeits

    def factors_of(self, steps: Index, is_open: bool = False) -> Floats:
        formula = factors.least_log_factors if is_open else factors.log_factors
        sums, weights = self.sums_of(steps, is_open), self.timing.weights[steps]
        weights = weights[:1] if (weights == weights[0]).all() else weights
        return formula(self._rates_at(steps), weights, sums)

    def _rates_at(self, steps: Index) -> Floats:
        rates = self.rates.values[:, None, None]
        return rates if self.divisors is None else rates / self.divisors[:, steps]

    @cached_property
    def _latest_divisors(self) -> Floats:
        """Per series and reading, the divisor of the latest step that has been issued."""
        if self.divisors is None:
            return np.broadcast_to(1.0, (len(self.counts), len(self.timing.order)))
        return self.divisors[:, self.timing.issued - 1]

    @cached_property
    def lowering_costs(self) -> Floats:
        """Per series and reading, Σ (1 / D_s − 1 / D) b_s over the closed steps.

        D_s is a step's divisor, D the latest one, and b_s the step's greatest value. The log
        products lose this much per unit of rate, and then depend on the plain sum of expectations.
        """
        assert self.divisors is not None
        order = self.timing.order
        greatest = self.sums_of(order).high
        at_own_rates = (greatest / self.divisors[:, order]).cumsum(axis=1)
        return np.asarray(at_own_rates - greatest.cumsum(axis=1) / self._latest_divisors)

    @property
    def block_length(self) -> int:
        return max(_BLOCK // (len(self.counts) * len(self.rates.values)), 16)

    def _spans(self, start: int, stop: int) -> Iterator[slice]:
        return (
            slice(at, min(at + self.block_length, stop))
            for at in range(start, stop, self.block_length)
        )

    def total(self, steps: Ints, is_open: bool = False) -> Floats:
        """The log product of these steps, of shape (rate, series)."""
        total = np.zeros((len(self.rates.values), len(self.counts)))
        for span in self._spans(0, len(steps)):
            total += self.factors_of(compact(steps[span]), is_open).sum(axis=-1)
        return total

    def products(
        self, count_open: bool = True, live: Ints | None = None
    ) -> Iterator[tuple[slice, Floats]]:
        """Blocks of the log products after each reading, of shape (rate, series, reading).

        With `live`, a block has only as many of the rates as that gives for its first reading.
        """
        order, issued = self.timing.order, self.timing.issued
        count_open = count_open and bool((issued > np.cumsum(order >= 0)).any())
        steps, carried, span = self, self.total(order[:0]), slice(0, 0)
        while span.stop < len(order):
            first = issued[span.stop - 1] if span.stop else 0
            if live is not None and live[span.stop] < len(carried):
                carried = carried[: live[span.stop]]
                steps = attrs.evolve(self, rates=self.rates.first(len(carried)))
            length = steps.block_length if span.stop else _GROUP  # most rates are lost early
            span = slice(span.stop, min(span.stop + length, len(order)))
            logs = steps.factors_of(compact(order[span]))
            if count_open:
                steps.count_open(logs, span, first)
            logs[..., 0] += carried
            np.cumsum(logs, axis=-1, out=logs)
            carried = logs[..., -1].copy()
            if self.divisors is not None:
                logs -= steps.rates.values[:, None, None] * self.lowering_costs[:, span]
            progress.reach(span.stop / len(order))
            yield span, logs

    def count_open(self, logs: Floats, span: slice, first: int) -> None:
        """Add to the readings' factors the steps from `first` on, and take out those that close."""
        closing, issued = compact(self.timing.order[span]), self.timing.issued[span]
        if isinstance(closing, slice) and issued[-1] - closing.start <= 2 * len(issued):
            least = self.factors_of(slice(closing.start, issued[-1]), is_open=True)
            logs -= least[..., : len(issued)]
            _enter(logs, least[..., first - closing.start :], first, issued)
            return
        logs -= self.factors_of(closing, is_open=True)
        for new in self._spans(first, issued[-1]):
            _enter(logs, self.factors_of(new, is_open=True), new.start, issued)

    def _ceilings(self) -> Floats:
        """For each rate, series and group of readings, a log product that none of them exceeds.

        No log factor exceeds rate × value. Those of steps above their centre are concave in their
        weights and sums, and so add up to no more than the factor of their totals.
        """
        order, rate = compact(self.timing.order), self.rates.values[:, None, None]
        sums, weights = self.sums_of(order), self.timing.weights[order]
        if self.divisors is not None:
            sums = sums.over(self.divisors[:, order])
        is_up, starts = (sums.value > sums.centre) & (weights > 0), range(0, len(weights), _GROUP)

        def totals(values: Floats) -> Floats:
            return np.add.reduceat(values, starts, axis=1)

        most = factors.log_factors(
            rate, totals(weights * is_up), Sums(*(totals(x * is_up) for x in sums))
        )
        most += rate * totals(sums.value * ~is_up)
        return np.asarray(most.cumsum(axis=-1) - most + rate * totals(np.maximum(sums.value, 0)))

    def _live_rates(self) -> Ints:
        """Per reading, how many rates can still show in the mixture. The larger ones lose fast."""
        rates, at_issue = self.rates, self.at_issue
        sizes = (abs(at_issue.low) + abs(at_issue.high)).sum(axis=1, keepdims=True)
        floor = rates.log_prior[0] - 3 * rates.values[0] * sizes  # under the first rate's term
        is_live = ~(self._ceilings() < floor - _LOST).all(axis=1)
        counts = (is_live * np.arange(1, len(is_live) + 1)[:, None]).max(axis=0)
        return np.maximum.accumulate(counts[::-1])[::-1].repeat(_GROUP)

    def log_path(self, count_open: bool = True) -> Floats:
        """The log e-process per series and settlement, with open steps at their worst or at 1."""
        path = np.zeros((len(self.counts), len(self.timing.order) + 1))
        for span, logs in self.products(count_open, self._live_rates()):
            has_begun = logs[-1] != 0
            mixed = factors.log_mixture(self.rates.first(len(logs)), logs)
            path[:, 1:][:, span] = np.where(has_begun, mixed, 0.0)
        return path[:, self.timing.readings]

    def _closed_by(self, places: int | None) -> Ints:
        timing = self.timing
        return timing.order[
            : timing.n_settled if places is None else places and timing.readings[places - 1]
        ]

    def standings(self, *moments: int | None) -> Iterator[SequenceState]:
        """After so many places of the path, which must not fall; None is its end."""
        sides, done = (self, self.reversed()), 0
        closed = np.zeros((len(self.rates.values), 2, len(self.counts)))
        for order in map(self._closed_by, moments):
            closed = closed + np.stack([x.total(order[done:]) for x in sides], axis=1)
            done, idle = len(order), order[(self.timing.weights == 0)[order]]
            issued = self.timing.issued[done - 1] if done else 0
            is_open = np.ones(issued + 1, dtype=bool)
            is_open[order] = is_open[-1] = False
            still_open = np.flatnonzero(is_open)
            sums, count, lost = self._totals(partial(_sum_over, compact(order)))
            open_logs = np.stack([x.total(still_open, True) for x in sides], axis=1)
            divisor = np.ones(len(count))
            if self.divisors is not None and done:
                divisor = self._latest_divisors[:, done - 1]
                costs = np.array([side.lowering_costs[:, done - 1] for side in sides])
                open_logs -= self.rates.values[:, None, None] * costs
            yield SequenceState(
                rates=self.rates,
                closed=closed,
                one_off=open_logs,
                idle=np.array([x.sums_of(idle).low.sum(axis=1) for x in sides]) / divisor,
                sums=sums.over(divisor),
                count=count,
                lost=lost and lost.over(divisor),
                units=self.units * divisor,
            )

    def intervals(self, alpha: float) -> Floats:
        """Estimate, lower and upper bound, of shape (3, series, settlement)."""
        order = self.timing.order
        sums, counts, forfeits = self._totals(lambda x: x[:, order].cumsum(axis=1))
        result = np.empty((3, len(self.counts), len(order) + 1))
        result[:, :, 0] = [[0.0], [-np.inf], [np.inf]]
        sides = zip(self.products(), self.reversed().products(), strict=True)
        for (span, logs), (_, reverse) in sides:
            divisors, both = self._latest_divisors[:, span], np.stack([logs, reverse], axis=1)
            part = Sums(*(x[:, span] for x in sums)).over(divisors)
            lost = forfeits and Forfeits(*(x[:, span] for x in forfeits)).over(divisors)
            found = factors.interval(self.rates, both, part, counts[:, span], lost, alpha)
            result[:, :, 1:][:, :, span] = found * (self.units[:, None] * divisors)
        return result[:, :, self.timing.readings]
