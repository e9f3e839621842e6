"""Scores for quantiles."""

import attrs
import numpy as np

from betcast.core import checks
from betcast.core.types import Term
from betcast.forecasts.quantile import Quantiles
from betcast.forecasts.real import RealForecast
from betcast.scores.piecewise_linear import Breakpoints, PiecewiseLinearScore


def at_levels(forecast: RealForecast, levels: list[float], weight: float) -> Breakpoints:
    """Return the pinball losses at some levels. A point forecast is taken for that quantile."""
    values = forecast.atoms.values
    places = [forecast.place(x) for x in levels] if isinstance(forecast, Quantiles) else [0]
    all_levels, weights = np.zeros((2, values.shape[-1]))
    all_levels[places], weights[places] = levels, weight
    return Breakpoints(values, all_levels, weights)


@attrs.frozen
class WeightedInterval(PiecewiseLinearScore):
    """The weighted interval score, `"wis"`: twice the mean pinball loss over the levels.

    Examples:
        >>> WeightedInterval().loss(Quantiles([[1, 2, 4]], [0.25, 0.5, 0.75]), [5]).tolist()
        [2.1666666666666665]
    """

    forecast_kinds = ("quantile",)

    def kinks(self, forecast: Term) -> Breakpoints:
        levels = forecast.levels
        return Breakpoints(forecast.values, levels, np.full(len(levels), 2 / len(levels)))

    def describe(self) -> str:
        return "weighted interval score"


@attrs.frozen
class Pinball(PiecewiseLinearScore):
    """The pinball loss (level − 1{y < q}) (y − q) of a `Point`, or of one of the `Quantiles`.

    Args:
        level: The quantile's level, in (0, 1).
    """

    level: float = attrs.field(converter=checks.as_float, validator=checks.in_range(0, 1, "()"))

    forecast_kinds = ("quantile", "point")

    def kinks(self, forecast: RealForecast) -> Breakpoints:
        return at_levels(forecast, [self.level], 1.0)

    def describe(self) -> str:
        return f"pinball loss at {self.level:g}"


@attrs.frozen
class IntervalScore(PiecewiseLinearScore):
    """The width of a central interval, plus 2 / (1 − coverage) times the distance outside it.

    Args:
        coverage: The interval's probability, in (0, 1). For 0.9, the forecasts must have the
            levels 0.05 and 0.95.
    """

    coverage: float = attrs.field(converter=checks.as_float, validator=checks.in_range(0, 1, "()"))

    forecast_kinds = ("quantile",)

    def kinks(self, forecast: RealForecast) -> Breakpoints:
        tail = (1 - self.coverage) / 2
        return at_levels(forecast, [tail, 1 - tail], 1 / tail)

    def describe(self) -> str:
        return f"{100 * self.coverage:.10g}% interval score"
