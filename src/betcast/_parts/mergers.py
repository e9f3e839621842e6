"""Mergers that reinvest: from stakes and payouts to one running e-value."""

import copy
import math
from abc import ABC, abstractmethod
from typing import Any

import attrs

from betcast._base import money
from betcast._base.loops import step
from betcast._base.types import State

#: What stands in a table of tickets for a bet that is not open.
NO_TICKET = (0.0, 0.0)

Reading = tuple[float, float, float, float]


class Merger(ABC):
    """Keeps the books: turns bets, as they are placed and settled, into one running e-value.

    Subclasses write four small methods on a state that they change in place. The same four
    serve arrays, live monitoring and `betcast.merge`. Every row is placed and settled, with a
    stake of 0 if it has no bet.

    The contract: the value starts at 1 and is never negative, and if each payout has
    expectation at most 1 *given what was known when its bet was placed*, the value has
    expectation at most 1 at every stopping time. A merger that cannot promise this for some
    schedule raises `ValueError` in `start` or `place`. Test it with
    `betcast.testing.check_merger`.
    """

    @abstractmethod
    def start(self, lag: int, horizon: int | None) -> State:
        """A fresh, mutable state.

        `lag` is the declared lag, which is 1 for rows with free times. `horizon` is the number
        of rows, or None in a monitor.
        """

    @abstractmethod
    def place(self, state: State, stake: float, turn: int) -> Any:
        """Open a bet of the fraction `stake`, and return a ticket by which to settle it.

        `turn`, below `lag` and `horizon`, is shared by rows a multiple of `lag` steps apart.
        """

    @abstractmethod
    def settle(self, state: State, ticket: Any, payout: float) -> None:
        """Close a bet. Each unit staked brings back `payout` = 1 + payoff: 0 if lost, 1 if void."""

    @abstractmethod
    def log_value(self, state: State) -> float:
        """The log of the e-process now, with open bets counted as lost."""

    def _read(self, state: State, tickets: Any) -> Reading:
        """The value with open bets lost, then with open bets at cost, as `money`."""
        at_cost = copy.deepcopy(state)
        for ticket in tickets:
            if ticket is not NO_TICKET:
                self.settle(at_cost, ticket, 1.0)
        values = float(self.log_value(state)), float(self.log_value(at_cost))
        if any(map(math.isnan, values)):
            raise ValueError(
                f"{type(self).__name__}.log_value must not be NaN; "
                "mind stakes of 0 and 1, and payouts of 0 and infinity"
            )
        return (*money.from_log(values[0]), *money.from_log(values[1]))


def steps_of(merger: Merger) -> tuple[Any, Any, Any]:
    """place, settle and read. A subclass does not inherit a built-in's shortcut to reading."""
    is_own = "_read" in vars(type(merger))
    read = merger._read if is_own else Merger._read.__get__(merger)
    return merger.place, merger.settle, read


@attrs.frozen
class PooledBankroll(Merger):
    """One pot of cash, for outcomes that come at any delay and in any order.

    A bet takes λ × cash out of the pot, and puts stake × (1 + x) back when it settles. The
    e-process is the cash. At lag 1 this is the product. At lag h it gains, and loses, up to h
    times as fast as `LaggedAverage`. The manual has the proof.
    """

    def start(self, lag: int, horizon: int | None) -> State:
        # The cash, then the running total of cash and open stakes.
        return [1.0, 0.0, 1.0, 0.0, 1.0]

    @staticmethod
    @step
    def place(state: State, stake: float, turn: int) -> Any:
        cash, level = state[0], state[1]
        if cash == math.inf:
            return 0.0, level
        state[0], state[1] = money.times(cash, level, 1 - stake)
        return money.times(cash, level, stake)

    @staticmethod
    @step
    def settle(state: State, ticket: Any, payout: float) -> None:
        staked, level = ticket[0], ticket[1]
        back, back_level = money.times(staked, level, payout)
        cash, cash_level = money.add(state[0], state[1], back, back_level)
        state[0], state[1] = money.tidy(cash, cash_level)
        money.shift_total(state, 2, staked * (payout - 1), level)

    def log_value(self, state: State) -> float:
        return money.log_of(state[0], state[1])

    @staticmethod
    @step
    def _read(state: State, tickets: Any) -> Reading:
        if money.total_is_stale(state, 2):
            total, level = state[0], state[1]
            if total < math.inf:
                for ticket in tickets:
                    total, level = money.add(total, level, ticket[0], ticket[1])
            money.set_total(state, 2, total, level)
        return state[0], state[1], state[2], state[3]


