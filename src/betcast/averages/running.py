"""The average comparison, one row at a time."""

import math
import operator
from collections.abc import Sequence
from typing import TypeAlias

import attrs
import numpy as np

from betcast.averages import factors
from betcast.averages.factors import Capacity, Forfeits, Interval, Rates, Sums
from betcast.core.types import Floats, Term

#: The fields of `Sums`, as floats.
Four: TypeAlias = tuple[float, ...]
_NOTHING = (0.0, 0.0, 0.0, 0.0)
_OPTIONAL = {"optional": True}
#: Factors are worked out for this many steps together, which takes little longer than for one.
_AT_ONCE = 64


def _plus(first: Four, second: Four) -> Four:
    return tuple(map(operator.add, first, second)) if first and second else first or second


@attrs.define
class OpenStep:
    """Rows that were issued together, of which some have not settled."""

    weight: float
    waiting: int = 0
    count: int = 0
    at_issue: Four = _NOTHING
    settled: Four = _NOTHING
    forfeits: tuple[float, ...] = attrs.field(default=(), metadata=_OPTIONAL)


@attrs.define
class RunningAverage:
    """The state behind a monitor's interval."""

    rate: Floats
    capacity: Capacity
    logs: Floats  #: the log products of the closed steps, of shape (rate, side)
    totals: Four = _NOTHING
    count: int = 0
    steps: dict[int, OpenStep] = attrs.field(factory=dict)
    issued: int = 0  #: how many steps have been issued
    issued_by_settling: int = 0  #: the same when a row last settled, as of which the interval holds
    infinite: bool = False
    #: Whether the rates take their unit from the first step that has a range, and if they have.
    is_relative: bool = attrs.field(default=False, metadata=_OPTIONAL)
    awaits_unit: bool = attrs.field(default=False, metadata=_OPTIONAL)
    forfeits: tuple[float, ...] = attrs.field(default=(), metadata=_OPTIONAL)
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

    def measure_by_mean(self, limits: Sequence[Four | None]) -> None:
        """If a unit is awaited, take it from rows that are about to count one by one."""
        halves = [(x[1] - x[0]) / 2 for x in limits if x is not None and x[1] > x[0]]
        if self.awaits_unit and halves:
            self.catch_up()
            self.rate, self.awaits_unit = self.rate / np.mean(halves), False

    def open(self, limits: Four | None, joins: bool) -> int:
        """Take in a row, which `joins` the latest step or begins one. Returns the step's number.

        `limits` are the row's low, high and centre, if it is part of the average.
        """
        if not joins:
            self.steps[self.issued] = OpenStep(self.capacity.take())
            self.issued += 1
        step = self.steps[self.issued - 1]
        step.waiting += 1
        if limits is not None:
            self.infinite |= not math.isfinite(limits[1] - limits[0])
            step.at_issue = _plus(step.at_issue, (0.0, *limits))
        return self.issued - 1

    def forfeit(self, number: int, limits: Four) -> None:
        """Settle a row of that step at its worst."""
        low, high, _ = limits
        self.steps[number].forfeits = _plus(self.steps[number].forfeits, (low, high, 1.0))
        self.settle(number, (low, *limits))

    def settle(self, number: int, sums: Four | None) -> None:
        """Settle a row of that step. `sums` are its value and limits, unless it is void."""
        if self.awaits_unit:  # no step can be joined any more
            self._find_unit()
        step = self.steps[number]
        step.waiting -= 1
        self.issued_by_settling = self.issued
        if sums is not None:
            step.count += 1
            step.settled = _plus(step.settled, sums)
        if step.waiting:
            return
        del self.steps[number]
        self.capacity.release(step.weight)
        self.count += step.count
        self.totals = _plus(self.totals, step.settled)
        self.forfeits = _plus(self.forfeits, step.forfeits)
        low, high, _ = step.forfeits or (0.0, 0.0, 0.0)
        self._closed.append((step.weight, high - low, *step.settled))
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

    def interval(self, alpha: float) -> Interval:
        self.catch_up()
        logs, rate = self.logs.copy(), self.rate[:, None]
        for number, step in self.steps.items():
            if number < self.issued_by_settling:
                logs += factors.least_log_factors(rate, step.weight, _sides(step.at_issue))
        rates = Rates.of(None if self.is_relative else 1.0, 1)._replace(values=self.rate)
        lost = Forfeits(*self.forfeits) if self.forfeits else None
        found = factors.interval(rates, logs, Sums(*self.totals), self.count, lost, alpha)
        return Interval(*map(float, found))


def _sides(sums: Sequence[Term]) -> Sums:
    """The sums for the lower and for the upper bound, side by side."""
    return Sums(*np.array([sums, Sums(*sums).reversed()]).swapaxes(0, 1))
