"""The null hypotheses of calibration."""

from abc import abstractmethod
from typing import ClassVar, Self, get_args

import attrs
import numpy as np

from betcast.core import checks
from betcast.core.belief import Belief
from betcast.core.bets import Bets
from betcast.core.estimand import Estimand
from betcast.core.types import Array, BetStyle, Floats, Range, Term
from betcast.diagnostics.calibration import TIED_PIT_VALUES
from betcast.forecasts.base import Forecast, Kind
from betcast.forecasts.binary import YES_NO
from betcast.hypotheses.base import AdaptiveNull, Offer
from betcast.hypotheses.calibration.bets import PIT_VALUES, Scheme, scheme_for
from betcast.hypotheses.calibration.bias import Bias
from betcast.hypotheses.calibration.grids import Side

#: The belief in what a forecast calls impossible: enough for a stake, too little to cost anything.
_DOUBT = 1e-7


@attrs.frozen(eq=False)
class _Sealed:
    """Forecasts that settle a bet, and that no stake may depend on."""

    forecast: Term

    def __getitem__(self, rows: Term) -> "_Sealed":
        return _Sealed(self.forecast[rows])

    def __len__(self) -> int:
        return len(self.forecast)


class CellNull(AdaptiveNull):
    """Each cell has a known probability π, so that a belief η pays η / π at the outcome's cell.

    As a bet that is the stake λ = 1 − min η/π, on the payoff (η/π − 1) / λ.
    """

    @abstractmethod
    def scheme(self, rows: Bets) -> tuple[Scheme, Term]:
        """That of these rows, and their forecasts."""

    def sufficient_statistic(self, rows: Bets, outcomes: Array) -> Floats:
        scheme, forecast = self.scheme(rows)
        return scheme.lessons(forecast, outcomes)

    def offer(self, rows: Bets) -> Offer:
        scheme, forecast = self.scheme(rows)
        chances, belief = scheme.laws(forecast, rows.memory)
        if not (is_possible := chances > 0).all():
            belief = belief + _DOUBT * (~is_possible & scheme.backable)
            belief /= belief.sum(axis=1, keepdims=True)
        with np.errstate(all="ignore"):
            ratios = np.where(is_possible, np.minimum(belief / chances, 1e300), np.inf)
            stakes = 1 - ratios.min(axis=1)
            payoffs = np.fmax((ratios - 1) / stakes[:, None], -1.0)
        terms = {"belief": Belief(payoffs, belief), "cell_payoffs": payoffs, "scale": stakes}
        if isinstance(forecast, Forecast) and forecast.kind.name == "ensemble":
            terms["forecast"] = _Sealed(forecast)
        return Offer(where=stakes > _DOUBT / 10, terms=terms)

    def payoff(self, bets: Bets, outcomes: Array) -> Floats:
        scheme, forecast = self.scheme(bets)
        return scheme.paid(forecast, outcomes, bets.cell_payoffs)

    def bet_style(self, kind: Kind) -> BetStyle:
        return "learned belief"


@attrs.frozen
class Calibrated(CellNull):
    """One `forecast` is calibrated on every row, given what was known at issue.

    - Yes/no and classes: it is the outcome's probability.
    - Quantiles: P(y < q) ≤ level ≤ P(y ≤ q).
    - Ensembles: the outcome's rank among the members is uniform. That is given the past, and not
      given the row's own members, so strategies are not shown those, and no condition or covariate
      may depend on them.

    Args:
        alternative: For yes/no forecasts or a single quantile, "too high" or "too low" tests only
            against that. A value at risk for returns that is crossed too often is too high.
    """

    alternative: Side = attrs.field(
        default="two-sided",
        validator=lambda _, field, value: checks.one_of(field.name, value, get_args(Side)),
    )

    roles: ClassVar[tuple[str, ...]] = ("forecast",)

    def scheme(self, rows: Bets) -> tuple[Scheme, Term]:
        forecast = rows.forecast.forecast if isinstance(rows.forecast, _Sealed) else rows.forecast
        kind = forecast.kind if isinstance(forecast, Forecast) else YES_NO
        return scheme_for(kind, self.alternative), forecast

    def suited_to(self, kind: Kind) -> Self:
        scheme_for(kind, self.alternative)
        return self

    def statistic_size(self, kind: Kind) -> int:
        return scheme_for(kind, self.alternative).width

    def estimand(self, kind: Kind) -> Estimand | None:
        return Bias() if kind.name in {"binary", "ensemble"} else None

    def describe(self, benchmark: str, challenger: str) -> tuple[str, str]:
        if self.alternative == "two-sided":
            return f"{benchmark} is calibrated in every situation", "it is not calibrated"
        return f"{benchmark} is never {self.alternative}", f"it is {self.alternative} at times"


def of_tied_values(values: Array) -> tuple[str, ...]:
    """A doubt if many PIT values are equal."""
    counts = np.unique(values[values == values], return_counts=True)[1]
    return (TIED_PIT_VALUES(),) if counts.max(initial=0) >= max(5, 0.004 * len(values)) else ()


@attrs.frozen
class UniformPIT(CellNull):
    """The outcomes are PIT values, each uniform on [0, 1] given what was known at issue.

    Those of a law with atoms must be randomised, and none may be rounded coarsely.
    """

    roles: ClassVar[tuple[str, ...]] = ()

    def scheme(self, rows: Bets) -> tuple[Scheme, Term]:
        return PIT_VALUES, None

    def statistic_size(self, kind: Kind) -> int:
        return PIT_VALUES.width

    def possible_outcomes(self) -> Range | None:
        return 0.0, 1.0

    def estimand(self, kind: Kind) -> Estimand | None:
        return Bias()

    def describe(self, benchmark: str, challenger: str) -> tuple[str, str]:
        return "the PIT values are uniform in every situation", "the forecast is not calibrated"
