"""Scores that are sums of pinball losses, and the exact range of a difference of two.

Such a loss is straight in y between the forecast's own values, and has the same slopes far out
whatever the forecast. So d(y) is flat beyond the forecasts, and is extreme at one of their values.
"""

import math
from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from betcast.core.loops import Loop, Step, step
from betcast.core.types import Floats, Operand, Term
from betcast.forecasts.real import RealForecast
from betcast.scores.base import EPSILON, Score


class Breakpoints(NamedTuple):
    """The loss Σ weight × (level − 1{y < value}) × (y − value), summed along the last axis."""

    values: Floats  #: the forecast's atoms
    levels: Floats
    weights: Floats  #: 0 for an atom that the score does not look at
    first: Floats  #: the least value that has any weight
    last: Floats

    @classmethod
    def of(cls, values: Floats, levels: Floats, weights: Floats) -> "Breakpoints":
        """`levels` and `weights` may be the same for all rows."""
        used = np.flatnonzero(weights) if weights.ndim == 1 else (0, -1)
        return cls(values, levels, weights, values[..., used[0]], values[..., used[-1]])

    def loss_below(self, outcome: Floats) -> Floats:
        """`loss` at an outcome that no kink is below."""
        return _weighted_sum(self.values - outcome[..., None], self.weights * (1 - self.levels))

    def loss(self, outcome: Floats) -> Floats:
        excess = self.values - outcome[..., None]
        losses = -_weighted_sum(excess, self.weights * self.levels)
        return losses + _weighted_sum(np.maximum(excess, 0.0, out=excess), self.weights)


def _weighted_sum(values: Floats, weights: Floats) -> Floats:
    sums: Floats = np.einsum("...k,...k->...", values, weights)
    return sums


class PiecewiseLinearScore(Score):
    """A score that is a weighted sum of pinball losses."""

    @abstractmethod
    def kinks(self, forecast: RealForecast) -> Breakpoints:
        """The terms of that sum."""

    def loss(self, forecast: Term, outcome: Term) -> Floats:
        if not isinstance(forecast, RealForecast) or forecast.kind.name not in self.forecast_kinds:
            kinds = " or ".join(self.forecast_kinds)
            raise TypeError(f"the {self.describe()} is for {kinds} forecasts; wrap them as such")
        return self.kinks(forecast).loss(np.asarray(outcome, dtype=np.float64))

    def turning_points(self, benchmark: Term, challenger: Term) -> Floats | None:
        return np.hstack([benchmark.atoms.values, challenger.atoms.values])


def hull(first: Breakpoints, second: Breakpoints) -> tuple[Floats, Floats]:
    """The outcomes beyond which the difference of the two losses is flat."""
    return np.minimum(first.first, second.first), np.maximum(first.last, second.last)


def difference(first: Breakpoints, second: Breakpoints, outcome: Floats) -> Floats:
    """The first loss minus the second, which does not cancel however far out the outcome is."""
    low, high = hull(first, second)
    inside = np.minimum(np.maximum(outcome, low), high)
    return first.loss(inside) - second.loss(inside)


@step
def _walk(
    ours: Operand,
    our_weights: Operand,
    theirs: Operand,
    their_weights: Operand,
    low: float,
    high: float,
    d: float,
    at_ours: Operand,
    at_theirs: Operand,
) -> tuple[float, float]:
    """Follow d up through both sets of kinks from its value at `low`. Returns its extremes."""
    i = j = 0
    here, slope, least, greatest = low, 0.0, d, d
    while i < len(ours) or j < len(theirs):
        # Whose kink is next is as good as random, so no branch depends on it.
        our_kink, our_bend = (ours[i], our_weights[i]) if i < len(ours) else (math.inf, 0.0)
        their_kink, their_bend = (
            (theirs[j], their_weights[j]) if j < len(theirs) else (math.inf, 0.0)
        )
        kink = min(max(min(our_kink, their_kink), low), high)
        d += slope * (kink - here)
        here, least, greatest = kink, min(least, d), max(greatest, d)
        if i < len(ours):
            at_ours[i] = d
        if j < len(theirs):
            at_theirs[j] = d
        is_ours = our_kink <= their_kink
        slope += our_bend * is_ours - their_bend * (not is_ours)
        i, j = i + is_ours, j + (not is_ours)
    return least, greatest


def _each_row() -> Step:
    def loop(
        ours: Operand,
        our_weights: Operand,
        theirs: Operand,
        their_weights: Operand,
        lows: Operand,
        highs: Operand,
        starts: Operand,
        at_ours: Operand,
        at_theirs: Operand,
        least: Operand,
        greatest: Operand,
    ) -> None:
        for row in range(len(starts)):
            least[row], greatest[row] = _walk(
                ours[row],
                our_weights[row % len(our_weights)],
                theirs[row],
                their_weights[row % len(their_weights)],
                lows[row],
                highs[row],
                starts[row],
                at_ours[row],
                at_theirs[row],
            )

    return loop


class Profile(NamedTuple):
    """The difference of two losses as a function of a real outcome, on flat rows."""

    at_benchmark: Floats  #: its values at the benchmark's atoms
    at_challenger: Floats
    least: Floats
    greatest: Floats
    rounding: Floats  #: a bound on the error of each of these, and of its value at the outcome


def profile(first: Breakpoints, second: Breakpoints) -> Profile:
    """The first loss minus the second, at all their kinks, in time linear in their number."""
    (count, ours), theirs = first.values.shape, second.values.shape[1]
    low, high = hull(first, second)
    loop = Loop.of(_each_row, per_row=ours + theirs)
    sides = (x for kinks in (first, second) for x in (kinks.values, np.atleast_2d(kinks.weights)))
    given = [*sides, low, high, first.loss_below(low) - second.loss_below(low)]
    found = [loop.take(np.empty(shape)) for shape in ((count, ours), (count, theirs), count, count)]
    loop.run(*map(loop.take, given), *found)
    at_ours, at_theirs, least, greatest = map(np.asarray, found)
    error = 2 * EPSILON * (ours + theirs) * first.weights.sum(axis=-1) * (high - low)
    return Profile(at_ours, at_theirs, least, greatest, error)
