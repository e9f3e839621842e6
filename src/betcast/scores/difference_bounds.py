"""What is known at issue of a score difference d, for each sort of outcome.

Each class is a `DifferenceBounds`. Those beyond yes/no also make d into a bet, which
pays x = d / |a| for the least value a. They count d less its rounding error, so that no bet can
win by rounding.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Self, TypeGuard

import attrs
import numpy as np

from betcast.core.belief import Belief
from betcast.core.columns import locked
from betcast.core.errors import refuse_rows
from betcast.core.overrides import overrides
from betcast.core.types import Array, Floats, Index, Mask, Range
from betcast.forecasts.categorical import Categorical
from betcast.forecasts.real import RealForecast
from betcast.scores import piecewise_linear
from betcast.scores.base import (
    EPSILON,
    USE_A_PROPER_SCORE,
    Score,
    losses_of,
    rounding,
    yes_no_differences,
)
from betcast.scores.binary import ClassicScore
from betcast.scores.categorical import ClassScore
from betcast.scores.piecewise_linear import PiecewiseLinearScore, Profile


class _Rows:
    """Indexing takes the same rows of every field that has any."""

    def __getitem__(self: Self, rows: Index | int) -> Self:
        fields = attrs.asdict(self, recurse=False)  # type: ignore[arg-type]
        by_row = np.ndarray | RealForecast | Categorical
        return type(self)(**{k: x[rows] if isinstance(x, by_row) else x for k, x in fields.items()})


@attrs.frozen(eq=False)
class YesNoBounds(_Rows):
    """d(0) and d(1). The centre is the expectation under the forecasts' midpoint."""

    if_no: Floats
    if_yes: Floats
    midpoint: Floats

    @classmethod
    def of(cls, score: Score, p: Floats, q: Floats) -> "YesNoBounds":
        if_no, if_yes = yes_no_differences(score, p, q)
        return cls(if_no, if_yes, (p + q) * 0.5)

    @property
    def low(self) -> Floats:
        return np.minimum(self.if_no, self.if_yes)

    @property
    def high(self) -> Floats:
        return np.maximum(self.if_no, self.if_yes)

    @property
    def centre(self) -> Floats:
        return self.if_no + self.midpoint * (self.if_yes - self.if_no)

    def value(self, outcomes: Array) -> Floats:
        return np.where(outcomes, self.if_yes, self.if_no)


def class_losses(score: Score, forecast: Categorical) -> Floats:
    """The loss on each row under each class."""
    owner = ClassicScore if isinstance(score, ClassicScore) else ClassScore
    if isinstance(score, ClassScore) and not overrides(score, owner, "loss"):
        return score.class_losses(forecast.probabilities)
    places = range(len(forecast.labels))
    return np.column_stack([losses_of(score, forecast, np.full(len(forecast), k)) for k in places])


def _per_unit(gains: Floats, scale: Floats) -> Floats:
    """gains / scale. With nothing to lose, the null calls any gain impossible."""
    return np.where(scale > 0, np.maximum(gains / scale, -1.0), np.where(gains > 0, np.inf, -1.0))


@attrs.frozen(eq=False, slots=False)
class ClassBounds(_Rows):
    """d under each class, of shape (row, class)."""

    benchmark: Categorical
    challenger: Categorical
    differences: Floats
    rounding: Floats

    @classmethod
    def of(cls, score: Score, benchmark: Categorical, challenger: Categorical) -> "ClassBounds":
        first, second = class_losses(score, benchmark), class_losses(score, challenger)
        refuse_rows(
            np.isnan(first).any(axis=1) | np.isnan(second).any(axis=1),
            lambda _: f"the {score.describe()} is NaN",
            "take limits where a probability is 0 or 1",
        )
        size = abs(first) + abs(second)
        # Two forecasts that both rule a class out tie if it happens.
        differences = np.where(first == second, 0.0, first - second)
        return cls(
            benchmark, challenger, differences, np.where(size < np.inf, 4 * EPSILON * size, 0)
        )

    @cached_property
    def low(self) -> Floats:
        return np.asarray(self.differences.min(axis=1))

    @cached_property
    def high(self) -> Floats:
        return np.asarray(self.differences.max(axis=1))

    @property
    def centre(self) -> Floats:
        chances = (self.benchmark.probabilities + self.challenger.probabilities) / 2
        return _expected(self.differences, chances)

    def value(self, outcomes: Array) -> Floats:
        return _picked(self.differences, outcomes)

    def refuse_improper(self, score: Score) -> None:
        """Under a proper score, each forecaster expects to do at least as well as the other."""
        slack = 1e6 * self.rounding.max(axis=1)
        refuse_rows(
            (_expected(self.differences, self.benchmark.probabilities) > slack)
            | (_expected(self.differences, self.challenger.probabilities) < -slack),
            lambda _: f"the {score.describe()} is improper: a forecast expects the other to win",
            USE_A_PROPER_SCORE,
        )

    @cached_property
    def _gains(self) -> Floats:
        return self.differences - self.rounding

    @cached_property
    def scale(self) -> Floats:
        return np.asarray(abs(self._gains.min(axis=1)))

    @property
    def offered(self) -> Mask:
        return np.asarray((self._gains.max(axis=1) > 0) & (self.scale < np.inf))

    @cached_property
    def _payoffs(self) -> Floats:
        return _per_unit(self._gains, self.scale[:, None])

    def payoff(self, outcomes: Array) -> Floats:
        return _picked(self._payoffs, outcomes)

    def beliefs(self) -> tuple[Belief, Belief]:
        """The benchmark's and the challenger's."""
        return (
            Belief(self._payoffs, self.benchmark.probabilities),
            Belief(self._payoffs, self.challenger.probabilities),
        )


