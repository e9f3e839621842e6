"""What is 0 on average for a calibrated forecast."""

import attrs
import numpy as np

from betcast.core.bets import Bets
from betcast.core.errors import UnboundedError
from betcast.core.types import Array, Floats, Index, Term
from betcast.forecasts.base import Forecast
from betcast.hypotheses.calibration.bets import RANKS, with_ties


@attrs.frozen(eq=False)
class _BiasBounds:
    bias: "Bias"
    forecast: Term
    expected: Floats  #: of a number from 0 to 1

    @property
    def low(self) -> Floats:
        return -self.expected

    @property
    def high(self) -> Floats:
        return 1 - self.expected

    @property
    def centre(self) -> Floats:
        return np.zeros(len(self.expected))

    def value(self, outcomes: Array) -> Floats:
        return np.asarray(self.bias.observed(self.forecast, outcomes) - self.expected)

    def __getitem__(self, rows: Index) -> "_BiasBounds":
        forecast = None if self.forecast is None else self.forecast[rows]
        return _BiasBounds(self.bias, forecast, self.expected[rows])


@attrs.frozen
class Bias:
    """y − p, a PIT value or mid-rank less ½, or whether y is below a quantile less its level.

    Args:
        column: The class, or the level.
        is_strict: Whether an outcome on its quantile counts as above it.
    """

    column: int = 0
    is_strict: bool = False

    @property
    def unit(self) -> float:
        return 0.5

    def bounds(self, rows: Bets) -> _BiasBounds:
        forecast = rows.terms.get("forecast")
        expected = np.full(len(rows), 0.5)
        if isinstance(forecast, np.ndarray):
            expected = forecast
        elif forecast is not None and forecast.kind.name == "categorical":
            expected = forecast.probabilities[:, self.column]
        elif forecast is not None and forecast.kind.name == "quantile":
            expected[:] = forecast.levels[self.column]
        return _BiasBounds(self, forecast, expected)

    def observed(self, forecast: Term, outcomes: Array) -> Array:
        if not isinstance(forecast, Forecast):
            return outcomes
        if forecast.kind.name == "categorical":
            return np.asarray(outcomes == self.column)
        if forecast.kind.name == "quantile":
            quantile = with_ties(forecast.values[:, self.column], outcomes)
            return np.asarray(outcomes < quantile if self.is_strict else outcomes <= quantile)
        return np.asarray(np.mean(RANKS.span(forecast, outcomes), axis=0))

    def describe(self) -> str:
        return "bias"

    def unbounded(self, position: str) -> UnboundedError:
        return UnboundedError(f"the bias has no bound{position}")