# LaggedAverage's state: the running totals with open bets lost (from 0) and at cost (from 3),
# the lag, then for each account its amount, its level, and its open stake or _FREE.
_LAG, _ACCOUNTS, _FREE = 6, 7, -1.0


@step
def _recount(state: State) -> None:
    idle = state[_LAG] - (len(state) - _ACCOUNTS) // 3
    lost, lost_level, cost, cost_level = idle, 0.0, idle, 0.0
    for at in range(_ACCOUNTS, len(state), 3):
        kept, level = money.times(state[at], state[at + 1], 1 - max(state[at + 2], 0.0))
        lost, lost_level = money.add(lost, lost_level, kept, level)
        cost, cost_level = money.add(cost, cost_level, state[at], state[at + 1])
    money.set_total(state, 0, lost, lost_level)
    money.set_total(state, 3, cost, cost_level)


@step
def _accounts_place(state: State, stake: float, turn: int) -> Any:
    at = _ACCOUNTS + 3 * turn
    state[at + 2] = stake
    if state[0] < math.inf:
        money.shift_total(state, 0, -stake * state[at], state[at + 1])
        if money.total_is_stale(state, 0):
            _recount(state)
    return float(at), 0.0


@step
def _accounts_settle(state: State, ticket: Any, payout: float) -> None:
    at = int(ticket[0])
    amount, level, stake = state[at], state[at + 1], state[at + 2]
    state[at + 2] = _FREE
    if stake > 0 and amount > 0 and state[0] < math.inf:
        state[at], state[at + 1] = money.times(amount, level, 1 - stake + stake * payout)
        staked, level = money.times(amount, level, stake)
        money.shift_total(state, 0, staked * payout, level)
        money.shift_total(state, 3, staked * (payout - 1), level)
        if money.total_is_stale(state, 0) or money.total_is_stale(state, 3):
            _recount(state)


class _Accounts(Merger):
    """Accounts that each hold one bet at a time, averaged."""

    def start(self, lag: int, horizon: int | None) -> State:
        used = lag if horizon is None else min(lag, horizon)
        return [float(lag), 0.0, float(lag)] * 2 + [float(lag)] + [1.0, 0.0, _FREE] * used

    settle = staticmethod(_accounts_settle)

    def log_value(self, state: State) -> float:
        return money.log_of(state[0] / state[_LAG], state[1])


@step
def _accounts_read(state: State, tickets: Any) -> Reading:
    return state[0] / state[_LAG], state[1], state[3] / state[_LAG], state[4]


@attrs.frozen
class LaggedAverage(_Accounts):
    """`lag` accounts that take turns, averaged: Henzi & Ziegel (2022), Proposition 3.4.

    Each starts at 1, and one with an open bet counts as its value × (1 − λ). It needs a fixed
    lag and one row per step; in a monitor, declare the lag with `monitor(lag=...)`.
    """

    @staticmethod
    @step
    def place(state: State, stake: float, turn: int) -> Any:
        if state[_ACCOUNTS + 3 * turn + 2] != _FREE:
            raise ValueError(
                "LaggedAverage needs a fixed lag and one row per step, but here a bet is due on "
                "an account whose last bet is still open; declare the lag, or use "
                "PooledBankroll, which serves any schedule"
            )
        return _accounts_place(state, stake, turn)

    _read = staticmethod(_accounts_read)


@attrs.frozen
class Product(_Accounts):
    """Π (1 + λx). It refuses overlapping bets, for which it is not an e-value."""

    def start(self, lag: int, horizon: int | None) -> State:
        return super().start(1, None)

    @staticmethod
    @step
    def place(state: State, stake: float, turn: int) -> Any:
        if state[_ACCOUNTS + 2] != _FREE:
            raise ValueError(
                "Product is invalid for overlapping bets, as at a lag above 1; "
                "use PooledBankroll or LaggedAverage"
            )
        return _accounts_place(state, stake, 0)

    _read = staticmethod(_accounts_read)
