"""Runs a merger. Each bettor has an *account*, which is a state of the merger."""

import copy
from collections.abc import Callable, Iterable, Sequence

import attrs
import numpy as np

from betcast.core.loops import Kernel, Loop
from betcast.core.records import NO_TICKET, clone, get_ticket, layout, put_ticket
from betcast.core.scaled_float import LOG_LEVEL, add, to_log
from betcast.core.types import Array, Floats, Indexable, Ints, Matrix, Operand, State, Vector
from betcast.engine.kernel_arguments import Events, block_events, call_events
from betcast.mergers.base import KernelMerger, Merger, MergerFunctions, Wealth
from betcast.timing.schedule import Block

_NO_TURNS, _NO_PAYOUTS, _NO_TOTALS = np.empty(0, np.int64), np.empty(0), np.empty((4, 1, 0))


def _merger_kernel(
    place: Kernel, settle: Kernel, read: Kernel, is_stale: Kernel, recount: Kernel
) -> Kernel:
    """Return the loop that places and settles every bettor's bets in every series.

    Unless `totals` is empty, the loop adds each account's wealth into it after each settlement:
    an amount and a level with the open bets lost, and the same with them at cost.
    """

    def loop(
        accounts: Indexable[object],
        tickets: Indexable[Indexable[object]],
        shares: Vector,
        stakes: Indexable[Matrix],
        payouts: Matrix,
        turns: Indexable[int],
        totals: Indexable[Matrix],
        events: Events,
    ) -> None:
        n_series, (carried, order, issued, slots) = len(payouts), events
        for series in range(n_series):
            lost, lost_level = totals[0][series], totals[1][series]
            cost, cost_level = totals[2][series], totals[3][series]
            payout, wants_totals = payouts[series], len(lost) > 0
            for bettor in range(len(shares)):
                index, share, row = bettor * n_series + series, shares[bettor], carried
                account, held, stake = accounts[index], tickets[index], stakes[bettor][series]
                for j in range(len(order)):
                    while row < issued[j]:
                        put_ticket(held, slots[row], place(account, stake[row], turns[row]))
                        row += 1
                    slot = slots[order[j]]
                    settle(account, get_ticket(held, slot), payout[order[j]])
                    if wants_totals:
                        put_ticket(held, slot, NO_TICKET)
                        a, a_level, b, b_level = (
                            recount(account, held) if is_stale(account) else read(account)
                        )
                        lost[j], lost_level[j] = add(lost[j], lost_level[j], share * a, a_level)
                        cost[j], cost_level[j] = add(cost[j], cost_level[j], share * b, b_level)
                while row < issued[-1]:
                    put_ticket(held, slots[row], place(account, stake[row], turns[row]))
                    row += 1

    return loop


def _recount_kernel(recount: Kernel) -> Kernel:
    def loop(accounts: Indexable[object], tickets: Indexable[object], readings: Matrix) -> None:
        for k in range(len(accounts)):
            reading = readings[k]
            reading[0], reading[1], reading[2], reading[3] = recount(accounts[k], tickets[k])

    return loop


