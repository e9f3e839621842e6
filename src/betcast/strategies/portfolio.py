"""Strategies that see their wealth, and stake on all the bets of one time together."""

import math
from abc import abstractmethod
from collections.abc import Sequence

import attrs
import numpy as np

from betcast.core import scaled_float
from betcast.core.bets import Bet, Bets, fractions
from betcast.core.errors import RowError
from betcast.core.types import Floats, State
from betcast.strategies.base import BettingStrategy


@attrs.frozen(kw_only=True)
class Bankroll:
    """A strategy's wealth when some bets are issued. In a `Mixture`, each part starts at 1.

    Attributes:
        log_cash: The log of its e-process, with open bets counted as lost.
        log_wealth: The same with open bets at cost.
        n_bets: How many bets it has been offered before, whatever it staked on them.
        n_rows: How many rows have been issued before, with or without a bet.
    """

    log_cash: float = 0.0
    log_wealth: float = 0.0
    n_bets: int = 0
    n_rows: int = 0

    @classmethod
    def of(cls, reading: Sequence[float], n_bets: int, n_rows: int) -> "Bankroll":
        """Make one from the two scaled floats that are read from a merger's state."""
        log_cash, log_wealth = scaled_float.to_log(*reading[:2]), scaled_float.to_log(*reading[2:])
        return cls(log_cash=log_cash, log_wealth=log_wealth, n_bets=n_bets, n_rows=n_rows)

    @property
    def cash(self) -> float:
        """What is free to stake. Infinite beyond the range of a float."""
        return _exp(self.log_cash)

    @property
    def wealth(self) -> float:
        """The cash and the open stakes."""
        return _exp(self.log_wealth)


def _exp(value: float) -> float:
    return math.exp(value) if value < 709 else math.inf


class PortfolioStrategy(BettingStrategy):
    """A strategy that shares out its cash among all the bets that are issued at one time.

    Subclasses write `allocate`, and `start` and `learn` if they keep a state. Everything that
    they see is known at issue, so any use of it is valid. They run at the speed of Python.
    """

    @abstractmethod
    def allocate(self, state: State, bets: Bets, bankroll: Bankroll) -> Floats:
        """The share of the cash for each bet, together at most 1. It may change `state`."""

    def start(self, covariates: Sequence[str]) -> State:
        """A fresh state, as for `AdaptiveStrategy`. By default there is none."""
        return None

    def learn(self, state: State, bet: Bet, payoff: float, /) -> State:
        """The next state, once `bet` has settled."""
        return state

    def stake(self, bets: Bets) -> Floats:
        """λ for each bet if it were the first, and alone. A process calls `allocate` instead."""
        names = tuple(bets.covariates)
        alone = (bets[at : at + 1] for at in range(len(bets)))
        return np.array(
            [portfolio_stakes(self, self.start(names), bet, Bankroll())[0] for bet in alone]
        )


def portfolio_stakes(
    strategy: PortfolioStrategy, state: object, bets: Bets, bankroll: Bankroll
) -> Floats:
    """Ask the strategy for its shares of the cash, check them, and convert them to stakes.

    A merger places the bets one by one, so each stake is a fraction of the cash that is left.
    """
    shares = fractions(strategy.allocate(state, bets, bankroll), len(bets), strategy, "share")
    total = np.cumsum(shares)
    if total[-1] > 1 + 1e-12:
        fault = f"the shares from {type(strategy).__name__} add up to {total[-1]:g}"
        raise RowError(0, fault, "together they must be at most 1")
    left = np.maximum(1 - (total - shares), shares)
    return np.divide(shares, left, out=np.zeros(len(shares)), where=shares > 0)
