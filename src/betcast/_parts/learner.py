"""What strategies and alternatives with state have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np

from betcast._base.bets import Bet, Bets
from betcast._base.types import Floats, State


class Learner(ABC):
    """A part that learns from settled bets, one series at a time."""

    @abstractmethod
    def start(self, covariates: Sequence[str]) -> State:
        """A fresh state, given the names of the covariates that the bets will carry.

        To be saved, a state must consist of numbers, strings, None, lists, tuples, dicts
        and NumPy arrays.
        """

    @abstractmethod
    def choose(self, state: State, bet: Bet) -> float:
        """A strategy's stake on `bet`, or an alternative's event probability. Changes nothing."""

    @abstractmethod
    def learn(self, state: State, bet: Bet, result: float, /) -> State:
        """The next state, once `bet` has settled.

        A strategy is told the payoff per unit staked, and an alternative the outcome. Either
        is told also when nothing was staked, but not of void bets.
        """

    def _first_choices(self, bets: Bets) -> Floats:
        state = self.start(tuple(bets.covariates))
        return np.array([self.choose(state, bet) for bet in bets], dtype=float)


class NumericLearner(Learner):
    """A built-in learner, written as steps on lists of floats so that it can be compiled."""

    #: choose(settings, state, features) and learn(settings, state, features, result).
    _steps: ClassVar[tuple[Callable[..., float], Callable[..., None]]]

    @abstractmethod
    def _settings(self) -> tuple[float, ...]: ...

    def _features(self, bets: Bet | Bets) -> list[Any]:
        """The numbers that the steps need to know of each bet."""
        return []

    def choose(self, state: State, bet: Bet) -> float:
        return self._steps[0](self._settings(), state, list(map(float, self._features(bet))))

    def learn(self, state: State, bet: Bet, result: float, /) -> State:
        state = list(state)
        self._steps[1](self._settings(), state, list(map(float, self._features(bet))), result)
        return state
