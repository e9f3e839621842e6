"""The units of work that runners take: a block of the arrays, or one call of a monitor."""

from functools import cached_property, lru_cache

import attrs
import numpy as np

from betcast.core.bets import Bets
from betcast.core.columns import within
from betcast.core.loops import Loop
from betcast.core.types import Floats, Index, Indexable, Ints
from betcast.inputs.data import Chunk
from betcast.timing.schedule import Block


@attrs.frozen(eq=False, slots=False)
class BlockBets:
    """The bets on the rows of a block, with the series end to end, and what they paid."""

    chunk: Chunk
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
        return BlockBets(self.chunk, self.bets[chosen], betting, self.payoffs[chosen], self.payouts)


@lru_cache(maxsize=4)
def issuing(count: int) -> Block:
    """Return a block in which `count` rows are issued, and none settles.

    Its `issued` is one longer than its `order`. A kernel issues rows up to that last entry.
    """
    rows, none = np.arange(count), np.zeros(count, dtype=np.int64)
    return Block(slice(0, 0), slice(0, count), 0, rows[:0], np.array([count]), rows, none)


@lru_cache(maxsize=4)
def settling(count: int) -> Block:
    """Return a block in which `count` open rows settle in their order, and none is issued."""
    block = issuing(count)
    return attrs.evolve(block, carried=count, order=block.slots, issued=np.full(count, count))


def events(loop: Loop, block: Block) -> tuple[int, Indexable[int], Indexable[int]]:
    """Return the arguments that tell a kernel when each row is issued and when it settles."""
    return block.carried, loop.take(block.order), loop.take(block.issued)
