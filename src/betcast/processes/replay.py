"""The array run: a pipeline replayed over recorded rows, a block at a time."""

from collections.abc import Callable
from functools import partial

import attrs
import numpy as np

from betcast.core.bets import Bets
from betcast.core.columns import where, within
from betcast.core.types import Floats, Index, Mask
from betcast.hypotheses.offers import bets_on, payoffs_of, refuse_impossible
from betcast.inputs.data import Chunk, Data
from betcast.mergers.restarting import RestartingBankroll
from betcast.monitor.parts import Parts
from betcast.processes.allocations import Allocations
from betcast.processes.base import Trace
from betcast.processes.books import books_for
from betcast.processes.lessons import Lessons
from betcast.processes.memory import Memory
from betcast.processes.stepping import Stepping, StepPlan
from betcast.stopping import Progress, fires, first_true
from betcast.strategies.bettors import Bettor, bettors_of
from betcast.strategies.portfolio import PortfolioStrategy
from betcast.timing.schedule import Block, Schedule


class Replay:
    """The running state of a pipeline over the series of `data`. Arrays are (series, row)."""

    def __init__(self, parts: Parts, data: Data) -> None:
        self._parts, self._stopping, self._data = parts, parts.stopping, data
        self._bettors = bettors_of(parts.strategy)
        self._series = series = data.outcomes.shape[1]
        self._learning = [self._learning_of(bettor) for bettor in self._bettors]
        shares = [bettor.share for bettor in self._bettors]
        schedule, self._plan = data.schedule, StepPlan(data.schedule)
        self._stepping = [
            Stepping(bettor.rule, self._plan, series, crowds_only=not bettor.is_stepwise)
            if bettor.rule is not None and (bettor.is_stepwise or schedule.has_batches)
            else None
            for bettor in self._bettors
        ]
        #: Per settlement, the one at which the evidence is read, unless that is always itself.
        self._readings = None
        if schedule.multiplies or (schedule.has_batches and all(self._stepping)):
            self._readings = schedule.ends_of_times()
        kept = Schedule(schedule.n, 1) if schedule.multiplies else schedule
        self._books = books_for(parts.merger, shares, kept, series)
        self._restarts = parts.merger if isinstance(parts.merger, RestartingBankroll) else None
        self._size, self._memory = parts.null.memory_size(data.kind), None
        if self._size:
            fading = self._restarts.fading if self._restarts else 1.0
            self._memory = Memory(parts.null, self._size, series, fading)
        self._stopped_at = np.full(series, -1)
        self._carried_stakes = np.zeros((series, 0))

    def _learning_of(self, bettor: Bettor) -> Lessons | Allocations | None:
        learner, names = bettor.learner, tuple(self._data.covariates)
        if isinstance(learner, PortfolioStrategy):
            return Allocations(
                learner, self._parts.merger, self._data.schedule, names, self._series
            )
        return None if learner is None else Lessons(learner, names, self._series)

    def trace(self, watch: Callable[[Chunk], None] | None = None) -> Trace:
        """`watch` is shown each stretch too, and so shares what the null has worked out on it."""
        schedule = self._data.schedule
        path = np.empty((self._series, schedule.n))
        settled = np.empty_like(path) if schedule.width > 1 else path
        n_bets = np.zeros(self._series, dtype=np.int64)
        for chunk in self._data.chunks(self._size * self._series):
            block = chunk.block
            stakes, payouts, known = self._bets(chunk)
            lost, at_cost = self._settle(self._as_booked(block), stakes, payouts)
            path[:, block.span] = lost
            if settled is not path:
                settled[:, block.span] = at_cost
            staked = (stakes > 0).any(axis=0) & known
            n_bets += [np.count_nonzero(row) for row in staked[:, block.carried :]]
            if watch is not None:
                watch(chunk)
        if self._readings is not None:
            path, settled = path[:, self._readings], settled[:, self._readings]
        return Trace(path, settled, self._stopped_at, n_bets)

    def _as_booked(self, block: Block) -> Block:
        """The block as the merger is to see it."""
        schedule = self._data.schedule
        booked = block.in_sequence() if schedule.multiplies else block
        if self._restarts is None:
            return booked
        is_first = np.diff(schedule.batch_of(block.rows), prepend=-1) > 0
        return attrs.evolve(booked, turns=is_first.astype(np.int64))

    def _bets(self, chunk: Chunk) -> tuple[Floats, Floats, Mask]:
        """The block's stakes (bettor, series, row), its payouts, and where outcomes are known."""
        null, data, block = self._parts.null, self._data, chunk.block
        with chunk.locating(chunk.chosen):
            refuse_impossible(chunk.outcomes_at(chunk.chosen), null.possible_outcomes())
            rows = chunk.rows if self._memory is None else self._memory.rows(chunk)
            bets, offered = bets_on(null, rows)
        chosen = within(chunk.chosen, offered)
        with chunk.locating(chosen):
            gains = payoffs_of(null, data.kind, bets, chunk.outcomes_at(chosen))
            payouts, known = chunk.spread(gains + 1, chosen, 1), ~np.isnan(chunk.outcomes)
            if not known.all():
                # A void bet brings its stake back. One that never settles is lost.
                payouts[~known] = 1.0
                payouts[:, block.order[max(data.schedule.n_settled - block.span.start, 0) :]] = 0.0
                if data.schedule.forfeited is not None:
                    payouts[:, data.schedule.forfeited[block.rows]] = 0.0
            stakes = np.empty((len(self._bettors), *payouts.shape))
            for k in range(len(stakes)):
                stakes[k] = self._all_stakes(k, chunk, bets, chosen, gains, payouts)
        return stakes, payouts, known

    def _all_stakes(
        self, k: int, chunk: Chunk, bets: Bets, chosen: Index, gains: Floats, payouts: Floats
    ) -> Floats:
        """The stakes of bettor `k`, of shape (series, row): its rule's, and its strategy's."""
        stepping, block = self._stepping[k], chunk.block
        if stepping is None:
            return chunk.spread(self._stakes(k, chunk, bets, chosen, gains, payouts), chosen, 0)
        bet_of_row = chunk.spread(np.arange(len(bets)), chosen, -1)
        stakes = stepping.advance(block, bets, bet_of_row, payouts)
        is_lone = self._plan.rows[self._data.schedule.batch_of(block.rows)] == 1
        if not self._bettors[k].is_stepwise and is_lone.any():
            lone = where(((bet_of_row >= 0) & is_lone)[bet_of_row >= 0])
            found = self._stakes(k, chunk, bets[lone], within(chosen, lone), gains[lone], payouts)
            stakes += chunk.spread(found, within(chosen, lone), 0)
        return stakes

    def _stakes(
        self, k: int, chunk: Chunk, bets: Bets, chosen: Index, gains: Floats, payouts: Floats
    ) -> Floats:
        """The stake of bettor `k` on each bet."""
        bettor, learning = self._bettors[k], self._learning[k]
        if not len(bets) and not isinstance(learning, Allocations):
            return np.empty(0)
        if learning is None:
            return bettor.stakes(bets)
        bet_of_row = chunk.spread(np.arange(len(bets)), chosen, -1)
        if isinstance(learning, Allocations):
            return learning.advance(chunk.block, bets, bet_of_row, gains, payouts)
        bettor.check(bets)
        results = gains if bettor.alternative is None else chunk.outcomes_at(chosen)
        return bettor.stakes(bets, learning.advance(chunk.block, bets, bet_of_row, results))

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
        fired = fires(self._stopping, progress).reshape(lost.shape)
        if self._readings is not None:
            fired = fired & (
                self._readings[block.span] == np.arange(block.span.start, block.span.stop)
            )
        first = first_true(fired[:, :real])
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
