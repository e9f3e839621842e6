"""The interface of the runners that stake on each bet, and the runner of stateless strategies."""

from collections.abc import Callable, Sequence

import numpy as np

from betcast.core.bets import Bets, fractions
from betcast.core.loops import Step
from betcast.core.types import Floats, State
from betcast.engine.blocks import BlockBets
from betcast.engine.mergers import MergerRunner
from betcast.inputs.data import Data
from betcast.strategies.base import BettingStrategy
from betcast.strategies.portfolio import Bankroll


class Runner:
    """Runs a strategy that has no state. Its subclasses run those that have one.

    Attributes:
        kernels: The methods of the strategy that large jobs compile, if there are any.
    """

    kernels: tuple[Step, ...] = ()

    def __init__(self, strategy: BettingStrategy) -> None:
        self._strategy = strategy

    def start(self, covariates: Sequence[str]) -> State:
        """Return a fresh state for one series."""
        return None

    def issue(
        self, state: State, bets: Bets, bankroll: Callable[[], Bankroll]
    ) -> tuple[State, Floats]:
        """Return the next state and the stake on each bet. `state` is left as it was.

        `bankroll` is called only if the strategy looks at its wealth.
        """
        return state, self._stateless_stakes(bets)

    def settle(self, state: State, bets: Bets, payoffs: Floats, outcomes: Floats) -> State:
        """Return the state after these results, skipping NaN. `state` is left as it was."""
        return state

    def start_arrays(self, data: Data, merger: MergerRunner) -> State:
        """Return the fresh states of all the series in `data`."""
        return None

    def advance(self, states: State, offered: BlockBets) -> Floats:
        """Take `states` through a block, in place, and return the stake on each bet.

        The stake on a bet that was issued in an earlier block has no meaning.
        """
        return self._stateless_stakes(offered.bets) if len(offered.bets) else np.empty(0)

    def _stateless_stakes(self, bets: Bets) -> Floats:
        return fractions(self._strategy.stake(bets), len(bets), self._strategy)
