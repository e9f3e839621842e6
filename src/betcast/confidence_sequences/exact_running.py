"""The exact confidence sequence for a monitor, whose rows are issued and settled one by one.

A closed step is folded into the log products and the totals, so only open steps take up memory.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Self

import attrs
import numpy as np

from betcast.confidence_sequences import exact
from betcast.confidence_sequences.asymptotic_running import ClosedStep, RunningSample, added
from betcast.confidence_sequences.base import BoundedValues, Totals
from betcast.confidence_sequences.exact import OverlapWeights, RateGrid, SequenceState
from betcast.core.records import OPTIONAL, saved_as
from betcast.core.types import Floats

#: The fields of `BoundedValues`, and the last three of `Totals`, before any row.
_NO_SUMS, _NO_FORFEITS = (0.0,) * 4, (0.0,) * 3
#: Factors are worked out for this many steps together, which takes little longer than for one.
_AT_ONCE = 128


@attrs.define
class OpenStep:
    """Rows that were issued together, of which some have not settled.

    Attributes:
        weight: Its share of the weight of 1 that the open steps have between them.
        waiting: How many of its rows have not settled.
        count: With `settled` and `forfeits`, the `Totals` of the rows that have.
        at_issue: The `BoundedValues` of all its rows.
        divisor: Its divisor, which is set once no more rows can join it.
        n_rows: How many rows it was issued with.
    """

    weight: float
    waiting: int = 0
    count: int = 0
    at_issue: tuple[float, ...] = _NO_SUMS
    settled: tuple[float, ...] = _NO_SUMS
    forfeits: tuple[float, ...] = _NO_FORFEITS
    divisor: float = 1.0
    n_rows: int = 0


def _as_table(steps: dict[int, OpenStep]) -> Floats:
    def row(number: int, step: OpenStep) -> tuple[float, ...]:
        sums = *step.at_issue, *step.settled, *step.forfeits
        return number, step.weight, step.waiting, step.count, *sums, step.divisor, step.n_rows

    return np.array([row(number, step) for number, step in steps.items()]).reshape(-1, 17)


def _from_table(table: Floats) -> dict[int, OpenStep]:
    steps = {}
    for row in map(tuple, table.tolist()):
        number, weight, waiting, count = row[:4]
        divisor, n_rows = row[15:] or (1.0, 0)  # format version 2 lacks these columns
        sums = row[4:8], row[8:12], row[12:15]
        steps[int(number)] = OpenStep(weight, int(waiting), int(count), *sums, divisor, int(n_rows))
    return steps


@attrs.define
class RunningAverage:
    """The state behind a monitor's intervals.

    Attributes:
        rates: The rates of the mixture.
        weights: The weight that the open steps hold.
        log_products: Those of the closed steps, of shape (rate, side).
        count: With `totals` and `forfeits`, the `Totals` of the closed steps.
        steps: The open steps, by their numbers.
        issued: How many steps have been issued.
        issued_by_settling: How many had been issued when a row last settled. The interval is as of
            that moment, as it is for arrays.
        infinite: Whether any row has had an infinite range, which rules out the exact interval.
        is_relative: Whether the rates take their unit from the first step that has a range.
        awaits_unit: Whether that step has yet to come.
        weightless: The `BoundedValues` of the closed steps that had the weight 0.
        divisor: The divisor of the latest step.
        half_ranges: The sum of the steps' half ranges, each over its own divisor.
        lowering_costs: For each side, the summed `lowering_cost` of the closed steps.
        sample: The state behind the large-sample intervals.
    """

    rates: Floats
    weights: OverlapWeights
    log_products: Floats
    totals: tuple[float, ...] = _NO_SUMS
    count: int = 0
    steps: dict[int, OpenStep] = attrs.field(
        factory=dict, metadata=saved_as(_as_table, _from_table)
    )
    issued: int = 0
    issued_by_settling: int = 0
    infinite: bool = False
    is_relative: bool = attrs.field(default=False, metadata=OPTIONAL)
    awaits_unit: bool = attrs.field(default=False, metadata=OPTIONAL)
    forfeits: tuple[float, ...] = attrs.field(default=_NO_FORFEITS, metadata=OPTIONAL)
    weightless: tuple[float, ...] = attrs.field(default=_NO_SUMS, metadata=OPTIONAL)
    divisor: float = attrs.field(default=1.0, metadata=OPTIONAL)
    half_ranges: float = 0.0
    lowering_costs: tuple[float, ...] = attrs.field(default=(0.0, 0.0), metadata=OPTIONAL)
    sample: RunningSample = attrs.field(factory=RunningSample)
    #: The weight, divisor and `Totals` of each closed step that is not in `log_products` yet.
    _pending: list[Sequence[float]] = attrs.field(factory=list, init=False)

    @classmethod
    def start(cls, lag: int) -> Self:
        """The state before any row."""
        average = cls(np.empty(0), OverlapWeights(lag), np.empty(0))
        average.set_unit(1.0, lag)
        return average

    def set_unit(self, unit: float | None, lag: int) -> None:
        """Set the rates for the estimand's unit. This must be done before any row counts."""
        self.rates = RateGrid.for_unit(unit, lag).values
        self.log_products = np.zeros((len(self.rates), 2))
        self.is_relative = self.awaits_unit = unit is None

    def open(self, count: int, rows: Totals, joins: bool) -> None:
        """Take in `count` new rows. They begin a step, or with `joins` extend the latest one."""
        if not joins:
            self.steps[self.issued] = OpenStep(self.weights.take())
            self.issued += 1
        step = self.steps[self.issued - 1]
        step.waiting += count
        step.n_rows += count
        step.at_issue = added(step.at_issue, rows.sums)
        self.infinite |= not math.isfinite(rows.high - rows.low)

    def settle(self, number: int, count: int, rows: Totals, unit: float | None, lag: int) -> None:
        """Settle `count` rows of step `number`, given the estimand's unit and the declared lag."""
        # No row can join a step once an outcome has come, so the ranges of all steps are final.
        if self.awaits_unit:
            half_ranges = [BoundedValues(*step.at_issue).half_range for step in self.steps.values()]
            self._take_unit([half for half in half_ranges if half > 0][:1])
        if unit is not None:
            self._set_divisors(unit)
        self.issued_by_settling = self.issued
        step = self.steps[number]
        step.waiting -= count
        step.count += int(rows.count)
        step.settled = added(step.settled, rows.sums)
        step.forfeits = added(step.forfeits, rows[5:])
        if step.waiting:
            return
        del self.steps[number]
        self.weights.release(step.weight)
        totals = Totals(step.count, *step.settled, *step.forfeits)
        self._close(totals, [(step.weight, step.divisor, *totals)])
        self._charge_lowering(step.settled, step.divisor)
        if not step.weight:
            self.weightless = added(self.weightless, step.settled)
        overlap_end = max(self.issued, number + lag)
        self.sample.close(number, ClosedStep(overlap_end, step.n_rows, *_observation(totals)))

    def settle_independent(self, rows: Totals, half_ranges: Floats) -> None:
        """Take in independent rows that have settled. Each of them is a step of its own."""
        if self.awaits_unit:
            self._take_unit(half_ranges[half_ranges > 0])
        self.infinite |= bool(np.isinf(half_ranges).any())
        ones = np.ones(len(half_ranges))
        steps = np.transpose([self.issued + ones.cumsum(), ones, *_observation(rows)]).tolist()
        self.sample.enter(map(ClosedStep._make, steps))
        self.issued = self.issued_by_settling = self.issued + len(steps)
        totals = Totals(*np.sum(rows, axis=1).tolist())
        self._close(totals, np.transpose([ones, ones, *rows]).tolist())

    def _take_unit(self, half_ranges: Floats | list[float]) -> None:
        """Make the mean of these half ranges the unit of the rates, if there are any."""
        if len(half_ranges):
            self.catch_up()
            self.rates, self.awaits_unit = self.rates / np.mean(half_ranges), False

    def _set_divisors(self, unit: float) -> None:
        """Give its divisor to each step that has been issued since a row last settled."""
        for number in range(self.issued_by_settling, self.issued):
            step, previous = self.steps[number], self.divisor
            self.divisor, self.half_ranges = exact.next_divisor(
                previous,
                self.half_ranges,
                BoundedValues(*step.at_issue).half_range,
                step.n_rows,
                unit,
            )
            step.divisor = self.divisor
            self._charge_lowering(self.totals, previous)

    def _charge_lowering(self, sums: tuple[float, ...], divisor: float) -> None:
        """Pay for taking closed steps with these sums from `divisor` to the latest one."""
        if divisor != self.divisor:
            costs = exact.lowering_cost(
                BoundedValues(*sums).both_sides().high, divisor, self.divisor
            )
            self.lowering_costs = added(self.lowering_costs, costs.tolist())

    def _close(self, totals: Totals, pending: Iterable[Sequence[float]]) -> None:
        self.count += int(totals.count)
        self.totals = added(self.totals, totals.sums)
        self.forfeits = added(self.forfeits, totals[5:])
        self._pending += pending
        if len(self._pending) >= _AT_ONCE:
            self.catch_up()

    def catch_up(self) -> None:
        """Bring `log_products` up to date. When this is called changes no digit of the result."""
        if self._pending:
            weights, divisors, *totals = np.array(self._pending).T
            sums = Totals(*totals).both_sides().over(divisors)
            logs = exact.log_factors(self.rates[:, None, None], weights, sums)
            logs[..., 0] += self.log_products
            self.log_products, self._pending = logs.cumsum(axis=-1)[..., -1].copy(), []

    def sequence_state(self) -> SequenceState:
        """The state of the confidence sequence as of the last outcome."""
        self.catch_up()
        table = [
            (step.weight, step.divisor, *step.at_issue)
            for number, step in self.steps.items()
            if number < self.issued_by_settling
        ]
        weights, divisors, *columns = np.array(table).reshape(-1, 6).T
        sums = BoundedValues(*columns).both_sides().over(divisors)
        least = exact.log_factors(self.rates[:, None, None], weights, sums, is_open=True)
        grid = RateGrid.for_unit(None if self.is_relative else 1.0, 1)
        return SequenceState(
            grid=grid._replace(values=self.rates),
            closed=self.log_products[..., None],
            open=least.sum(axis=-1, keepdims=True),
            lowering_costs=np.array(self.lowering_costs)[:, None],
            totals=Totals(*np.array([self.count, *self.totals, *self.forfeits])[:, None]),
            weightless=BoundedValues(*np.array(self.weightless)[:, None]),
            divisor=self.divisor,
        )


def _observation(totals: Totals) -> tuple[float, ...]:
    """The last seven fields of a `ClosedStep`."""
    return totals.value, totals.greatest, totals.count, totals.low, totals.high, *totals.observed
