"""The base classes of learners: strategies and alternatives that have a state."""

from abc import ABC, abstractmethod
from collections import namedtuple
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Protocol

import numpy as np

from betcast.core.bets import Bet, Bets
from betcast.core.records import Record, clone, refill
from betcast.core.text import quoted
from betcast.core.types import Floats, Operand, State


class Learner(ABC):
    """A part that learns from settled bets, one series at a time."""

    @abstractmethod
    def start(self, covariates: Sequence[str]) -> State:
        """Return a fresh state, given the names of the covariates that the bets will carry.

        To be saved, a state must consist of numbers, strings, None, lists, tuples, dicts
        and NumPy arrays, or be a `Record`.
        """

    @abstractmethod
    def choose(self, state: State, bet: Bet) -> float:
        """Return a strategy's stake on `bet`, or an alternative's event probability.

        It must not change `state`.
        """

    @abstractmethod
    def learn(self, state: State, bet: Bet, result: float, /) -> State:
        """Return the next state, once `bet` has settled.

        A strategy is told the payoff per unit staked, and an alternative the outcome. That
        happens even if nothing was staked, but not for void bets.
        """


def first_choices(learner: Learner, bets: Bets) -> Floats:
    """Return what `learner` chooses for each bet before it has learned anything."""
    state = learner.start(tuple(bets.covariates))
    return np.array([learner.choose(state, bet) for bet in bets], dtype=float)


class _Updatable(Protocol):
    def learn(self, state: object, bet: Bet, result: float, /) -> object: ...


def update(learner: _Updatable, state: object, bet: Bet, result: float) -> object:
    """Call `learn`, and check that it has returned a state."""
    following = learner.learn(state, bet, result)
    if following is None and state is not None:
        raise ValueError(f"{type(learner).__name__}.learn must return the next state, got None")
    return following


class StepLearner(Learner):
    """A learner whose state is a `Record`, and whose two `*_step` methods can be compiled."""

    @abstractmethod
    def start(self, covariates: Sequence[str]) -> State:
        """Return a fresh `Record`, given the names of the covariates that the bets will carry."""

    def features(self, bets: Bets) -> Mapping[str, Floats]:
        """Return the numbers that the kernels need, by name: a value or a row for each bet."""
        return {}

    @abstractmethod
    def choose_step(self, state: State, bet: Operand) -> float:
        """Return the choice for a bet, whose attributes are its `features`, and change nothing."""

    @abstractmethod
    def learn_step(self, state: State, bet: Operand, result: float) -> None:
        """Change the state in place, once the bet has settled."""

    def feature_rows(self, bets: Bets) -> list[tuple[object, ...]]:
        """Return the features of each bet, as the kernels get them in Python."""
        features = self.features(bets)
        if not features:
            return [()] * len(bets)
        columns = [np.asarray(x, dtype=float).tolist() for x in features.values()]
        return list(map(_row_type(tuple(features)), *columns))

    def _record(self, state: State, bet: Bet) -> Record:
        """Return a state as its record. A subclass or a saved file may hold it as a flat list."""
        if isinstance(state, Record):
            return state
        for cls in type(self).__mro__:
            fresh = cls.start(self, tuple(bet.covariates)) if issubclass(cls, StepLearner) else None
            if isinstance(fresh, Record):
                return refill(fresh, state)
        raise TypeError(f"{type(self).__name__}.start must return a Record, got {quoted(state)}")

    def _row(self, bet: Bet) -> tuple[object, ...]:
        bets, index = bet.among()
        return bets.once(self.feature_rows)[index]

    def choose(self, state: State, bet: Bet) -> float:
        return self.choose_step(self._record(state, bet), self._row(bet))

    def learn(self, state: State, bet: Bet, result: float, /) -> State:
        following = clone(self._record(state, bet))
        self.learn_step(following, self._row(bet), result)
        return following if isinstance(state, Record) else [*following, *state[len(following) :]]


@cache
def _row_type(names: tuple[str, ...]) -> type:
    return namedtuple("Features", names)
