"""The figures that any monitor shows."""

import math
from collections.abc import Collection, Hashable

import numpy as np

from betcast.confidence_sequences.factors import Interval
from betcast.core import checks
from betcast.monitor.engine import Engine
from betcast.monitor.keys import as_given
from betcast.monitor.setup import P


class Figures(Engine[P]):
    """Where the bets stand."""

    @property
    def _placed(self) -> Collection[Hashable]:
        """The keys of the bets that are out. Those of a period go by their numbers."""
        clock = self._state.clock
        return () if clock and clock.patience.independent is not None else self._state.open.keys

    @property
    def process(self) -> P:
        """The process that is being monitored, with the defaults that suit its forecasts."""
        return self._setup.process

    @property
    def log_e_value(self) -> float:
        """The log of the e-process now, with open bets counted as lost."""
        return self._setup.log_value(self._state.books)

    @property
    def e_value(self) -> float:
        """The e-process now. Infinite beyond the range of a float."""
        with np.errstate(all="ignore"):
            return float(np.exp(self.log_e_value))

    @property
    def p_value(self) -> float:
        """min(1, 1 / the highest value so far). Valid however often you look."""
        return math.exp(-self._state.log_highest)

    @property
    def stopped(self) -> bool:
        """Whether the stopping rule has fired. Open bets still settle; new ones get no stake."""
        return self._state.stopped_at is not None

    @property
    def stopped_at(self) -> int | None:
        """As in `Evidence`: how many forecasts had settled before the one that fired the rule."""
        return self._state.stopped_at

    @property
    def n_bets(self) -> int:
        """How many bets with a positive stake have settled, not counting void ones."""
        return self._state.n_bets

    @property
    def open_keys(self) -> tuple[Hashable, ...]:
        """The keys that await an outcome, oldest first."""
        clock = self._state.clock
        keys = dict.fromkeys([*self._placed, *(clock.waited if clock else ())])
        return tuple(map(as_given, keys))

    def average(self, alpha: float | None = None) -> Interval:
        """The latest interval of `confidence_sequence`, in the null's score or else Brier's.

        It covers the forecasts that have settled, a batch counting once all of it has, and it
        goes on after the stopping rule has fired. `alpha` is by default that given to `monitor`,
        or else 0.05. It is the approximate interval if the monitor was started with that option.

        Raises:
            ValueError: If a score difference had no bound, or the null compares no forecasts.
        """
        alpha = (self._state.question.alpha or 0.05) if alpha is None else checks.level(alpha)
        estimand = self._setup.estimand
        self._catch_up()
        if estimand is None and self._state.kind is not None:
            name = type(self.process.null).__name__
            raise ValueError(f"{name} compares no scores, so it has no average; go by e_value")
        needs_bound = not self._state.question.approximate
        if estimand is not None and needs_bound and self._state.average.infinite:
            raise estimand.unbounded(" on some rows")
        return self._sequence_interval(alpha)
