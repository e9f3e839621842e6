"""Strategies that stake on a *batch*, the rows that are issued at one time, as one bet.

Such a strategy works in two stages. First it weighs the bets within each batch against each other,
which it can do on whole arrays. Then, as a batch is issued, it picks one multiple of those weights,
which may depend on earlier results. Neither stage depends on the order of the rows in a batch.
"""

import operator
from abc import ABC, abstractmethod
from typing import NamedTuple

import attrs
import numpy as np

from betcast.core.belief import HUGE_PAYOFF
from betcast.core.bets import Bets
from betcast.core.loops import kernel
from betcast.core.records import Record
from betcast.core.types import Floats, Ints, State

#: No bet gets more of the cash than this, so no single outcome can end the test.
MAX_SHARE = 0.9


class Batches(NamedTuple):
    """Which batch each of some bets is in, and what is known of the batches at issue."""

    ids: Ints  #: per bet
    rows: Floats  #: per batch, its number of rows, with or without a bet
    open: Floats  #: per batch, how many batches' worth of rows are open, with its own
    multiply: bool  #: whether the rows of a batch are independent, so that each is staked on alone

    def sums(self, values: Floats) -> Floats:
        """Sum a value for each bet by batch."""
        return np.bincount(self.ids, values, len(self.rows)).astype(float)


class Portfolio(NamedTuple):
    """For each bet: its weight, and the variance and the typical win of weight × payoff."""

    weights: Floats
    variances: Floats
    wins: Floats


def weighted(bets: Bets, weights: Floats) -> Portfolio:
    """Add moments to the weights: under the null for yes/no bets, and else under any belief."""
    if bets.belief is None:
        return Portfolio(weights, weights**2, weights)
    if bets.boundary is not None:
        variance = win = np.minimum(bets.belief.payoffs.max(axis=1), HUGE_PAYOFF)
    else:
        variance = bets.belief.moment(2)
        win = np.sqrt(variance)
    # A bet on what the null calls impossible must not set the scale for all the others.
    return Portfolio(weights, np.minimum(weights**2 * variance, 100 * weights), weights * win)


@attrs.define
class OpenBets(Record):
    """One batch, from its issue until its last row has settled. Its gain is Σ weight × payoff."""

    total: float = 0.0  #: the sum of the weights
    variance: float = 0.0  #: of its gain, if its rows were independent
    win: float = 0.0  #: the size of a typical gain
    rows: float = 0.0
    issued: float = 0.0  #: the rows so far, with its own
    to_come: float = 0.0  #: the rows after it until a deadline; negative if that has passed
    multiply: float = 0.0  #: 1 if its rows are independent
    waiting: float = 0.0  #: how many of its rows are still open
    multiple: float = 0.0  #: the share of the cash that is staked for each unit of weight
    amount: float = 0.0  #: the same as an amount of wealth
    gain: float = 0.0  #: so far
    squares: float = 0.0  #: the sum of the squared gains of its rows
    mark: float = 0.0  #: the value of `Gains.surprise` when it was issued


#: Reads the fields of an `OpenBets` as a tuple, which is much faster than iterating over it.
field_values = operator.attrgetter(*attrs.fields_dict(OpenBets))


def known_at_issue(
    portfolio: Portfolio, batches: Batches, issued: Floats, to_come: Floats
) -> dict[str, Floats]:
    """Return the fields of `OpenBets` that are known at issue, with a value for each batch."""
    return {
        "total": batches.sums(portfolio.weights),
        "variance": batches.sums(portfolio.variances),
        "win": np.sqrt(batches.sums(portfolio.wins**2)),
        "rows": batches.rows,
        "issued": issued,
        "to_come": to_come,
        "multiply": np.full(len(batches.rows), float(batches.multiply)),
        "waiting": batches.rows,
    }


@attrs.define
class Gains(Record):
    """Sums over the closed batches that had any weight.

    A batch's *surprise* is its gain, less what the gains before it would have predicted.
    """

    count: float = 0.0
    total: float = 0.0  #: of the gains
    squares: float = 0.0
    expected: float = 0.0  #: the sum of their `variance`
    surprise: float = 0.0
    spread: float = 0.0  #: the sum of the squared surprises
    overlap: float = 0.0  #: twice the sum of their products, over batches that were open together


@kernel
def add_result(bets: OpenBets, weight: float, payout: float) -> None:
    if weight > 0:
        gain = weight * min(payout - 1, HUGE_PAYOFF)
        bets.gain += gain
        bets.squares += gain * gain


@kernel
def add_gain(gains: Gains, bets: OpenBets) -> None:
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
    """The base class of batch strategies. Its three `*_step` methods are kernels."""

    @abstractmethod
    def portfolio(self, bets: Bets, batches: Batches, /) -> Portfolio:
        """Return the bets' weights. Each may depend on all the bets of its own batch."""

    def start_steps(self) -> Record | None:
        """Return a fresh `Record`; or None, if the weights are already the shares of the cash."""
        return None

    def open_step(self, state: State, bets: OpenBets) -> float:
        """Return the share of the cash to stake for each unit of weight, as a batch is issued."""
        return 1.0

    @kernel
    def settle_step(self, state: State, bets: OpenBets, weight: float, payout: float) -> None:
        """Take in one row of a batch, which has settled."""
        add_result(bets, weight, payout)

    @kernel
    def close_step(self, state: State, bets: OpenBets) -> None:
        """Take in a batch whose rows have all settled."""
        add_gain(state, bets)


def as_stakes(shares: Floats, batches: Batches) -> Floats:
    """Turn shares of the cash into stakes: fractions of what the batch's earlier bets have left."""
    if batches.multiply:
        return np.minimum(shares, MAX_SHARE)
    if len(batches.rows) == len(shares) and batches.rows.max(initial=1) == 1:
        return shares
    spent = np.cumsum(shares) - shares
    starts = batches.ids.searchsorted(batches.ids)
    return np.asarray(shares / (1 - (spent - spent[starts])))
