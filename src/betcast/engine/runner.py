"""The interface of the runners that stake on each bet, and the runner of stateless strategies."""

from collections.abc import Callable, Sequence
from functools import cached_property

import attrs
import numpy as np

from betcast.core.bets import Bets, fractions
from betcast.core.columns import within
from betcast.core.loops import Kernel
from betcast.core.types import Floats, Index, Ints, State
from betcast.engine.mergers import MergerRunner
from betcast.inputs.data import Chunk, Data
from betcast.strategies.base import BettingStrategy
from betcast.strategies.portfolio import Bankroll
from betcast.timing.schedule import Block


@attrs.frozen(eq=False, slots=False)
class BlockBets:
    """The bets on the rows of a block, with the series end to end, and what they paid."""

    chunk: Chunk
    merger_block: Block  #: the chunk's block, as the merger is to see it
    bets: Bets
    betting: Index  #: which of the chunk's flat rows the bets are on
    payoffs: Floats  #: per bet; NaN if it has no outcome
    payouts: Floats  #: per series and row, what each unit staked brings back

    @cached_property
    def bet_of_row(self) -> Ints:
        """Per series and row, the number of its bet, or −1 if it has none."""
        return self.chunk.spread(np.arange(len(self.bets)), self.betting, -1)

    def by_row(self, stakes: Floats) -> Floats:
        """Turn a stake for each bet into one for each series and row."""
        return self.chunk.spread(stakes, self.betting, 0)

    def __getitem__(self, chosen: Index) -> "BlockBets":
        betting = within(self.betting, chosen)
        return attrs.evolve(
            self, bets=self.bets[chosen], betting=betting, payoffs=self.payoffs[chosen]
        )


class Runner:
    """Runs a strategy that has no state. Its subclasses run those that have one.

    Attributes:
        kernels: The methods of the strategy that large jobs compile, if there are any.
    """

    kernels: tuple[Kernel, ...] = ()

    def __init__(self, strategy: BettingStrategy) -> None:
        self._strategy = strategy

    def start(self, covariates: Sequence[str]) -> object:
        """Return a fresh state for one series."""
        return None

    def issue(
        self, state: object, bets: Bets, bankroll: Callable[[], Bankroll]
    ) -> tuple[object, Floats]:
        """Return the next state and the stake on each bet. `state` is left as it was.

        `bankroll` is called only if the strategy looks at its wealth.
        """
        return state, self._stateless_stakes(bets)

    def settle(self, state: object, bets: Bets, payoffs: Floats, outcomes: Floats) -> object:
        """Return the state after these results, skipping NaN. `state` is left as it was."""
        return state

    def start_arrays(self, data: Data, merger: MergerRunner) -> object:
        """Return the fresh states of all the series in `data`."""
        return None

    def advance(self, states: State, offered: BlockBets) -> Floats:
        """Take `states` through a block, in place, and return the stake on each bet.

        The stake on a bet that was issued in an earlier block has no meaning.
        """
        return self._stateless_stakes(offered.bets) if len(offered.bets) else np.empty(0)

    def _stateless_stakes(self, bets: Bets) -> Floats:
        return fractions(self._strategy.stake(bets), len(bets), self._strategy)
