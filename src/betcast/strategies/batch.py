"""Rules that stake on a *step*, the rows issued together, as one bet.

A rule first weighs each step's bets against each other, on arrays. Then, as the step is issued, it
picks one multiple of those weights. Neither depends on the order of the rows.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import attrs
import numpy as np

from betcast.core.belief import HUGE_PAYOFF
from betcast.core.bets import Bets
from betcast.core.loops import step
from betcast.core.records import Record
from betcast.core.types import Array, Floats, Ints, State

#: No bet gets more of the cash than this, so no one outcome can end the test.
MOST = 0.9


class Batches(NamedTuple):
    """Which step each of some bets is in, and what is known of the steps at issue."""

    ids: Ints  #: per bet
    rows: Floats  #: per step, with or without a bet
    open: Floats  #: per step, how many steps' worth of rows are open, with its own
    multiply: bool  #: whether the rows of a step are independent, so that each stakes on its own

    def sums(self, values: Floats) -> Floats:
        return np.bincount(self.ids, values, len(self.rows)).astype(float)


class Portfolio(NamedTuple):
    """Per bet: its weight, and the variance and the likely win of weight × payoff."""

    weights: Floats
    variances: Floats
    wins: Floats

    @classmethod
    def of(cls, bets: Bets, weights: Floats) -> "Portfolio":
        """On the null's boundary for yes/no bets, and else under any belief."""
        if bets.belief is None:
            return cls(weights, weights**2, weights)
        if bets.boundary is not None:
            variance = win = np.minimum(bets.belief.payoffs.max(axis=1), HUGE_PAYOFF)
        else:
            variance = bets.belief.moment(2)
            win = np.sqrt(variance)
        # A bet on what the null calls impossible must not set the scale for all the others.
        return cls(weights, np.minimum(weights**2 * variance, 100 * weights), weights * win)


@attrs.define
class OpenBets(Record):
    """One step, from its issue until its last row has settled."""

    total: float = 0.0  #: of the weights
    variance: float = 0.0  #: of its gain, Σ weight × payoff, if its rows are independent
    win: float = 0.0
    rows: float = 0.0
    issued: float = 0.0  #: the rows so far, with its own
    to_come: float = 0.0  #: rows after it until a deadline; negative if that has passed
    multiply: float = 0.0
    waiting: float = 0.0
    multiple: float = 0.0  #: the share of the cash for each unit of weight
    amount: float = 0.0  #: the same in money
    gain: float = 0.0
    squares: float = 0.0  #: of its rows' gains
    mark: float = 0.0  #: `Gains.surprise` at its issue


def known_at_issue(
    portfolio: Portfolio, crowds: Batches, issued: Array, to_come: Floats
) -> dict[str, Floats]:
    """The fields of `OpenBets` that are known at issue, per step."""
    return {
        "total": crowds.sums(portfolio.weights),
        "variance": crowds.sums(portfolio.variances),
        "win": np.sqrt(crowds.sums(portfolio.wins**2)),
        "rows": crowds.rows,
        "issued": issued,
        "to_come": to_come,
        "multiply": np.full(len(crowds.rows), float(crowds.multiply)),
        "waiting": crowds.rows,
    }


@attrs.define
class Gains(Record):
    """Sums over the closed steps that had any weight."""

    count: float = 0.0
    total: float = 0.0
    squares: float = 0.0
    expected: float = 0.0  #: the sum of their `variance`
    surprise: float = 0.0  #: the sum of the gains, each less the trend before it
    spread: float = 0.0  #: the sum of the squares of those
    overlap: float = 0.0  #: twice the sum of their products, over steps that were open together


@step
def note_result(bets: OpenBets, weight: float, payout: float) -> None:
    if weight > 0:
        gain = weight * min(payout - 1, HUGE_PAYOFF)
        bets.gain += gain
        bets.squares += gain * gain


@step
def note_gain(gains: Gains, bets: OpenBets) -> None:
    if bets.variance > 0:
        surprise = bets.gain - gains.total * bets.variance / (gains.expected + 10 * bets.variance)
        gains.count += 1
        gains.total += bets.gain
        gains.squares += bets.squares if bets.multiply else bets.gain * bets.gain
        gains.expected += bets.variance
        gains.spread += bets.squares if bets.multiply else surprise * surprise
        gains.overlap += 2 * surprise * (gains.surprise - bets.mark)
        gains.surprise += surprise


class BatchStrategy(ABC):
    """A rule of this kind. Its three steps are compiled as those of a `CompiledStrategy` are."""

    @abstractmethod
    def portfolio(self, bets: Bets, crowds: Batches) -> Portfolio:
        """The bets' weights. Each may depend on all the bets of its own step."""

    def start_steps(self) -> State:
        """A fresh `Record`; or None, if the weights are the shares of the cash."""
        return None

    def open_step(self, state: State, bets: OpenBets) -> float:
        """The share of the cash for each unit of weight."""
        return 1.0

    @step
    def settle_step(self, state: State, bets: OpenBets, weight: float, payout: float) -> None:
        """One of the step's rows has settled."""
        note_result(bets, weight, payout)

    @step
    def close_step(self, state: State, bets: OpenBets) -> None:
        """All of them have."""
        note_gain(state, bets)


def as_stakes(shares: Floats, crowds: Batches) -> Floats:
    """Shares of the cash, each as a fraction of what those before it in its step have left."""
    if crowds.multiply:
        return np.minimum(shares, MOST)
    if len(crowds.rows) == len(shares) and crowds.rows.max(initial=1) == 1:
        return shares
    spent = np.cumsum(shares) - shares
    starts = crowds.ids.searchsorted(crowds.ids)
    return np.asarray(shares / (1 - (spent - spent[starts])))
