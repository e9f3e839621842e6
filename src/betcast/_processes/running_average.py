"""The average comparison, one row at a time."""

import math
import operator

import attrs
import numpy as np

from betcast._base.types import Floats
from betcast._parts.scores import Score
from betcast._processes import factors
from betcast._processes.factors import Capacity, Interval, Sums

_NOTHING = (0.0, 0.0, 0.0, 0.0)
Four = tuple[float, ...]


def _plus(first: Four, second: Four) -> Four:
    return tuple(map(operator.add, first, map(float, second)))


@attrs.define
class OpenStep:
    """Rows that were issued together, of which some have not settled."""

    weight: float
    waiting: int = 0
    count: int = 0
    at_issue: Four = _NOTHING
    settled: Four = _NOTHING


def row_terms(score: Score, p: float, q: float) -> tuple[float, float, float]:
    """What `Sums.of` needs to know of one row's forecasts: d(0), d(1) and their midpoint."""
    if p == q:
        return 0.0, 0.0, p
    losses = score.loss(np.array([p, q, p, q]), np.array([0.0, 0.0, 1.0, 1.0]))
    p_if_no, q_if_no, p_if_yes, q_if_yes = np.asarray(losses, dtype=float).tolist()
    return p_if_no - q_if_no, p_if_yes - q_if_yes, (p + q) / 2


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

    @classmethod
    def start(cls, score: Score, lag: int) -> "RunningAverage":
        rate = factors.rates(score, lag)
        return cls(rate, Capacity(lag), np.zeros((len(rate), 2)))

    def open(self, terms: Four | None, joins: bool) -> int:
        """Take in a row, which `joins` the latest step or begins one. Returns the step's number."""
        if not joins:
            self.steps[self.issued] = OpenStep(self.capacity.take())
            self.issued += 1
        step = self.steps[self.issued - 1]
        step.waiting += 1
        if terms is not None:
            self.infinite |= not math.isfinite(terms[1] - terms[0])
            step.at_issue = _plus(step.at_issue, Sums.of(terms[0], terms[1], terms[2], 0.0))
        return self.issued - 1

    def settle(self, number: int, terms: Four | None, outcome: float) -> None:
        step = self.steps[number]
        step.waiting -= 1
        self.issued_by_settling = self.issued
        if terms is not None and not math.isnan(outcome):
            step.count += 1
            step.settled = _plus(step.settled, Sums.of(terms[0], terms[1], terms[2], outcome))
        if step.waiting:
            return
        del self.steps[number]
        self.capacity.release(step.weight)
        self.count += step.count
        self.totals = _plus(self.totals, step.settled)
        self.logs += factors.log_factors(self.rate[:, None], step.weight, _sides(step.settled))

    def interval(self, alpha: float) -> Interval:
        logs, rate = self.logs.copy(), self.rate[:, None]
        for number, step in self.steps.items():
            if number < self.issued_by_settling:
                logs += factors.least_log_factors(rate, step.weight, _sides(step.at_issue))
        found = factors.interval(self.rate, logs, Sums(*self.totals), self.count, alpha)
        return Interval(float(found.estimate), float(found.lower), float(found.upper))


def _sides(sums: Four) -> Sums:
    """The sums for the lower and for the upper bound, side by side."""
    return Sums(*np.array([sums, Sums(*sums).reversed()]).T)
