"""Runs a learner through a schedule, handing it each result only when that is due."""

import math
import warnings
from collections.abc import Sequence

import numpy as np

from betcast.core import records
from betcast.core.bets import Bet, Bets
from betcast.core.errors import CompileError
from betcast.core.loops import Loop, Step
from betcast.core.records import Record
from betcast.core.types import Floats, Ints, Operand, State
from betcast.strategies.compiled import feature_table, settings_of
from betcast.strategies.learner import Learner, learned, runs_by_steps
from betcast.timing.schedule import Block


def _teaching(choose: Step, learn: Step) -> Step:
    def loop(
        learners: Operand,
        states: Operand,
        bets: Operand,
        bet_of_row: Operand,
        results: Operand,
        carried: int,
        order: Operand,
        issued: Operand,
        choices: Operand,
    ) -> None:
        learner = learners[0]
        for series in range(len(states)):
            state, numbers = states[series], bet_of_row[series]
            row = carried
            for j in range(len(order)):
                while row < issued[j]:
                    if numbers[row] >= 0:
                        choices[numbers[row]] = choose(learner, state, bets[numbers[row]])
                    row += 1
                number = numbers[order[j]]
                if number >= 0 and not math.isnan(results[number]):
                    learn(learner, state, bets[number], results[number])

    return loop


def _choose_boxed(learner: Learner, box: list[State], bet: Bet) -> float:
    return learner.choose(box[0], bet)


def _learn_boxed(learner: Learner, box: list[State], bet: Bet, result: float) -> None:
    box[0] = learned(learner, box[0], learner.learn(box[0], bet, result))


class Lessons:
    """A learner's state in each series."""

    def __init__(self, learner: Learner, covariates: Sequence[str], series: int) -> None:
        self._learner, self._series = learner, series
        self._start = start = learner.start(covariates)
        self._by_steps = learner if runs_by_steps(learner) and isinstance(start, Record) else None
        if self._by_steps is None:
            self._loop = Loop.interpreted(_teaching, _choose_boxed, _learn_boxed)
            self._states = [[start], *([learner.start(covariates)] for _ in range(1, series))]
        else:
            self._steps = type(self._by_steps).choose_step, type(self._by_steps).learn_step
            self._loop = Loop.of(_teaching, *self._steps, variant=records.layout(start))
            self._states = self._loop.states(start, series)

    def advance(self, block: Block, bets: Bets, bet_of_row: Ints, results: Floats) -> Floats:
        """What the learner chooses for each of the block's new bets; 0 for carried ones."""
        take, choices = self._loop.take, self._loop.take(np.zeros(len(bets)))
        try:
            self._loop.run(
                *self._operands(bets),
                take(bet_of_row),
                take(results),
                block.carried,
                take(block.order),
                take(block.issued),
                choices,
            )
        except CompileError as error:  # raised on the first call, before anything is learned
            name = type(self._learner).__name__
            message = f"{name} runs in Python, since numba cannot compile its steps: {error}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
            self._loop = Loop.interpreted(_teaching, *self._steps)
            self._states = self._loop.states(self._start, self._series)
            return self.advance(block, bets, bet_of_row, results)
        return np.asarray(choices, dtype=float)

    def _operands(self, bets: Bets) -> tuple[Operand, Operand, Operand]:
        """The learner, its states and the bets, in the form that the steps take."""
        learner = self._by_steps
        if learner is None:
            return [self._learner], self._states, list(bets)
        if not self._loop.compiled:
            return [learner], self._states, learner.feature_rows(bets)
        return settings_of(learner, self._steps), self._states, feature_table(learner, bets)
