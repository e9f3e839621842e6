"""The average comparison, one row at a time."""

import math
import operator
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np

from betcast.confidence_sequences import factors
from betcast.confidence_sequences.factors import Capacity, Forfeits, Rates, Sums
from betcast.confidence_sequences.running_sample import ClosedStep, RunningSample
from betcast.confidence_sequences.sequence_state import SequenceState
from betcast.core.saved import OPTIONAL, saved_as
from betcast.core.types import Floats, Mask, Term

#: The fields of `Sums`, as floats.
Four: TypeAlias = tuple[float, ...]
_NOTHING, _NO_FORFEITS = (0.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
#: Factors are worked out for this many steps together, which takes little longer than for one.
_AT_ONCE = 128


def _plus(first: Sequence[float], second: Sequence[float]) -> Four:
    return tuple(map(operator.add, first, second))


class Totals(NamedTuple):
    """Sums over some rows. As columns of a table, in this order, they have an entry for each."""

    count: Term  #: of the rows that are part of the average; once they settle, and are not void
    value: Term
    low: Term
    high: Term
    centre: Term
    lost_low: Term
    lost_high: Term
    n_lost: Term

    @classmethod
    def of(cls, rows: Sums, is_open: Mask, is_lost: Mask) -> "Totals":
        """Per row, from `Sums` with NaN for what a row lacks. A lost one stands at its least."""
        is_lost = is_lost & ~np.isnan(rows.low)
        value = np.where(is_lost, rows.low, np.where(is_open, 0.0, rows.value))
        counts = ~np.isnan(value) & ~np.isnan(rows.low)
        sums = np.where(counts, [value, rows.low, rows.high, rows.centre], 0.0)
        return cls._make([counts, *sums, *np.where(is_lost, [rows.low, rows.high], 0.0), is_lost])

    @property
    def sums(self) -> Four:
        return self.value, self.low, self.high, self.centre

    @property
    def forfeits(self) -> tuple[float, ...]:
        return self.lost_low, self.lost_high, self.n_lost

    @property
    def observation(self) -> list[Term]:
        """The least and the greatest value, and the other fields of `Observations`."""
        greatest = self.value + (self.lost_high - self.lost_low)
        seen = [self.value - self.lost_low, self.count - self.n_lost]
        return [self.value, greatest, self.count, self.low, self.high, *seen]


@attrs.define
class OpenStep:
    """Rows that were issued together, of which some have not settled."""

    weight: float
    waiting: int = 0
    count: int = 0
    at_issue: Four = _NOTHING
    settled: Four = _NOTHING
    forfeits: tuple[float, ...] = _NO_FORFEITS
    divisor: float = 1.0  #: its `rate_divisor`, once no more rows can join it
    n_rows: int = 0  #: how many rows it was issued with


def _as_table(steps: dict[int, OpenStep]) -> Floats:
    def row(number: int, step: OpenStep) -> Four:
        sums = *step.at_issue, *step.settled, *step.forfeits
        return number, step.weight, step.waiting, step.count, *sums, step.divisor, step.n_rows

    return np.array([row(number, step) for number, step in steps.items()]).reshape(-1, 17)


def _from_table(table: Floats) -> dict[int, OpenStep]:
    number, weight, waiting, count = table.T[:4]
    sums = (zip(*part.tolist(), strict=True) for part in np.split(table.T[4:15], [4, 8]))
    counts = (x.astype(int).tolist() for x in (waiting, count))
    # Format version 2 lacks the last two columns, which then keep their defaults.
    later = (x.astype(kind).tolist() for x, kind in zip(table.T[15:], (float, int), strict=False))
    steps = map(OpenStep, weight.tolist(), *counts, *sums, *later)
    return dict(zip(number.astype(int).tolist(), steps, strict=True))


@attrs.define
class RunningAverage:
    """The state behind a monitor's interval."""

    rate: Floats
    capacity: Capacity
    logs: Floats  #: the log products of the closed steps, of shape (rate, side)
    totals: Four = _NOTHING
    count: int = 0
    steps: dict[int, OpenStep] = attrs.field(
        factory=dict, metadata=saved_as(_as_table, _from_table)
    )
    issued: int = 0  #: how many steps have been issued
    issued_by_settling: int = 0  #: the same when a row last settled, as of which the interval holds
    infinite: bool = False
    #: Whether the rates take their unit from the first step that has a range, and if they have.
    is_relative: bool = attrs.field(default=False, metadata=OPTIONAL)
    awaits_unit: bool = attrs.field(default=False, metadata=OPTIONAL)
    forfeits: tuple[float, ...] = attrs.field(default=_NO_FORFEITS, metadata=OPTIONAL)
    idle: Four = attrs.field(default=_NOTHING, metadata=OPTIONAL)  #: of closed steps of weight 0
    #: The `rate_divisor` of the latest step, and the half ranges so far, each over its own.
    divisor: float = attrs.field(default=1.0, metadata=OPTIONAL)
    half_ranges: float = 0.0
    #: For each side, what the log products lose per unit of rate because rates were lowered.
    lowering_costs: tuple[float, ...] = attrs.field(default=(0.0, 0.0), metadata=OPTIONAL)
    sample: RunningSample = attrs.field(factory=RunningSample)
    #: The weights and sums of closed steps that are not in `logs` yet.
    _closed: list[Four] = attrs.field(factory=list, init=False)

    @classmethod
    def start(cls, lag: int) -> "RunningAverage":
        average = cls(np.empty(0), Capacity(lag), np.empty(0))
        average.measure_in(1.0, lag)
        return average

    def measure_in(self, unit: float | None, lag: int) -> None:
        """Set the rates, before any row counts."""
        self.rate = Rates.of(unit, lag).values
        self.logs = np.zeros((len(self.rate), 2))
        self.is_relative = self.awaits_unit = unit is None

    def open(self, count: int, rows: Totals, joins: bool) -> None:
        """Take in that many rows, which begin a step unless each `joins` the last."""
        if not joins:
            self.steps[self.issued] = OpenStep(self.capacity.take())
            self.issued += 1
        step = self.steps[self.issued - 1]
        step.waiting += count
        step.n_rows += count
        step.at_issue = _plus(step.at_issue, rows.sums)
        self.infinite |= not math.isfinite(rows.high - rows.low)

    def settle(self, number: int, count: int, rows: Totals, unit: float | None, lag: int) -> None:
        """Settle that many rows of a step, given the estimand's unit and the declared lag."""
        if self.awaits_unit:  # no step can be joined any more
            self._find_unit()
        if unit is not None:
            self._lower_rates(unit)
        step = self.steps[number]
        step.waiting -= count
        step.count += int(rows.count)
        step.settled = _plus(step.settled, rows.sums)
        if rows.n_lost:
            step.forfeits = _plus(step.forfeits, rows.forfeits)
        self.issued_by_settling = self.issued
        if not step.waiting:
            del self.steps[number]
            self.capacity.release(step.weight)
            low, high, _ = step.forfeits
            scaled = (x / step.divisor for x in (high - low, *step.settled))
            self._close(step, [(step.weight, *scaled)])
            self._add_costs(step.settled, 1 / step.divisor - 1 / self.divisor)
            observation = Totals(step.count, *step.settled, *step.forfeits).observation
            reach = max(self.issued, number + lag)
            self.sample.close(ClosedStep(number, reach, step.n_rows, *observation))

    def _lower_rates(self, unit: float) -> None:
        """Give its divisor to each step that has been issued since a row last settled."""
        for number in range(self.issued_by_settling, self.issued):
            step, before = self.steps[number], self.divisor
            half_range = Sums(*step.at_issue).half_range
            if step.n_rows > 1:
                self.divisor = factors.rate_divisor(before, half_range, self.half_ranges, unit)
            step.divisor = self.divisor
            self.half_ranges += half_range / step.divisor
            self._add_costs(self.totals, 1 / before - 1 / self.divisor)

    def _add_costs(self, closed: Four, factor: float) -> None:
        """Add (1 / D_s − 1 / D) b_s for closed steps, given that `factor` and their sums."""
        if factor:
            costs = factor * _sides(closed).high
            self.lowering_costs = _plus(self.lowering_costs, costs.tolist())

    def count_each(self, rows: Totals, halves: Floats) -> None:
        """Take in independent rows, each a step of its own. `halves` are their half ranges."""
        if self.awaits_unit and (halves > 0).any():
            self.catch_up()
            self.rate, self.awaits_unit = self.rate / halves[halves > 0].mean(), False
        self.infinite |= bool(np.isinf(halves).any())
        numbers = np.arange(self.issued, self.issued + len(halves))
        steps_of_one_row = [numbers, numbers + 1, np.ones(len(halves)), *rows.observation]
        self.sample.enter(map(ClosedStep._make, np.transpose(steps_of_one_row).tolist()))
        self.issued = self.issued_by_settling = self.issued + len(halves)
        whole = Totals(*(float(np.sum(column)) for column in rows))
        each = [np.ones(len(halves)), rows.lost_high - rows.lost_low, *rows.sums]
        steps = OpenStep(1.0, count=int(whole.count), settled=whole.sums, forfeits=whole.forfeits)
        self._close(steps, np.array(each).T.tolist())

    def _close(self, steps: OpenStep, each: Sequence[Four]) -> None:
        self.count += steps.count
        self.totals = _plus(self.totals, steps.settled)
        if not steps.weight:
            self.idle = _plus(self.idle, steps.settled)
        if any(steps.forfeits):
            self.forfeits = _plus(self.forfeits, steps.forfeits)
        self._closed += each
        if len(self._closed) >= _AT_ONCE:
            self.catch_up()

    def catch_up(self) -> None:
        """Bring `logs` up to date. One after another, so that when this is done changes nothing."""
        if self._closed:
            weights, unseen, *sums = np.array(self._closed).T
            sides = _sides(sums)
            sides.value[1] -= unseen  # for the upper bound, forfeited rows are at their greatest
            logs = factors.log_factors(self.rate[:, None, None], weights, sides)
            logs[..., 0] += self.logs
            self.logs, self._closed = logs.cumsum(axis=-1)[..., -1].copy(), []

    def _find_unit(self) -> None:
        for step in self.steps.values():
            sums = Sums(*step.at_issue)
            if sums.high > sums.low:
                self.catch_up()
                self.rate, self.awaits_unit = self.rate / sums.half_range, False
                return

    def standing(self) -> SequenceState:
        """As of the last outcome."""
        self.catch_up()
        begun = [x for number, x in self.steps.items() if number < self.issued_by_settling]
        table = np.array([(x.weight, x.divisor, *x.at_issue) for x in begun]).reshape(-1, 6)
        (weights, divisors, *sums), rates = table.T, self.rate[:, None, None]
        least = factors.least_log_factors(rates / divisors, weights, _sides(sums))
        lost, costs = Forfeits(*self.forfeits), np.array(self.lowering_costs)[:, None]
        return SequenceState(
            rates=Rates.of(None if self.is_relative else 1.0, 1)._replace(values=self.rate),
            closed=self.logs[..., None],
            one_off=least.sum(axis=-1, keepdims=True) - rates * costs,
            idle=_sides(self.idle).low[:, None] / self.divisor,
            sums=Sums(*np.array(self.totals)[:, None]).over(self.divisor),
            count=np.array([self.count]),
            lost=lost.over(self.divisor) if lost.size else None,
            units=self.divisor,
        )


def _sides(sums: Sequence[Term]) -> Sums:
    """The sums for the lower and for the upper bound, side by side."""
    return Sums(*np.array([sums, Sums(*sums).reversed()]).swapaxes(0, 1))
