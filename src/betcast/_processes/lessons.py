"""Runs a learner through a schedule, handing it each result only when that is due."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from betcast._base.bets import Bet, Bets
from betcast._base.loops import Loop, borrow, give_back
from betcast._base.schedule import Block
from betcast._base.types import Floats, Ints, State
from betcast._parts.learner import Learner, NumericLearner

#: With more covariates than this, a state is too large to gain from `borrow`.
_MOST_IN_REGISTERS = 4


def _teaching(choose: Any, learn: Any, size: int) -> Callable[..., None]:
    def loop(
        settings: Any,
        states: Any,
        bet_of_row: Any,
        features: Any,
        results: Any,
        carried: int,
        order: Any,
        issued: Any,
        choices: Any,
    ) -> None:
        for series in range(len(states)):
            state, bets = borrow(states[series], size), bet_of_row[series]
            row = carried
            for j in range(len(order)):
                while row < issued[j]:
                    if bets[row] >= 0:
                        choices[bets[row]] = choose(settings, state, features[bets[row]])
                    row += 1
                bet = bets[order[j]]
                if bet >= 0 and not math.isnan(results[bet]):
                    learn(settings, state, features[bet], results[bet])
            give_back(states[series], state, size)

    return loop


def learned(learner: Learner, state: State, bet: Bet, result: float) -> State:
    """The learner's next state."""
    following = learner.learn(state, bet, result)
    if following is None and state is not None:
        raise ValueError(f"{type(learner).__name__}.learn must return the next state, got None")
    return following


def _choose_boxed(learner: Learner, box: list[State], bet: Bet) -> float:
    return learner.choose(box[0], bet)


def _learn_boxed(learner: Learner, box: list[State], bet: Bet, result: float) -> None:
    box[0] = learned(learner, box[0], bet, result)


class Lessons:
    """A learner's state in each series."""

    def __init__(self, learner: Learner, covariates: Sequence[str], series: int, work: int) -> None:
        self._learner = learner
        self._numeric: NumericLearner | None = None
        states = [learner.start(covariates) for _ in range(series)]
        # A subclass of a built-in learner may override its methods, so it is asked like any other.
        if isinstance(learner, NumericLearner) and "_steps" in vars(type(learner)):
            size = len(states[0]) if len(covariates) <= _MOST_IN_REGISTERS else 0
            self._loop = Loop.of(_teaching, learner._steps, (size,), work)
            self._numeric, self._states = learner, self._loop.states(states)
        else:
            self._loop = Loop.of(_teaching, (_choose_boxed, _learn_boxed), (0,), work)
            self._states = [[state] for state in states]

    def advance(self, block: Block, bets: Bets, bet_of_row: Ints, results: Floats) -> Floats:
        """What the learner chooses for each of the block's new bets; 0 for carried ones."""
        take = self._loop.take
        settings: Any
        if self._numeric is None:
            settings, features = self._learner, list(bets)
        else:
            columns = self._numeric._features(bets)
            table = np.column_stack(columns) if columns else np.empty((len(bets), 0))
            settings, features = self._numeric._settings(), take(table)
        choices = take(np.zeros(len(bets)))
        self._loop.run(
            settings,
            self._states,
            take(bet_of_row),
            features,
            take(results),
            block.carried,
            take(block.order),
            take(block.issued),
            choices,
        )
        return np.asarray(choices, dtype=float)
