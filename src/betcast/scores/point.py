"""Scores for point forecasts."""

from typing import ClassVar

import attrs
import numpy as np

from betcast.core.overrides import overrides
from betcast.core.types import Floats, KindName, Range, Term
from betcast.forecasts.point import Point
from betcast.forecasts.real import RealForecast
from betcast.scores.base import Score
from betcast.scores.piecewise_linear import Breakpoints, PiecewiseLinearScore
from betcast.scores.quantile import at_levels


@attrs.frozen
class AbsoluteError(PiecewiseLinearScore):
    """|y − forecast|, `"absolute"`, which is least for the median. `Quantiles` give theirs."""

    forecast_kinds: ClassVar[tuple[KindName, ...]] = ("point", "quantile")

    def kinks(self, forecast: RealForecast) -> Breakpoints:
        return at_levels(forecast, [0.5], 2.0)

    def describe(self) -> str:
        return "absolute error"


@attrs.frozen
class SquaredError(Score):
    """(y − forecast)², `"squared"`, which is least for the mean. A test needs `outcome_range`."""

    forecast_kinds: ClassVar[tuple[KindName, ...]] = ("point",)

    def loss(self, forecast: Term, outcome: Term) -> Floats:
        if not isinstance(forecast, Point):
            raise TypeError(f"the {self.describe()} is for point forecasts; wrap them as such")
        return (np.asarray(outcome, dtype=np.float64) - forecast.values) ** 2

    def difference(self, benchmark: Term, challenger: Term, outcome: Floats) -> Floats:
        if overrides(self, SquaredError, "loss"):
            return super().difference(benchmark, challenger, outcome)
        p, q = benchmark.values, challenger.values
        differences: Floats = (q - p) * ((outcome - p) + (outcome - q))
        return differences

    def turning_points(self, benchmark: Term, challenger: Term) -> Floats | None:
        return np.column_stack([benchmark.values, challenger.values])

    def difference_range(
        self, benchmark: Term, challenger: Term, outcome_range: Range
    ) -> tuple[Floats, Floats]:
        if overrides(self, SquaredError, "loss", "difference", "turning_points"):
            return super().difference_range(benchmark, challenger, outcome_range)
        differ = benchmark.values != challenger.values
        with np.errstate(invalid="ignore"):
            ends = [
                np.where(differ, self.difference(benchmark, challenger, np.full(1, end)), 0.0)
                for end in outcome_range
            ]
        return np.minimum(*ends), np.maximum(*ends)

    def describe(self) -> str:
        return "squared error"
