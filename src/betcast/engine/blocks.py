"""The units of work that runners take: a block of the arrays, or one call of a monitor."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import attrs
import numpy as np

from betcast.core.bets import Bets
from betcast.core.columns import within
from betcast.core.loops import Loop
from betcast.core.types import Floats, Index, Ints, Operand
from betcast.inputs.data import Chunk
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


class Events(NamedTuple):
    """Tells a kernel when each row of a block is issued, and when it settles.

    The fields are those of `Block`, as arrays for a compiled kernel and else as lists.
    `issued` may have one entry more than `order`, for rows issued after the last settlement.
    """

    carried: int
    order: Operand
    issued: Operand
    slots: Operand


def block_events(block: Block, loop: Loop) -> Events:
    return Events(block.carried, *map(loop.take, (block.order, block.issued, block.slots)))


@lru_cache(maxsize=8)
def call_events(count: int, issues: bool, settles: bool, compiled: bool) -> Events:
    """Return the events of a call that issues `count` rows, settles them, or does both in turn."""
    rows = np.arange(count)
    order = rows if settles else rows[:0]
    issued = rows + 1 if issues and settles else np.full(len(order) or 1, count)
    arrays = (array if compiled else array.tolist() for array in (order, issued, rows))
    return Events(0 if issues else count, *arrays)
