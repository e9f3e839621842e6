"""How the default strategies stake on rows that are issued together."""

import math

import attrs
import numpy as np

from betcast.core.bets import Bets
from betcast.core.loops import step
from betcast.core.types import Floats, State
from betcast.strategies.batch import MOST, Batches, BatchStrategy, Gains, OpenBets, Portfolio

#: With k steps open, each gets this over k of the cash at most, which leaves some cash to count.
_IN_PLAY = 3.0


def budgets(most: float, crowds: Batches) -> Floats:
    """Per step, the share of the cash that it may have."""
    return np.minimum(most, _IN_PLAY / crowds.open)


def within_budget(bets: Bets, trust: float, most: float, crowds: Batches) -> Floats:
    """`trust` × the Kelly stakes, less where they add up to more than a step's budget.

    A bet's marginal gain falls from its edge at no stake to 0 at its own best stake. The cash goes
    where that is above a price, which is the least that keeps the step within its budget.
    """
    assert bets.belief is not None
    wanted = trust * bets.kelly
    if crowds.multiply:
        return wanted
    budget, edges = budgets(most, crowds), np.maximum(bets.belief.moment(1), 1e-300)
    slopes, price = wanted / edges, np.zeros(len(budget))
    while True:  # Newton's method on a convex, piecewise linear sum: exact after a few turns
        is_in = edges > price[crowds.ids]
        excess = crowds.sums(wanted * is_in) - budget
        higher = excess / np.maximum(crowds.sums(slopes * is_in), 1e-300)
        if not (higher > price).any():
            break
        price = np.maximum(price, higher)
    shares = np.maximum(wanted - price[crowds.ids] * slopes, 0.0)
    return np.asarray(shares * (budget / np.maximum(crowds.sums(shares), budget))[crowds.ids])


@attrs.frozen
class KellyShares(BatchStrategy):
    """A fraction of the Kelly stakes, within a budget."""

    trust: float
    budget: float

    def portfolio(self, bets: Bets, crowds: Batches) -> Portfolio:
        weights = within_budget(bets, self.trust, self.budget, crowds)
        return Portfolio(weights, weights, weights)


@attrs.frozen
class FixedShares(BatchStrategy):
    """A fixed part of the cash, on the step's summed difference."""

    budget: float

    def portfolio(self, bets: Bets, crowds: Batches) -> Portfolio:
        weights = np.full(len(bets), self.budget)
        if not crowds.multiply:
            totals = np.maximum(crowds.sums(bets.scale), np.finfo(float).tiny)[crowds.ids]
            weights = budgets(self.budget, crowds)[crowds.ids] * (bets.scale / totals)
        return Portfolio(weights, weights, weights)


@attrs.frozen
class LearnedShares(BatchStrategy):
    """The best constant multiple so far, of the Kelly shares or of the summed difference.

    Args:
        by_kelly: Which of the two.
        prior_ratio: The mean of a step's gain over its root mean square, before any result.
        prior_weight: How many steps that counts for.
    """

    by_kelly: bool
    prior_ratio: float
    prior_weight: float

    def portfolio(self, bets: Bets, crowds: Batches) -> Portfolio:
        if self.by_kelly:
            return Portfolio.of(bets, within_budget(bets, 1.0, 2 * MOST, crowds))
        return Portfolio(bets.scale, bets.scale**2, bets.scale)

    def start_steps(self) -> State:
        return Gains()

    @step
    def open_step(self, state: Gains, bets: OpenBets) -> float:
        bets.mark = state.surprise
        square = (state.squares + bets.variance) / (state.count + 1)
        if not (0 < square < math.inf and bets.total > 0):
            return 0.0
        mean = state.total + self.prior_weight * self.prior_ratio * math.sqrt(square)
        multiple = max(mean, 0.0) / (state.squares + self.prior_weight * square)
        return multiple if bets.multiply else min(multiple, MOST / bets.total)
