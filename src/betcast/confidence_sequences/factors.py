"""The mathematics of the average comparison, shared by arrays and the monitor.

A *step* is the rows issued together. With its score difference d, least and greatest possible
values `low` and `high`, and expectation δ, its factor at rate μ and weight w is

    (1 + (μ / w)(d − m))^w × exp(μ (m − δ)),

for a centre m fixed at issue. The functions here give its log at δ = 0; any other δ subtracts μδ.
The manual has the proof.
"""

import math
from typing import NamedTuple

import attrs
import numpy as np

from betcast.core.types import Floats, Term

# A saved monitor relies on the grids and on the risk: changing one needs a new format version.
#: Rates double from one to the next. Small ones serve long series, and large ones close forecasts.
_EXPONENTS = np.arange(-12, 23)
#: Where the unit is the first step's range, later ones may be far larger or smaller.
_RELATIVE_EXPONENTS = np.array([*range(-44, -20, 3), *range(-20, 9), *range(11, 21, 3)])
#: The most of its wealth that a factor risks.
_RISK = 0.7
#: Newton's method approaches each bound from the safe side, so stopping it cannot cost validity.
_NEWTON_STEPS = 5
#: In units of the estimand, the half range of a step up to which the grid of rates is at its best,
#: and that up to which it still serves.
LARGE_STEP, _HUGE_STEP = 64.0, 1024.0


class Sums(NamedTuple):
    """A quantity and its limits, for single rows or added up over the rows of a step."""

    value: Term
    low: Term
    high: Term
    centre: Term

    @property
    def half_range(self) -> Term:
        return (self.high - self.low) / 2

    def reversed(self) -> "Sums":
        """With benchmark and challenger swapped."""
        return Sums(-self.value, -self.high, -self.low, -self.centre)

    def over(self, divisor: Floats | float) -> "Sums":
        return Sums(*(term / divisor for term in self))


class Forfeits(NamedTuple):
    """Sums over the rows that were given up on. In `Sums` they stand at their least."""

    low: Term
    high: Term
    size: Term  #: their number, or their weight

    def at_most(self, sums: Sums) -> Sums:
        return sums._replace(value=sums.value + (self.high - self.low))

    def over(self, divisor: Floats | float) -> "Forfeits":
        return Forfeits(self.low / divisor, self.high / divisor, self.size)


class Rates(NamedTuple):
    """The grid of μ, fixed before any data, and the log of each one's weight."""

    values: Floats
    log_prior: Floats

    @classmethod
    def of(cls, unit: float | None, lag: int) -> "Rates":
        """For a quantity of that size; with None, for one in units of its first half range."""
        exponents, usual, reach = (_EXPONENTS, 1, 4) if unit else (_RELATIVE_EXPONENTS, -3, 5)
        # Heavy tails about the rates that suit a few thousand ordinary rows.
        prior = 1 / (1 + ((exponents - usual) / reach) ** 2)
        return cls(2.0**exponents / (lag * (unit or 1.0)), np.log(prior / prior.sum()))

    def first(self, count: int) -> "Rates":
        """The smallest ones."""
        return Rates(self.values[:count], self.log_prior[:count])


def rate_divisor(current: float, half_range: float, earlier: float, unit: float) -> float:
    """What the rates are divided by from a step on, given that they were divided by `current`.

    A large batch of rows needs lower rates than the grid has. Lowering them is free at the first
    step. Later it costs about a quarter of the new step's range, so it is done only for a step that
    the grid cannot serve, and that dwarfs the earlier ones. `earlier` is the sum of their half
    ranges, each over its own divisor.
    """
    largest = max(_HUGE_STEP * unit, 16 * earlier) if earlier else LARGE_STEP * unit
    if current * largest < half_range < math.inf:
        return half_range / max(unit, 4 * earlier)
    return current


def _risked(scaled: Floats, sums: Sums) -> Floats:
    risked: Floats = scaled * (sums.centre - sums.low)
    return np.minimum(risked, _RISK, out=risked)