class MergerRunner:
    """Runs a merger for bettors that have these shares of the initial wealth.

    A monitor's stakes and tickets are arrays by row and bettor. Unlike those of the other runners,
    `issue` and `settle` may change the accounts that they are given, which saves a copy on most
    calls. Pass them a `copy` if anything can still fail.
    """

    def __init__(
        self, merger: Merger, shares: Sequence[float], lag: int, horizon: int | None
    ) -> None:
        self._merger, self._lag, self._horizon = merger, lag, horizon
        self.shares, self._no_stakes = np.array(shares), np.empty((0, len(shares)))
        # Added in the kernel's order, so that the wealth is exactly 1 until the first bet.
        self.total_share = float(self.shares.cumsum()[-1])
        self.methods = methods = MergerFunctions.for_merger(merger, self.open_account())
        reading = methods.read_state, methods.is_stale, methods.recount
        self._kernels = methods.place, methods.settle, *reading

    def open_account(self) -> State:
        return self._merger.start(self._lag, self._horizon)

    def copy(self, accounts: list[State], is_needed: bool = True) -> list[object]:
        """Return accounts to work on. Those of a user's own merger are always copied."""
        if not self.methods.are_kernels:
            return copy.deepcopy(accounts)
        return list(map(clone, accounts)) if is_needed else accounts

    def issue(
        self, accounts: list[object], stakes: Floats, turns: Ints
    ) -> tuple[list[object], Array]:
        """Place the bets on some rows. Return the accounts and the tickets."""
        accounts, held = self._run_call(accounts, None, stakes, turns, _NO_PAYOUTS)
        tickets = np.asarray(held, dtype=float) if self.methods.are_kernels else as_objects(held)
        return accounts, tickets.swapaxes(0, 1)

    def settle(self, accounts: list[object], tickets: Array, payouts: Floats) -> list[object]:
        """Settle the bets that have these tickets."""
        return self._run_call(accounts, tickets, self._no_stakes, _NO_TURNS, payouts)[0]

    def multiply(self, accounts: list[object], stakes: Floats, payouts: Floats) -> list[object]:
        """Place and settle the bets on independent rows, one after another."""
        return self._run_call(accounts, None, stakes, np.zeros(len(stakes), np.int64), payouts)[0]

    def read(self, accounts: list[object], open_tickets: Callable[[], Array]) -> list[Wealth]:
        """Return each account's wealth. `open_tickets` is called only if it must be recounted."""
        if not any(map(self.methods.is_stale, accounts)):
            return list(map(self.methods.read_state, accounts))
        tickets = open_tickets()
        loop = Loop.for_call(len(tickets), accounts, _recount_kernel, self.methods.recount)
        lent, readings = loop.lend(accounts), loop.take(np.zeros((len(accounts), 4)))
        loop.run(lent, loop.take(tickets.swapaxes(0, 1)), readings)
        accounts[:] = loop.back(lent, accounts)
        return list(map(tuple, np.asarray(readings).tolist()))

    def log_value(self, accounts: list[object]) -> float:
        """Return the log of the e-process, with open bets counted as lost."""
        return self._log_mixture(map(self.methods.read_state, accounts), 0)

    def log_value_at_cost(self, accounts: list[object], open_tickets: Callable[[], Array]) -> float:
        """Return the same with open bets at cost. `open_tickets` is as for `read`."""
        return self._log_mixture(self.read(accounts, open_tickets), 2)

    def _log_mixture(self, readings: Iterable[Wealth], at: int) -> float:
        """Weigh the scaled float that begins `at` that place in each reading by its share."""
        total = level = 0.0
        for share, reading in zip(self.shares.tolist(), readings, strict=True):
            total, level = add(total, level, share * reading[at], reading[at + 1])
        return to_log(total / self.total_share, level)

    def start_arrays(self, width: int, n_series: int) -> "ArrayAccounts | ProductAccounts":
        """Return fresh accounts for so many series, in which at most `width` rows are open."""
        merger, count = self._merger, len(self.shares) * n_series
        if width == 1 and isinstance(merger, KernelMerger) and merger.multiplies(self._lag):
            return ProductAccounts(self, np.zeros((len(self.shares), n_series)))
        if self.methods.are_kernels:
            start, per_row = self.open_account(), len(self.shares)
            loop = Loop.for_job(
                _merger_kernel, *self._kernels, per_row=per_row, variant=layout(start)
            )
            accounts = loop.states(start, count)
        else:
            loop = Loop.interpreted(_merger_kernel, *self._kernels)
            accounts = [self.open_account() for _ in range(count)]
        return ArrayAccounts(self, loop, accounts, _blank_tickets(loop, count, width))

    def _run_call(
        self,
        accounts: list[object],
        tickets: Array | None,
        stakes: Floats,
        turns: Ints,
        payouts: Floats,
    ) -> tuple[list[object], Operand]:
        """Take the accounts through a monitor's call. Return them, and the tickets by bettor."""
        count = len(stakes) or len(payouts)
        loop = Loop.for_call(count, accounts, _merger_kernel, *self._kernels)
        events = call_events(count, len(stakes) > 0, len(payouts) > 0, loop.compiled)
        lent = loop.lend(accounts)
        if tickets is None:
            held = _blank_tickets(loop, len(accounts), count)
        else:
            held = loop.take(tickets.swapaxes(0, 1))
        arrays = self.shares, stakes.T[:, None], payouts[None], turns, _NO_TOTALS
        loop.run(lent, held, *map(loop.take, arrays), events)
        return loop.back(lent, accounts), held


