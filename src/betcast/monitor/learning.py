"""A monitor's learners: asked about the bets of a call, and told the results of one."""

import copy
import math

import numpy as np

from betcast.core.bets import Bets
from betcast.core.loops import Loop, Step
from betcast.core.records import Record, clone
from betcast.core.types import Floats, Operand, State
from betcast.strategies.bettors import Bettor
from betcast.strategies.compiled import feature_table, settings_of
from betcast.strategies.learner import Learner, StepLearner, learned


def _choosing(choose: Step) -> Step:
    def loop(learners: Operand, states: Operand, bets: Operand, choices: Operand) -> None:
        for at in range(len(bets)):
            choices[at] = choose(learners[0], states[0], bets[at])

    return loop


def _learning(learn: Step) -> Step:
    def loop(learners: Operand, states: Operand, bets: Operand, results: Operand) -> None:
        for at in range(len(bets)):
            if not math.isnan(results[at]):
                learn(learners[0], states[0], bets[at], results[at])

    return loop


def _through(
    factory: Step, step: Step, learner: StepLearner, state: Record, bets: Bets, values: Floats
) -> State:
    """The state after that loop, which may write to `values`."""
    loop = Loop.for_call(len(values), [state], factory, step)
    if not loop.compiled:
        loop.run([learner], [state], bets.once(learner.feature_rows), values.data)
        return state
    lent = loop.lend([state])
    loop.run(settings_of(learner, [step]), lent, feature_table(learner, bets), loop.take(values))
    return loop.back(lent, [state])[0]


def choices(bettor: Bettor, learner: Learner, state: State, bets: Bets) -> object:
    """What a bettor's learner chooses for each bet."""
    if (own := bettor.by_steps) is None or not isinstance(state, Record):
        return [learner.choose(state, bet) for bet in bets]
    found = np.empty(len(bets))
    _through(_choosing, type(own).choose_step, own, state, bets, found)
    return found


def taught(bettor: Bettor, state: State, bets: Bets, results: Floats) -> State:
    """The learner's next state, with `state` left as it was. A result of NaN is passed over."""
    if (own := bettor.by_steps) is not None and isinstance(state, Record):
        return _through(_learning, type(own).learn_step, own, clone(state), bets, results)
    learner, state = bettor.learner, copy.deepcopy(state)
    for bet, result in zip(bets, results.tolist(), strict=True):
        if learner is not None and not math.isnan(result):
            state = learned(learner, state, learner.learn(state, bet, result))
    return state
