"""The array run: a pipeline replayed over recorded rows, a block at a time."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from betcast._base.bets import BetError, Bets
from betcast._base.data import Data
from betcast._base.schedule import Block
from betcast._base.types import Floats, Ints, Mask
from betcast._parts.mergers import Merger
from betcast._parts.nulls import NullHypothesis, offer, payoffs
from betcast._parts.stopping import Progress, StoppingRule, fires, first_true
from betcast._parts.strategies import BettingStrategy, bettors_of
from betcast._processes.books import books_for
from betcast._processes.lessons import Lessons
from betcast._processes.process import Trace


class Replay:
    """The running state of a pipeline over the series of `data`. Arrays are (series, row)."""

    def __init__(
        self,
        null: NullHypothesis,
        strategy: BettingStrategy,
        merger: Merger,
        stopping: StoppingRule | None,
        data: Data,
    ) -> None:
        self._null, self._stopping, self._data = null, stopping, data
        self._bettors = bettors_of(strategy)
        self._series = series = data.outcomes.shape[1]
        work = data._work
        self._lessons = [
            None if b.learner is None else Lessons(b.learner, tuple(data.covariates), series, work)
            for b in self._bettors
        ]
        shares = [bettor.share for bettor in self._bettors]
        self._books = books_for(merger, shares, data._schedule, series, work)
        self._stopped_at = np.full(series, -1)
        self._carried_stakes = np.zeros((series, 0))

    def trace(self) -> Trace:
        schedule = self._data._schedule
        path = np.empty((self._series, schedule.n))
        settled = np.empty_like(path) if schedule.width > 1 else path
        n_bets = np.zeros(self._series, dtype=np.int64)
        for block in schedule.blocks():
            stakes, payouts, known = self._bets(block)
            lost, at_cost = self._settle(block, stakes, payouts)
            path[:, block.span] = lost
            if settled is not path:
                settled[:, block.span] = at_cost
            staked = (stakes > 0).any(axis=0) & known
            n_bets += [np.count_nonzero(row) for row in staked[:, block.carried :]]
        return Trace(path, settled, self._stopped_at, n_bets)

    def _bets(self, block: Block) -> tuple[Floats, Floats, Mask]:
        """The block's stakes (bettor, series, row), its payouts, and where outcomes are known."""
        data = self._data
        outcomes = data.outcomes.T[:, block.rows]
        shape, size = outcomes.shape, outcomes.size
        known = outcomes == outcomes
        complete = bool(known.all())
        rows: slice | Ints = slice(None)

        def flat(values: NDArray[Any]) -> NDArray[Any]:
            return values.T[:, block.rows].ravel()

        def spread(values: NDArray[Any], rest: float) -> NDArray[Any]:
            """From one value per bet to one per row."""
            if isinstance(rows, slice):
                return values.reshape(shape)
            result = np.full(size, rest, dtype=values.dtype)
            result[rows] = values
            return result.reshape(shape)

        try:
            covariates = {name: flat(values) for name, values in data.covariates.items()}
            bets, rows = offer(
                self._null,
                flat(data.benchmark),
                flat(data.challenger),
                flat(data.condition),
                covariates,
            )
            outcomes = outcomes.ravel()[rows]
            gains = self._payoffs(bets, outcomes, complete)
            stakes = (np.empty if len(bets) else np.zeros)((len(self._bettors), *shape))
            for k, bettor in enumerate(self._bettors if len(bets) else ()):
                lessons = self._lessons[k]
                choices = None
                if lessons is not None:
                    results = outcomes if bettor.learns_outcomes else gains
                    choices = lessons.advance(
                        block, bets, spread(np.arange(len(bets)), -1), results
                    )
                stakes[k] = spread(bettor.stakes(bets, choices), 0)
        except BetError as error:
            series, row = divmod(int(np.arange(size)[rows][error.index]), shape[1])
            row = int(np.arange(len(data.outcomes))[block.rows][row])
            raise error.at(data._position(row, series)) from None
        payouts = spread(gains + 1, 1)
        if not complete:
            # A void bet brings its stake back. One that never settles is lost.
            payouts[~known] = 1.0
            payouts[:, block.order[max(data._schedule.n_settled - block.span.start, 0) :]] = 0.0
        return stakes, payouts, known

    def _payoffs(self, bets: Bets, outcomes: Floats, complete: bool) -> Floats:
        """NaN where the outcome is missing."""
        if not len(bets):
            return outcomes
        if complete:
            return payoffs(self._null, bets, outcomes)
        gains = payoffs(self._null, bets, np.nan_to_num(outcomes))
        return np.where(np.isnan(outcomes), np.nan, gains)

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
        real = max(self._data._schedule.n_settled - block.span.start, 0)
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