def _blank_tickets(loop: Loop, n_accounts: int, width: int) -> Operand:
    if loop.compiled:
        return np.zeros((n_accounts, width, 2))
    return [[NO_TICKET] * width for _ in range(n_accounts)]


def as_objects(tickets: Sequence[Sequence[object]]) -> Array:
    """Return a table of tickets of any type as an array with two axes."""
    flat = np.fromiter((ticket for row in tickets for ticket in row), dtype=object)
    return flat.reshape(len(tickets), -1)


@attrs.define
class ArrayAccounts:
    """Every bettor's account in every series of the arrays, in the form that `loop` takes."""

    runner: MergerRunner
    loop: Loop
    accounts: Indexable[object]
    tickets: Indexable[object]

    def copy(self) -> "ArrayAccounts":
        return ArrayAccounts(self.runner, self.loop, *copy.deepcopy((self.accounts, self.tickets)))

    def advance(self, block: Block, stakes: Floats, payouts: Floats) -> tuple[Floats, Floats]:
        """Return the log evidence after each settlement, with open bets lost and at cost.

        `stakes` has shape (bettor, series, row) and `payouts` (series, row).
        """
        loop = self.loop
        totals = loop.take(np.zeros((4, len(payouts), len(block.order))))
        arrays = map(loop.take, (self.runner.shares, stakes, payouts, block.turns))
        loop.run(self.accounts, self.tickets, *arrays, totals, block_events(block, loop))
        amounts, levels = np.asarray(totals)[0::2], np.asarray(totals)[1::2]
        if self.runner.total_share != 1:
            amounts /= self.runner.total_share
        lost, at_cost = np.log(amounts, out=amounts)
        levels *= LOG_LEVEL
        amounts += levels
        return lost, at_cost


@attrs.define
class ProductAccounts:
    """Where no bets overlap, all the mergers that reinvest have a closed form: Π (1 + λx)."""

    runner: MergerRunner
    log_wealth: Floats  #: per bettor and series

    def copy(self) -> "ProductAccounts":
        return copy.copy(self)

    def advance(self, block: Block, stakes: Floats, payouts: Floats) -> tuple[Floats, Floats]:
        """Do as `ArrayAccounts.advance` does."""
        logs = stakes * payouts
        logs += 1 - stakes
        np.log(logs, out=logs)
        logs[..., 0] += self.log_wealth
        path = np.cumsum(logs, axis=-1, out=logs)
        if np.isnan(path[..., -1]).any():
            # An unstaked bet pays nothing, and once wealth is 0 or infinite it stays so.
            logs = np.where(stakes > 0, np.log(stakes * payouts + (1 - stakes)), 0.0)
            path = np.concatenate([self.log_wealth[..., None], logs], axis=-1).cumsum(axis=-1)
            first = np.take_along_axis(path, np.isinf(path).argmax(axis=-1)[..., None], axis=-1)
            path = np.where(np.isnan(path), first, path)[..., 1:]
        self.log_wealth = path[..., -1].copy()
        if len(path) == 1:
            return path[0], path[0]
        top = path.max(axis=0)
        path -= top
        # The floor spares exp its slow handling of underflow, and replaces NaN.
        np.exp(np.fmax(path, -700.0, out=path), out=path)
        path *= self.runner.shares[:, None, None]
        total = np.log(path.sum(axis=0) / self.runner.total_share) + top
        return total, total
