"""The array run: a pipeline replayed over recorded rows, a block at a time."""

from collections.abc import Callable
from functools import partial

import numpy as np

from betcast.core.bets import Bets
from betcast.core.columns import within
from betcast.core.schedule import Block
from betcast.core.types import Floats, Index, Mask
from betcast.hypotheses.offers import bets_on, payoffs_of, refuse_impossible
from betcast.inputs.data import Data, Stretch
from betcast.monitor.parts import Parts
from betcast.processes.allocations import Allocations
from betcast.processes.base import Trace
from betcast.processes.books import books_for
from betcast.processes.lessons import Lessons
from betcast.stopping import Progress, fires, first_true
from betcast.strategies.bettors import Bettor, bettors_of
from betcast.strategies.portfolio import PortfolioStrategy


class Replay:
    """The running state of a pipeline over the series of `data`. Arrays are (series, row)."""

    def __init__(self, parts: Parts, data: Data) -> None:
        self._parts, self._stopping, self._data = parts, parts.stopping, data
        self._bettors = bettors_of(parts.strategy)
        self._series = series = data.outcomes.shape[1]
        self._learning = [self._learning_of(bettor) for bettor in self._bettors]
        shares = [bettor.share for bettor in self._bettors]
        self._books = books_for(parts.merger, shares, data.schedule, series)
        self._stopped_at = np.full(series, -1)
        self._carried_stakes = np.zeros((series, 0))

    def _learning_of(self, bettor: Bettor) -> Lessons | Allocations | None:
        learner, names = bettor.learner, tuple(self._data.covariates)
        if isinstance(learner, PortfolioStrategy):
            return Allocations(
                learner, self._parts.merger, self._data.schedule, names, self._series
            )
        return None if learner is None else Lessons(learner, names, self._series)

    def trace(self, watch: Callable[[Stretch], None] | None = None) -> Trace:
        """`watch` is shown each stretch too, and so shares what the null has worked out on it."""
        schedule = self._data.schedule
        path = np.empty((self._series, schedule.n))
        settled = np.empty_like(path) if schedule.width > 1 else path
        n_bets = np.zeros(self._series, dtype=np.int64)
        for stretch in self._data.stretches():
            block = stretch.block
            stakes, payouts, known = self._bets(stretch)
            lost, at_cost = self._settle(block, stakes, payouts)
            path[:, block.span] = lost
            if settled is not path:
                settled[:, block.span] = at_cost
            staked = (stakes > 0).any(axis=0) & known
            n_bets += [np.count_nonzero(row) for row in staked[:, block.carried :]]
            if watch is not None:
                watch(stretch)
        return Trace(path, settled, self._stopped_at, n_bets)

    def _bets(self, stretch: Stretch) -> tuple[Floats, Floats, Mask]:
        """The block's stakes (bettor, series, row), its payouts, and where outcomes are known."""
        null, data, block = self._parts.null, self._data, stretch.block
        with stretch.locating(stretch.chosen):
            refuse_impossible(stretch.outcomes_at(stretch.chosen), null.possible_outcomes())
            bets, offered = bets_on(null, stretch.rows)
        chosen = within(stretch.chosen, offered)
        with stretch.locating(chosen):
            gains = payoffs_of(null, data.kind, bets, stretch.outcomes_at(chosen))
            payouts, known = stretch.spread(gains + 1, chosen, 1), ~np.isnan(stretch.outcomes)
            if not known.all():
                # A void bet brings its stake back. One that never settles is lost.
                payouts[~known] = 1.0
                payouts[:, block.order[max(data.schedule.n_settled - block.span.start, 0) :]] = 0.0
            stakes = np.empty((len(self._bettors), *payouts.shape))
            for k in range(len(stakes)):
                found = self._stakes(k, stretch, bets, chosen, gains, payouts)
                stakes[k] = stretch.spread(found, chosen, 0)
        return stakes, payouts, known

    def _stakes(
        self, k: int, stretch: Stretch, bets: Bets, chosen: Index, gains: Floats, payouts: Floats
    ) -> Floats:
        """The stake of bettor `k` on each bet."""
        bettor, learning = self._bettors[k], self._learning[k]
        if not len(bets) and not isinstance(learning, Allocations):
            return np.empty(0)
        if learning is None:
            return bettor.stakes(bets)
        bet_of_row = stretch.spread(np.arange(len(bets)), chosen, -1)
        if isinstance(learning, Allocations):
            return learning.advance(stretch.block, bets, bet_of_row, gains, payouts)
        bettor.check(bets)
        results = gains if bettor.alternative is None else stretch.outcomes_at(chosen)
        return bettor.stakes(bets, learning.advance(stretch.block, bets, bet_of_row, results))

    def _settle(self, block: Block, stakes: Floats, payouts: Floats) -> tuple[Floats, Floats]:
        """Keep the books for a block. Stakes after a stop are set to 0, in place."""
        if self._stopping is None:
            return self._books.advance(block, stakes, payouts)
        running = self._stopped_at < 0
        stakes[:, ~running] = 0.0
        before = self._books.copy()
        lost, at_cost = self._books.advance(block, stakes, payouts)
        largest = stakes.max(axis=0)
        largest[:, : block.carried] = self._carried_stakes
        self._carried_stakes = np.delete(largest, block.order, axis=1)
        progress = Progress(
            log_value=lost.flatten(),
            log_settled_value=at_cost.flatten(),
            n_outcomes=np.tile(np.arange(block.span.start, block.span.stop) + 1, self._series),
            find_largest=partial(_largest_open, block, largest),
        )
        real = max(self._data.schedule.n_settled - block.span.start, 0)
        first = first_true(fires(self._stopping, progress).reshape(lost.shape)[:, :real])
        stopping = running & (first >= 0)
        if not stopping.any():
            return lost, at_cost
        self._stopped_at[stopping] = block.span.start + first[stopping]
        placed = np.where(stopping, block.issued[first], stakes.shape[2])
        stakes *= np.arange(stakes.shape[2]) < placed[:, None]
        self._books = before
        return self._books.advance(block, stakes, payouts)


def _largest_open(block: Block, stakes: Floats) -> Floats:
    """Per series and settlement, flat: the largest stake among the rows that are then open."""
    count, rows = len(block.order), np.arange(stakes.shape[1])
    opens, closes = np.searchsorted(block.issued, rows, side="right"), np.full(len(rows), count)
    closes[block.order] = np.arange(count)
    # Each row's open spell is covered by two stretches of one power of two. From the longest
    # down, a stretch hands its largest stake on to its two halves.
    powers = np.frexp(closes - opens)[1] - 1
    largest = np.zeros((len(stakes), count))
    offsets = count * np.arange(len(stakes))[:, None]
    for power in range(powers.max(), -1, -1):
        length, chosen = 1 << power, powers == power
        largest[:, length:] = np.maximum(largest[:, length:], largest[:, :-length])
        for starts in (opens[chosen], closes[chosen] - length):
            np.maximum.at(largest.ravel(), (offsets + starts).ravel(), stakes[:, chosen].ravel())
    return largest.ravel()
