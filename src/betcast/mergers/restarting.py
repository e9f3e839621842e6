"""The books of a change detector."""

import math

import attrs

from betcast.core import checks, scaled_float
from betcast.core.loops import step
from betcast.core.records import Record
from betcast.core.scaled_float import Total
from betcast.mergers.pooled import PooledBankroll, Pot, take_stake


def as_window(steps: int) -> int:
    return checks.whole("window", steps, 2)


@attrs.frozen
class RestartingBankroll(PooledBankroll):
    """A pot that begins empty and is paid 1 with each step. Its value is no e-value.

    Its `turn` is 1 for the first row of a step, and else 0.

    Args:
        window: About how many steps a null that learns remembers.
    """

    window: int = attrs.field(converter=as_window)

    @property
    def fading(self) -> float:
        return 1 - 1 / self.window

    def blank(self, length: int) -> Record:
        return Pot(0.0, 0.0, Total(0.0, 0.0, 0.0))

    @staticmethod
    @step
    def place_step(state: Pot, stake: float, turn: int) -> tuple[float, float]:
        if turn and state.cash < math.inf:
            cash, level = scaled_float.add(state.cash, state.level, 1.0, 0.0)
            state.cash, state.level = scaled_float.normalise(cash, level)
            scaled_float.shift_total(state.wealth, 1.0, 0.0)
        return take_stake(state, stake)
