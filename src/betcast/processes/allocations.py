"""Runs a `PortfolioStrategy` through a schedule, with books of its own to show it its wealth."""

from collections.abc import Sequence

import attrs
import numpy as np

from betcast.core.bets import Bets
from betcast.core.errors import RowError
from betcast.core.types import Floats, Ints, State
from betcast.mergers.base import Bookkeeping, Merger
from betcast.strategies.learner import learned
from betcast.strategies.portfolio import Bankroll, PortfolioStrategy, allocated
from betcast.timing.schedule import Block, Schedule


@attrs.define
class _Series:
    state: State
    books: State
    tickets: dict[int, State] = attrs.field(factory=dict)  #: by slot
    n_bets: int = 0
    n_rows: int = 0


class Allocations:
    """A portfolio strategy's state in each series."""

    def __init__(
        self,
        strategy: PortfolioStrategy,
        merger: Merger,
        schedule: Schedule,
        covariates: Sequence[str],
        series: int,
    ) -> None:
        self._strategy, self._schedule = strategy, schedule
        self._series = [
            _Series(strategy.start(covariates), merger.start(schedule.lag, schedule.n))
            for _ in range(series)
        ]
        self._keeping = Bookkeeping.of(merger, self._series[0].books)

    def advance(
        self, block: Block, bets: Bets, bet_of_row: Ints, gains: Floats, payouts: Floats
    ) -> Floats:
        """The stake on each of the block's new bets; 0 on carried ones."""
        stakes, each = np.zeros(len(bets)), list(bets)
        batches = self._schedule.batch_of(block.rows)
        ends = batches.searchsorted(batches, side="right").tolist()
        for own, numbers, payout in zip(self._series, bet_of_row, payouts, strict=True):
            row = block.carried
            for due, issued in zip(block.order.tolist(), block.issued.tolist(), strict=True):
                while row < issued:
                    self._issue(own, block, range(row, ends[row]), numbers, bets, stakes)
                    row = ends[row]
                ticket = own.tickets.pop(int(block.slots[due]))
                self._keeping.settle(own.books, ticket, float(payout[due]))
                if (number := numbers[due]) >= 0 and not np.isnan(gains[number]):
                    after = self._strategy.learn(own.state, each[number], float(gains[number]))
                    own.state = learned(self._strategy, own.state, after)
        return stakes

    def _issue(
        self, own: _Series, block: Block, rows: range, numbers: Ints, bets: Bets, stakes: Floats
    ) -> None:
        """Stake on the rows of one time, and enter them in the books."""
        having = [number for number in numbers[rows.start : rows.stop].tolist() if number >= 0]
        if having:
            chosen = slice(having[0], having[-1] + 1)
            reading = self._keeping.read(own.books, own.tickets.values())
            bankroll = Bankroll.of(reading, own.n_bets, own.n_rows)
            try:
                stakes[chosen] = allocated(self._strategy, own.state, bets[chosen], bankroll)
            except RowError as error:
                raise error.among(chosen) from None
        for row in rows:
            stake = float(stakes[numbers[row]]) if numbers[row] >= 0 else 0.0
            ticket = self._keeping.place(own.books, stake, int(block.turns[row]))
            own.tickets[int(block.slots[row])] = ticket
        own.n_bets, own.n_rows = own.n_bets + len(having), own.n_rows + len(rows)
