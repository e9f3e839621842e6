"""Runs a merger through a schedule, for several bettors and series at once."""

import copy
from collections.abc import Sequence

import numpy as np

from betcast.core import records, scaled_float
from betcast.core.loops import Loop, Step
from betcast.core.tickets import NO_TICKET, get, put
from betcast.core.types import Floats, Operand
from betcast.mergers.base import Bookkeeping, Merger, StepMerger
from betcast.timing.schedule import Block, Schedule


def _merging(place: Step, settle: Step, glance: Step, is_stale: Step, recount: Step) -> Step:
    def loop(
        states: Operand,
        tickets: Operand,
        shares: Operand,
        stakes: Operand,
        payouts: Operand,
        carried: int,
        order: Operand,
        issued: Operand,
        slots: Operand,
        turns: Operand,
        totals: Operand,
    ) -> None:
        for purse in range(len(states)):
            bettor, series = divmod(purse, len(payouts))
            state, held, share = states[purse], tickets[purse], shares[bettor]
            stake, payout = stakes[bettor][series], payouts[series]
            lost, lost_level = totals[0][series], totals[1][series]
            cost, cost_level = totals[2][series], totals[3][series]
            row = carried
            for j in range(len(order)):
                while row < issued[j]:
                    put(held, slots[row], place(state, stake[row], turns[row]))
                    row += 1
                slot = slots[order[j]]
                settle(state, get(held, slot), payout[order[j]])
                put(held, slot, NO_TICKET)
                a, a_level, b, b_level = recount(state, held) if is_stale(state) else glance(state)
                lost[j], lost_level[j] = scaled_float.add(
                    lost[j], lost_level[j], share * a, a_level
                )
                cost[j], cost_level[j] = scaled_float.add(
                    cost[j], cost_level[j], share * b, b_level
                )

    return loop


class Books:
    """A merger's state for each bettor in each series."""

    def __init__(
        self, merger: Merger, shares: Sequence[float], schedule: Schedule, series: int
    ) -> None:
        purses, width = len(shares) * series, schedule.width
        start = merger.start(schedule.lag, schedule.n)
        keeping = Bookkeeping.of(merger, start)
        steps = keeping.place, keeping.settle, keeping.glance, keeping.is_stale, keeping.recount
        if keeping.by_steps:
            loop = Loop.of(_merging, *steps, per_row=len(shares), variant=records.layout(start))
            self._states = loop.states(start, purses)
        else:
            loop = Loop.interpreted(_merging, *steps)
            self._states = [
                start,
                *(merger.start(schedule.lag, schedule.n) for _ in range(1, purses)),
            ]
        self._loop, self._shares = loop, loop.take(np.array(shares))
        # Added in the loop's order, so that the wealth is exactly 1 until the first bet.
        self._all_shares = np.cumsum(shares)[-1]
        self._tickets: Operand = (
            np.zeros((purses, width, 2))
            if loop.compiled
            else [[NO_TICKET] * width for _ in range(purses)]
        )

    def copy(self) -> "Books":
        return copy.deepcopy(self, {id(self._loop): self._loop})

    def advance(self, block: Block, stakes: Floats, payouts: Floats) -> tuple[Floats, Floats]:
        """The log evidence at the block's settlements, with open bets lost and at cost.

        `stakes` has shape (bettor, series, row) and `payouts` (series, row).
        """
        take = self._loop.take
        totals = take(np.zeros((4, len(payouts), len(block.order))))
        self._loop.run(
            self._states,
            self._tickets,
            self._shares,
            take(stakes),
            take(payouts),
            block.carried,
            *map(take, (block.order, block.issued, block.slots, block.turns)),
            totals,
        )
        amounts, levels = np.asarray(totals)[0::2], np.asarray(totals)[1::2]
        if self._all_shares != 1:
            amounts /= self._all_shares
        lost, at_cost = np.log(amounts, out=amounts)
        levels *= scaled_float.LOG_LEVEL
        amounts += levels
        return lost, at_cost


class ProductBooks:
    """Where no bets overlap, all the mergers that reinvest have a closed form: Π (1 + λx)."""

    def __init__(self, shares: Sequence[float], series: int) -> None:
        self._shares = np.array(shares)[:, None, None]
        self._log_wealth: Floats = np.zeros((len(shares), series))

    def copy(self) -> "ProductBooks":
        return copy.copy(self)

    def advance(self, block: Block, stakes: Floats, payouts: Floats) -> tuple[Floats, Floats]:
        logs = stakes * payouts
        logs += 1 - stakes
        np.log(logs, out=logs)
        logs[..., 0] += self._log_wealth
        path = np.cumsum(logs, axis=-1, out=logs)
        if np.isnan(path[..., -1]).any():
            # An unstaked bet pays nothing, and once wealth is 0 or infinite it stays so.
            logs = np.where(stakes > 0, np.log(stakes * payouts + (1 - stakes)), 0.0)
            path = np.concatenate([self._log_wealth[..., None], logs], axis=-1).cumsum(axis=-1)
            first = np.take_along_axis(path, np.isinf(path).argmax(axis=-1)[..., None], axis=-1)
            path = np.where(np.isnan(path), first, path)[..., 1:]
        self._log_wealth = path[..., -1].copy()
        if len(path) == 1:
            return path[0], path[0]
        top = path.max(axis=0)
        path -= top
        # The floor spares exp its slow handling of underflow, and replaces NaN.
        np.exp(np.fmax(path, -700.0, out=path), out=path)
        path *= self._shares
        total = np.log(path.sum(axis=0) / self._shares.cumsum()[-1]) + top
        return total, total


def books_for(
    merger: Merger, shares: Sequence[float], schedule: Schedule, series: int
) -> Books | ProductBooks:
    """Books for that many series."""
    if schedule.width == 1 and isinstance(merger, StepMerger) and merger.multiplies(schedule.lag):
        return ProductBooks(shares, series)
    return Books(merger, shares, schedule, series)
