"""The mathematics of the average comparison, shared by arrays and the monitor.

A *step* is the rows issued together. With its score difference d, least and greatest possible
values `low` and `high`, and expectation δ, its factor at rate μ and weight w is

    (1 + (μ / w)(d − m))^w × exp(μ (m − δ)),

for a centre m fixed at issue. The functions here give its log at δ = 0; any other δ subtracts μδ.
The manual has the proof.
"""

import math
from typing import Any, NamedTuple

import attrs
import numpy as np

from betcast._base.types import Floats
from betcast._parts.scores import Score, differences

# A saved monitor relies on the next three constants: changing one needs a new format version.
#: Rates double from one to the next. Small ones serve long series, and large ones close forecasts.
_EXPONENTS = np.arange(-12, 23)
#: Heavy tails about the rates that suit a few thousand ordinary rows.
_PRIOR = 1 / (1 + ((_EXPONENTS - 1) / 4) ** 2)
LOG_PRIOR: Floats = np.log(_PRIOR / _PRIOR.sum())
#: The most of its wealth that a factor risks.
_RISK = 0.7
#: Newton's method approaches each bound from the safe side, so stopping it cannot cost validity.
_NEWTON_STEPS = 5


class InfiniteScoreError(ValueError):
    """The mean score difference may be infinite, so that it has no interval."""

    @classmethod
    def of(cls, score: Score, position: str) -> "InfiniteScoreError":
        return cls(
            f"the {score._words} can be infinite{position}, where a forecast is 0 or 1, so its "
            "average has no interval; use a bounded score such as the Brier score, or leave "
            "such rows out with a condition"
        )


class Sums(NamedTuple):
    """Score differences, added up over the rows of a step."""

    value: Any
    low: Any
    high: Any
    centre: Any

    @classmethod
    def of(cls, if_no: Any, if_yes: Any, midpoint: Any, outcome: Any) -> "Sums":
        """For single rows. The centre is the expectation under the forecasts' midpoint."""
        return cls(
            value=if_no * (1 - outcome) + if_yes * outcome,
            low=np.minimum(if_no, if_yes),
            high=np.maximum(if_no, if_yes),
            centre=if_no + midpoint * (if_yes - if_no),
        )

    def reversed(self) -> "Sums":
        """With benchmark and challenger swapped."""
        return Sums(-self.value, -self.high, -self.low, -self.centre)


def rates(score: Score, lag: int) -> Floats:
    """The grid of μ: fixed before any data, in units of the score's own size."""
    with np.errstate(all="ignore"):
        if_no, if_yes = differences(score, np.array([0.01]), np.array([0.99]))
    size = float(if_yes[0] - if_no[0]) / 2
    grid: Floats = 2.0**_EXPONENTS / (lag * (size if 0 < size < math.inf else 1.0))
    return grid


def log_factors(rate: Floats, weight: Any, sums: Sums) -> Floats:
    """The log factors of settled steps. A step of weight 0 counts at its worst."""
    scaled = rate / (weight + (weight == 0))
    risked = np.minimum(scaled * (sums.centre - sums.low), _RISK)
    logs: Floats = scaled * (sums.value - sums.low)
    logs -= risked
    np.log1p(logs, out=logs)
    logs += risked
    logs *= weight
    logs += rate * sums.low
    return logs


def least_log_factors(rate: Floats, weight: Any, sums: Sums) -> Floats:
    """The same for open steps, at their worst: the least d, and the greatest δ."""
    logs: Floats = log_factors(rate, weight, sums._replace(value=sums.low)) - rate * sums.high
    return logs


def _shares(log_terms: Floats) -> tuple[Floats, Floats]:
    """Terms relative to the largest on the first axis, and the log of that."""
    top = log_terms.max(axis=0)
    log_terms -= top
    # The floor spares exp its slow handling of underflow.
    return np.exp(np.maximum(log_terms, -700.0, out=log_terms), out=log_terms), top


def _column(values: Floats, like: Floats) -> Floats:
    return values.reshape(-1, *[1] * (like.ndim - 1))


def log_mixture(logs: Floats) -> Floats:
    """Mix log products over the rates, which lie on the first axis."""
    shares, top = _shares(logs + _column(LOG_PRIOR, logs))
    mixed: Floats = np.log(shares.sum(axis=0)) + top
    return mixed


def least_sum(rate: Floats, logs: Floats, alpha: float) -> Floats:
    """The Σδ below which the mixture exceeds 2/α."""
    column = _column(rate, logs)
    excess = logs + _column(LOG_PRIOR - math.log(2 / alpha), logs)
    bound: Floats = (excess / column).max(axis=0)
    for _ in range(_NEWTON_STEPS):
        shares, top = _shares(excess - column * bound)
        total = shares.sum(axis=0)
        shares *= column
        bound = bound + (np.log(total) + top) * total / shares.sum(axis=0)
    return bound


@attrs.frozen
class Interval:
    """The mean score difference, benchmark minus challenger: positive favours the challenger.

    Before any row the estimate is 0 and the bounds are infinite.

    Attributes:
        estimate: The mean of the observed differences.
        lower: A lower bound for the mean of their expectations at issue.
        upper: The upper bound.
    """

    estimate: Any
    lower: Any
    upper: Any


def interval(rate: Floats, logs: Floats, sums: Sums, count: Any, alpha: float) -> Interval:
    """The interval, from log products (rate, side, ...) and the totals of `count` rows."""
    lower, upper = least_sum(rate, logs, alpha)
    rows = np.maximum(count, 1)
    return Interval(
        estimate=sums.value / rows,
        lower=np.where(count > 0, np.maximum(lower, sums.low) / rows, -np.inf),
        upper=np.where(count > 0, np.minimum(-upper, sums.high) / rows, np.inf),
    )


@attrs.define
class Capacity:
    """Shares a weight of 1 among the open steps, which is what keeps overlapping steps valid."""

    lanes: int  #: the declared lag, or the most steps yet open at once
    open: int = 0
    used: float = 0.0

    def take(self) -> float:
        """The weight of a new step: 1 / lanes if that much is free, and else 0."""
        self.open += 1
        self.lanes = max(self.lanes, self.open)
        weight = 1 / self.lanes if self.used + 1 / self.lanes <= 1 + 1e-9 else 0.0
        self.used += weight
        return weight

    def release(self, weight: float) -> None:
        self.open -= 1
        self.used = self.used - weight if self.open else 0.0