def log_factors(rate: Floats, weight: Floats | float, sums: Sums) -> Floats:
    """The log factors of settled steps. A step of weight 0 counts at its worst."""
    scaled = rate / (weight + (weight == 0))
    risked = _risked(scaled, sums)
    logs: Floats = scaled * (sums.value - sums.low)
    logs -= risked
    np.log1p(logs, out=logs)
    logs += risked
    logs *= weight
    logs += np.multiply(rate, sums.low, out=risked)
    return logs


def least_log_factors(rate: Floats, weight: Floats | float, sums: Sums) -> Floats:
    """The same for open steps, at their worst: the least d, and the greatest δ."""
    risked = _risked(rate / (weight + (weight == 0)), sums)
    logs: Floats = np.negative(risked)
    np.log1p(logs, out=logs)
    logs += risked
    logs *= weight
    logs += np.multiply(rate, sums.low - sums.high, out=risked)
    return logs


def _shares(log_terms: Floats) -> tuple[Floats, Floats]:
    """Terms relative to the largest on the first axis, and the log of that."""
    top = log_terms.max(axis=0)
    log_terms -= top
    # The floor spares exp its slow handling of underflow.
    return np.exp(np.maximum(log_terms, -700.0, out=log_terms), out=log_terms), top


def _column(values: Floats, like: Floats) -> Floats:
    return values.reshape(-1, *[1] * (like.ndim - 1))


def log_mixture(rates: Rates, logs: Floats) -> Floats:
    """Mix log products over the rates, which lie on the first axis. `logs` is overwritten."""
    logs += _column(rates.log_prior, logs)
    shares, top = _shares(logs)
    mixed: Floats = np.log(shares.sum(axis=0)) + top
    return mixed


def least_sum(rates: Rates, logs: Floats, alpha: float) -> Floats:
    """The Σδ below which the mixture exceeds 2/α."""
    column = _column(rates.values, logs)
    excess = logs + _column(rates.log_prior - math.log(2 / alpha), logs)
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

    Before any row the estimate is 0 and the bounds are infinite. For many series each
    number is an array.

    Attributes:
        estimate: The mean of the observed differences. If rows were given up on after a wait, that
            can lie outside the bounds, which cover those rows too. The estimate is then the nearest
            value that the mean of all the rows can have.
        lower: A lower bound for the mean of the differences' expectations at issue.
        upper: The upper bound.
    """

    estimate: float
    lower: float
    upper: float

    def __format__(self, digits: str) -> str:
        if not digits:
            return repr(self)
        estimate, lower, upper = map(float, (self.estimate, self.lower, self.upper))
        return f"{estimate:{digits}} ({lower:{digits}} to {upper:{digits}})"


def interval(
    rates: Rates,
    logs: Floats,
    sums: Sums,
    count: Floats | float,
    lost: Forfeits | None,
    alpha: float,
) -> Floats:
    """Estimate, lower and upper bound, from log products (rate, side, ...) and rows' totals."""
    lower, upper = least_sum(rates, logs, alpha)
    lower = np.where(count > 0, np.maximum(lower, sums.low), -np.inf)
    upper = np.where(count > 0, np.minimum(-upper, sums.high), np.inf)
    found: Floats = np.array([sums.value, lower, upper]) / np.where(count > 0, count, 1)
    if lost is not None:
        seen = count - lost.size
        observed = (sums.value - lost.low) / np.where(seen > 1e-9 * count, seen, np.inf)
        greatest = lost.at_most(sums).value / np.where(count > 0, count, 1)
        found[0] = estimate_within(found[1], found[2], observed, found[0], greatest)
    return found


def estimate_within(
    lower: Floats, upper: Floats, observed: Floats, least: Floats, greatest: Floats
) -> Floats:
    """The `Interval.estimate`, where forfeited rows leave the mean between two possible values."""
    is_within = (lower <= observed) & (observed <= upper)
    return np.where(is_within, observed, np.clip(observed, least, greatest))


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
