"""Mergers that average: Vovk & Wang's U-statistics of the factors 1 + λx."""

import math
from typing import Any

import attrs

from betcast._base import checks, money
from betcast._base.loops import step
from betcast._base.types import State
from betcast._parts.mergers import Merger, Reading

# Both states begin with the horizon, the rows placed and the bets open.
_HORIZON, _PLACED, _OPEN = 0, 1, 2
# A mean's goes on with the sum of the open stakes, and the sum of the settled factors as money.
_STAKED, _SUM = 3, 4
# A U-statistic's goes on with the open stake, the log of the number of products, and the logs
# of the elementary symmetric polynomials of the settled factors, from degree 0 to the order.
_LOG_COUNT, _DEGREES = 4, 5


def _horizon(value: int | None) -> int | None:
    return None if value is None else checks.whole("horizon", value)


def _order(value: int) -> int:
    return checks.whole("order", value)


def _fixed_horizon(merger: "Mean | UStatistic", rows: int | None) -> int:
    horizon = merger.horizon or rows
    if horizon is None:
        raise ValueError(
            f"{type(merger).__name__} is an e-process only if the number of rows is fixed in "
            "advance; give it horizon=..., or use PooledBankroll"
        )
    return horizon


@step
def _count_in(state: State, stake: float) -> None:
    if state[_PLACED] >= state[_HORIZON]:
        raise ValueError(
            "there are more rows than the merger's horizon; fix a longer horizon in advance, "
            "or use PooledBankroll"
        )
    state[_PLACED] += 1
    state[_OPEN] += 1
    state[_STAKED] += stake


@step
def _count_out(state: State, stake: float, payout: float) -> float:
    """Close a bet, and return its factor."""
    state[_OPEN] -= 1
    state[_STAKED] = state[_STAKED] - stake if state[_OPEN] else 0.0
    return 1 - stake + stake * payout if stake > 0 else 1.0


@step
def _mean_read(state: State, tickets: Any) -> Reading:
    waiting = state[_HORIZON] - state[_PLACED] + state[_OPEN]
    lost, level = money.add(state[_SUM], state[_SUM + 1], max(waiting - state[_STAKED], 0.0), 0.0)
    cost, cost_level = money.add(state[_SUM], state[_SUM + 1], waiting, 0.0)
    return lost / state[_HORIZON], level, cost / state[_HORIZON], cost_level


@attrs.frozen
class Mean(Merger):
    """The mean of the factors 1 + λx, which is an e-value under any dependence.

    A running mean is not an e-process, so along a path the number of factors is fixed in
    advance, and those still to come count as 1.

    Args:
        horizon: That number; by default the rows given. Fix it if you will run again on more
            rows. A monitor needs it.
    """

    horizon: int | None = attrs.field(default=None, converter=_horizon)

    def start(self, lag: int, horizon: int | None) -> State:
        return [float(_fixed_horizon(self, horizon)), 0.0, 0.0, 0.0, 0.0, 0.0]

    @staticmethod
    @step
    def place(state: State, stake: float, turn: int) -> Any:
        _count_in(state, stake)
        return stake, 0.0

    @staticmethod
    @step
    def settle(state: State, ticket: Any, payout: float) -> None:
        factor, level = money.tidy(_count_out(state, ticket[0], payout), 0.0)
        state[_SUM], state[_SUM + 1] = money.add(state[_SUM], state[_SUM + 1], factor, level)

    def log_value(self, state: State) -> float:
        return money.log_of(*_mean_read(state, ())[:2])

    _read = staticmethod(_mean_read)


@step
def _log_add(first: float, second: float) -> float:
    high, low = max(first, second), min(first, second)
    return high if math.isinf(high) else high + math.log1p(math.exp(low - high))


@step
def _log_u_statistic(state: State, open_factor: float) -> float:
    """Sum over how many of a product's factors are still to come, and so count as 1."""
    if state[_DEGREES + 1] == math.inf:
        return math.inf
    order, to_come = len(state) - _DEGREES - 1, state[_HORIZON] - state[_PLACED]
    log_open = money.log_of(open_factor * state[_OPEN], 0.0)
    total, log_ways = -math.inf, 0.0
    for ones in range(int(min(order, to_come)) + 1):
        if ones:
            log_ways += math.log((to_come - ones + 1) / ones)
        known = state[_DEGREES + order - ones]
        if ones < order:
            known = _log_add(known, log_open + state[_DEGREES + order - ones - 1])
        total = _log_add(total, known + log_ways)
    log_value: float = total - state[_LOG_COUNT]
    return log_value


@attrs.frozen
class UStatistic(Merger):
    """The mean of all products of `order` different factors (Vovk & Wang, 2021), in O(n · order).

    Order 1 is `Mean`, and order n the product. From order 2, the factors must be sequential or
    independent, so overlapping bets are refused.

    Args:
        order: How many factors make a product.
        horizon: As for `Mean`.
    """

    order: int = attrs.field(converter=_order)
    horizon: int | None = attrs.field(default=None, converter=_horizon)

    def start(self, lag: int, horizon: int | None) -> State:
        n = _fixed_horizon(self, horizon)
        if self.order > n:
            raise ValueError(f"order must be at most the number of factors, {n}, got {self.order}")
        log_count = sum(math.log((n - i) / (i + 1)) for i in range(self.order))
        return [float(n), 0.0, 0.0, 0.0, log_count, 0.0] + [-math.inf] * self.order

    @staticmethod
    @step
    def place(state: State, stake: float, turn: int) -> Any:
        if state[_OPEN] and len(state) > _DEGREES + 2:
            raise ValueError(
                "UStatistic of order 2 or more is invalid for overlapping bets, as at a lag "
                "above 1; use Mean, PooledBankroll or LaggedAverage"
            )
        _count_in(state, stake)
        return stake, 0.0

    @staticmethod
    @step
    def settle(state: State, ticket: Any, payout: float) -> None:
        log_factor = money.log_of(_count_out(state, ticket[0], payout), 0.0)
        if log_factor == math.inf or state[_DEGREES + 1] == math.inf:
            state[_DEGREES + 1] = math.inf
            return
        for at in range(len(state) - 1, _DEGREES, -1):
            state[at] = _log_add(state[at], log_factor + state[at - 1])

    def log_value(self, state: State) -> float:
        return money.log_of(*self._read(state, ())[:2])

    @staticmethod
    @step
    def _read(state: State, tickets: Any) -> Reading:
        at_cost = money.from_log(_log_u_statistic(state, 1.0))
        if not state[_OPEN]:
            return at_cost[0], at_cost[1], at_cost[0], at_cost[1]
        lost = money.from_log(_log_u_statistic(state, 1 - state[_STAKED] / state[_OPEN]))
        return lost[0], lost[1], at_cost[0], at_cost[1]
