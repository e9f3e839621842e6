"""One pot of cash."""

import math

import attrs

from betcast.core import scaled_float
from betcast.core.loops import step
from betcast.core.overrides import overrides
from betcast.core.records import Record
from betcast.core.scaled_float import Total
from betcast.core.types import Operand, State
from betcast.mergers.base import ALL_OF_IT, Reading, StepMerger


@attrs.define
class Pot(Record):
    """The cash as `money`, and the total of the cash and the open stakes."""

    cash: float
    level: float
    wealth: Total


@step
def _reading(state: Pot) -> Reading:
    return state.cash, state.level, state.wealth.amount, state.wealth.level


@step
def take_stake(state: Pot, stake: float) -> tuple[float, float]:
    cash, level = state.cash, state.level
    if cash == math.inf:
        return 0.0, level
    state.cash, state.level = scaled_float.times(cash, level, 1 - stake)
    return scaled_float.times(cash, level, stake)


@attrs.frozen
class PooledBankroll(StepMerger):
    """One pot of cash, for outcomes that come at any delay and in any order.

    A bet takes λ × cash out of the pot, and puts stake × (1 + x) back when it settles. The
    e-process is the cash. At lag 1 this is the product. At lag h it gains, and loses, up to h
    times as fast as `LaggedAverage`. The manual has the proof.
    """

    def start(self, lag: int, horizon: int | None) -> State:
        return self.blank(0)

    def blank(self, length: int) -> Record:
        return Pot(1.0, 0.0, Total(1.0, 0.0, 1.0))

    def multiplies(self, lag: int) -> bool:
        return not overrides(self, PooledBankroll, *ALL_OF_IT)

    @staticmethod
    @step
    def place_step(state: Pot, stake: float, turn: int) -> tuple[float, float]:
        return take_stake(state, stake)

    @staticmethod
    @step
    def settle_step(state: Pot, ticket: Operand, payout: float) -> None:
        staked, level = ticket
        back, back_level = scaled_float.times(staked, level, payout)
        cash, cash_level = scaled_float.add(state.cash, state.level, back, back_level)
        state.cash, state.level = scaled_float.normalise(cash, cash_level)
        scaled_float.shift_total(state.wealth, staked * (payout - 1), level)

    @staticmethod
    @step
    def read_step(state: Pot) -> Reading:
        return _reading(state)

    @staticmethod
    @step
    def is_stale_step(state: Pot) -> bool:
        return scaled_float.is_stale(state.wealth)

    @staticmethod
    @step
    def recount_step(state: Pot, tickets: Operand) -> Reading:
        total, level = state.cash, state.level
        if total < math.inf:
            for ticket in tickets:
                total, level = scaled_float.add(total, level, ticket[0], ticket[1])
        scaled_float.set_total(state.wealth, total, level)
        return _reading(state)
