"""The batch strategies by which the default stakes on rows that are issued together."""

import math

import attrs
import numpy as np

from betcast.core.bets import Bets
from betcast.core.loops import kernel
from betcast.core.types import Floats
from betcast.strategies.batch import (
    MAX_SHARE,
    Batches,
    BatchStrategy,
    Gains,
    OpenBets,
    Portfolio,
    weighted,
)

#: With k batches open, each gets at most this over k of the cash. Some cash must be left, since
#: the evidence counts open bets as lost.
_IN_PLAY = 3.0


def budgets(most: float, batches: Batches) -> Floats:
    """Return the share of the cash that each batch may stake."""
    return np.minimum(most, _IN_PLAY / batches.open)


def within_budget(bets: Bets, trust: float, most: float, batches: Batches) -> Floats:
    """Return `trust` × the Kelly stakes, reduced where they add up to more than a batch's budget.

    A bet's marginal gain falls from its edge at no stake to 0 at its own best stake. Each bet is
    staked on until that gain falls to a price, the lowest that keeps its batch within the budget.
    """
    assert bets.belief is not None
    wanted = trust * bets.kelly
    if batches.multiply:
        return wanted
    budget, edges = budgets(most, batches), np.maximum(bets.belief.moment(1), 1e-300)
    slopes, price = wanted / edges, np.zeros(len(budget))
    while True:  # Newton's method on a convex, piecewise linear sum: exact after a few rounds
        is_in = edges > price[batches.ids]
        excess = batches.sums(wanted * is_in) - budget
        higher = excess / np.maximum(batches.sums(slopes * is_in), 1e-300)
        if not (higher > price).any():
            break
        price = np.maximum(price, higher)
    shares = np.maximum(wanted - price[batches.ids] * slopes, 0.0)
    return np.asarray(shares * (budget / np.maximum(batches.sums(shares), budget))[batches.ids])


@attrs.frozen
class KellyShares(BatchStrategy):
    """Stakes the fraction `trust` of the Kelly stakes, within a budget."""

    trust: float
    budget: float

    def portfolio(self, bets: Bets, batches: Batches) -> Portfolio:
        weights = within_budget(bets, self.trust, self.budget, batches)
        return Portfolio(weights, weights, weights)


@attrs.frozen
class FixedShares(BatchStrategy):
    """Stakes a fixed share of the cash on the sum of a batch's score differences."""

    budget: float

    def portfolio(self, bets: Bets, batches: Batches) -> Portfolio:
        weights = np.full(len(bets), self.budget)
        if not batches.multiply:
            totals = np.maximum(batches.sums(bets.scale), np.finfo(float).tiny)[batches.ids]
            weights = budgets(self.budget, batches)[batches.ids] * (bets.scale / totals)
        return Portfolio(weights, weights, weights)


@attrs.frozen
class LearnedShares(BatchStrategy):
    """Stakes the multiple of its weights that would have done best so far.

    Args:
        by_kelly: Whether the weights are the Kelly stakes. If not they are the bets' scales, which
            amounts to betting on the sum of the score differences.
        prior_ratio: The mean of a batch's gain over its root mean square, before any result.
        prior_weight: How many batches that counts for.
    """

    by_kelly: bool
    prior_ratio: float
    prior_weight: float

    def portfolio(self, bets: Bets, batches: Batches) -> Portfolio:
        if self.by_kelly:
            return weighted(bets, within_budget(bets, 1.0, 2 * MAX_SHARE, batches))
        return Portfolio(bets.scale, bets.scale**2, bets.scale)

    def start_steps(self) -> Gains:
        return Gains()

    @kernel
    def open_step(self, state: Gains, bets: OpenBets) -> float:
        bets.mark = state.surprise
        square = (state.squares + bets.variance) / (state.count + 1)
        if not (0 < square < math.inf and bets.total > 0):
            return 0.0
        mean = state.total + self.prior_weight * self.prior_ratio * math.sqrt(square)
        multiple = max(mean, 0.0) / (state.squares + self.prior_weight * square)
        return multiple if bets.multiply else min(multiple, MAX_SHARE / bets.total)