def _picked(table: Floats, places: Array) -> Floats:
    picked: Floats = table[np.arange(len(table)), places]
    return picked


def _expected(values: Floats, chances: Floats) -> Floats:
    return np.asarray(np.where(chances > 0, values * chances, 0.0).sum(axis=1))


def _is_plainly_kinked(score: Score) -> TypeGuard[PiecewiseLinearScore]:
    methods = ("loss", "difference", "turning_points", "difference_range")
    return isinstance(score, PiecewiseLinearScore) and not overrides(
        score, PiecewiseLinearScore, *methods
    )


def _any_profile(score: Score, p: RealForecast, q: RealForecast, ends: Range) -> Profile:
    """The profile of a score of which nothing is known but its own methods."""
    least, greatest = (
        np.broadcast_to(np.asarray(x, dtype=float), len(p))
        for x in score.difference_range(p, q, ends)
    )
    ours, theirs = (np.clip(x.atoms.values, *ends) for x in (p, q))
    is_tie = _identical(p, q)
    least, greatest = np.where(is_tie, 0.0, least), np.where(is_tie, 0.0, greatest)
    refuse_rows(
        ~(least <= greatest),
        lambda at: f"the {score.describe()} has the range {least[at]:g} to {greatest[at]:g}",
        "give the least difference first, and no NaN",
    )
    error = 8 * EPSILON * np.nan_to_num(np.abs([least, greatest]), posinf=0.0).sum(axis=0)
    if not overrides(score, Score, "difference"):
        error += rounding(score, p, q, theirs[:, 0])
    at_ours, at_theirs = (
        np.column_stack([score.difference(p, q, y) for y in atoms.T]) for atoms in (ours, theirs)
    )
    return Profile(at_ours, at_theirs, least, greatest, error)


def _identical(first: RealForecast, second: RealForecast) -> Mask | bool:
    p, q = first.values, second.values
    if p.shape != q.shape:
        return False
    return np.asarray(((p == q) | (np.isnan(p) & np.isnan(q))).reshape(len(p), -1).all(axis=1))


@attrs.frozen(eq=False, slots=False)
class RealBounds(_Rows):
    """d as a function of a real outcome. The forecasts are those that are scored."""

    score: Score
    transform: Callable[[Floats], Floats]  #: from outcomes to what is scored
    benchmark: RealForecast
    challenger: RealForecast
    at_benchmark: Floats
    at_challenger: Floats
    low: Floats
    high: Floats
    rounding: Floats

    @classmethod
    def of(
        cls,
        score: Score,
        transform: Callable[[Floats], Floats],
        benchmark: RealForecast,
        challenger: RealForecast,
        ends: Range,
    ) -> "RealBounds":
        if _is_plainly_kinked(score):
            found = piecewise_linear.profile(score.kinks(benchmark), score.kinks(challenger))
        else:
            found = _any_profile(score, benchmark, challenger, ends)
        # Forecasts that rounding alone tells apart are a tie.
        differ = np.maximum(-found.least, found.greatest) > 4 * found.rounding
        low = np.where(differ, found.least - found.rounding, 0.0)
        high = np.where(differ, found.greatest + found.rounding, 0.0)
        atoms = found.at_benchmark, found.at_challenger
        return cls(score, transform, benchmark, challenger, *atoms, low, high, found.rounding)

    @property
    def centre(self) -> Floats:
        return np.minimum(np.maximum(self.low, 0.0), self.high)

    @cached_property
    def _values(self) -> dict[bytes, Floats]:
        return {}

    def value(self, outcomes: Array) -> Floats:
        if (key := outcomes.tobytes()) not in self._values:  # the bet and the average both ask
            self._values.clear()
            self._values[key] = locked(self._value(outcomes))
        return self._values[key]

    def _value(self, outcomes: Array) -> Floats:
        score, p, q, y = self.score, self.benchmark, self.challenger, self.transform(outcomes)
        if _is_plainly_kinked(score):
            d = piecewise_linear.difference(score.kinks(p), score.kinks(q), y)
        else:
            d = score.difference(p, q, y)
            slack = rounding(score, p, q, y) + 4 * self.rounding
            refuse_rows(
                ~((d >= self.low - slack) & (d <= self.high + slack)),
                lambda at: (
                    f"the {score.describe()} gives a difference of {d[at]:g}, outside its own "
                    f"range of {self.low[at]:g} to {self.high[at]:g},"
                ),
                "mend its turning_points or difference_range, and test it with check_score",
            )
        return np.minimum(np.maximum(d, self.low), self.high)

    @cached_property
    def scale(self) -> Floats:
        return abs(self.low) + self.rounding

    @property
    def offered(self) -> Mask:
        return (self.high > 2 * self.rounding) & (self.scale < np.inf)

    def payoff(self, outcomes: Array) -> Floats:
        return _per_unit(self.value(outcomes) - self.rounding, self.scale)

    def beliefs(self) -> tuple[Belief, Belief]:
        """The benchmark's and the challenger's."""
        per_unit = 1 / np.maximum(self.scale, np.finfo(float).tiny)[:, None]
        ours, theirs = self.at_benchmark * per_unit, self.at_challenger * per_unit
        return (
            Belief(np.fmax(ours, -1, out=ours), self.benchmark.atoms.masses),
            Belief(np.fmax(theirs, -1, out=theirs), self.challenger.atoms.masses),
        )
