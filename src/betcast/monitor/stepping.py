"""`Stepwise` rules in a monitor: each call that issues forecasts is one step."""

from collections.abc import Callable, Sequence

import attrs
import numpy as np

from betcast.core.bets import Bets
from betcast.core.records import clone, refill
from betcast.core.types import Floats, State
from betcast.strategies.bettors import Bettor
from betcast.strategies.stepwise import Crowds, OpenBets, Stepwise, as_stakes, step_fields


@attrs.frozen
class Issue:
    """What is known of a step as it is issued."""

    rows: int
    issued: int  #: the rows so far, with these
    open: float
    multiply: bool
    to_come: Callable[[Stepwise], Floats]
    shares_time: bool = False  #: with the forecasts of the last call

    def rule_of(self, bettor: Bettor) -> Stepwise | None:
        """The rule that stakes on this step for `bettor`, if any."""
        return bettor.rule if self.rows > 1 or bettor.is_stepwise else None

    def staked(self, rule: Stepwise, state: State, bets: Bets) -> "Staked":
        """Ask a rule, and leave its `state` as it was."""
        rows, weights = np.array([float(self.rows)]), np.zeros(len(bets))
        crowds = Crowds(np.zeros(len(bets), np.int64), rows, np.array([self.open]), self.multiply)
        step = OpenBets(rows=self.rows, waiting=self.rows, multiple=1.0)
        if len(bets):
            portfolio = rule.portfolio(bets, crowds)
            fields = step_fields(portfolio, crowds, np.array([self.issued]), self.to_come(rule))
            step = OpenBets(**{name: float(x[0]) for name, x in fields.items()}, multiple=1.0)
            weights = portfolio.weights
        if (state := rule.start_steps() if state is None else clone(state)) is not None:
            step.multiple = rule.open_step(state, step)
        stakes = as_stakes(weights * step.multiple, crowds)
        return Staked(state, None if state is None else step, weights.tolist(), stakes.tolist())


@attrs.frozen
class Staked:
    """A rule's answer."""

    state: State
    step: OpenBets | None  #: None if the rule learns nothing
    weights: list[float]
    stakes: list[float]


def settle(
    bettors: Sequence[Bettor],
    states: Sequence[State],
    steps: Sequence[OpenBets | None],
    weights: Sequence[float],
    payout: float,
) -> bool:
    """Tell the rules of one row. Returns whether its step has closed."""
    is_closed = True
    for bettor, state, step, weight in zip(bettors, states, steps, weights, strict=True):
        if step is not None and bettor.rule is not None:
            bettor.rule.settle_step(state, step, weight, payout)
            step.waiting -= 1
            if is_closed := not step.waiting:
                bettor.rule.close_step(state, step)
    return is_closed


def restored(saved: Sequence[State]) -> list[OpenBets | None]:
    """A step's records, from the flat lists that they were saved as."""
    return [None if x is None else refill(OpenBets(), x) for x in saved]
