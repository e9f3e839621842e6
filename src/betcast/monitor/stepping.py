"""`BatchStrategy` rules in a monitor: each call that issues forecasts is one step."""

import operator
from collections.abc import Callable, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from betcast.core.bets import Bets
from betcast.core.records import clone
from betcast.core.types import Floats, State
from betcast.strategies.batch import Batches, BatchStrategy, OpenBets, as_stakes, step_fields
from betcast.strategies.bettors import Bettor


class Issue(NamedTuple):
    """What is known of a step as it is issued."""

    rows: int
    issued: int  #: the rows so far, with these
    open: float
    multiply: bool
    to_come: Callable[[BatchStrategy], Floats]
    shares_time: bool = False  #: with the forecasts of the last call

    def rule_of(self, bettor: Bettor) -> BatchStrategy | None:
        """The rule that stakes on this step for `bettor`, if any."""
        return bettor.rule if self.rows > 1 or bettor.is_stepwise else None

    def staked(self, rule: BatchStrategy, state: State, bets: Bets) -> "Staked":
        """Ask a rule, and leave its `state` as it was."""
        rows, weights = np.array([float(self.rows)]), np.zeros(len(bets))
        crowds = Batches(np.zeros(len(bets), np.int64), rows, np.array([self.open]), self.multiply)
        step = OpenBets(rows=self.rows, waiting=self.rows, multiple=1.0)
        if len(bets):
            portfolio = rule.portfolio(bets, crowds)
            fields = step_fields(portfolio, crowds, np.array([self.issued]), self.to_come(rule))
            step = OpenBets(**{name: float(x[0]) for name, x in fields.items()}, multiple=1.0)
            weights = portfolio.weights
        if (state := rule.start_steps() if state is None else clone(state)) is not None:
            step.multiple = rule.open_step(state, step)
        stakes = as_stakes(weights * step.multiple, crowds)
        return Staked(state, None if state is None else step, weights, stakes)


@attrs.frozen
class Staked:
    """A rule's answer."""

    state: State
    step: OpenBets | None  #: None if the rule learns nothing
    weights: Floats
    stakes: Floats


def settle(
    bettors: Sequence[Bettor],
    states: Sequence[State],
    records: Sequence[OpenBets | None],
    weights: Floats,
    payouts: Floats,
) -> bool:
    """Tell the rules of some rows of one step, with weights by bettor. Returns if it has closed."""
    is_closed, each = True, payouts.tolist()
    for bettor, state, step, own in zip(bettors, states, records, weights.T, strict=True):
        if step is not None and (rule := bettor.rule) is not None:
            for weight, payout in zip(own.tolist(), each, strict=True):
                rule.settle_step(state, step, weight, payout)
            step.waiting -= len(each)
            if is_closed := not step.waiting:
                rule.close_step(state, step)
    return is_closed


_FIELDS = operator.attrgetter(*attrs.fields_dict(OpenBets))


def written(steps: dict[int, list[OpenBets | None]]) -> list[State]:
    """For each bettor, a table of its records, each after the number of its step."""
    return [
        np.array(
            [(number, *_FIELDS(x)) for number, x in zip(steps, own, strict=True) if x is not None]
        )
        for own in zip(*steps.values(), strict=True)
    ]


def restored(tables: list[Floats]) -> dict[int, list[OpenBets | None]]:
    steps: dict[int, list[OpenBets | None]] = {}
    for bettor, table in enumerate(tables):
        for number, *fields in table.tolist():
            steps.setdefault(int(number), [None] * len(tables))[bettor] = OpenBets(*fields)
    return dict(sorted(steps.items()))
