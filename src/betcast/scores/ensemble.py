"""The score for ensembles."""

import attrs
import numpy as np

from betcast.forecasts.real import RealForecast
from betcast.scores.piecewise_linear import Breakpoints, PiecewiseLinearScore


@attrs.frozen
class CRPS(PiecewiseLinearScore):
    """The continuous ranked probability score, `"crps"`: E|X − y| − E|X − Z| / 2.

    X and Z are drawn from the members independently, so this is the ordinary score and not the
    "fair" one. For a `Point` it is the absolute error.

    Examples:
        >>> import betcast as bc
        >>> CRPS().loss(bc.Ensemble([[0, 2]]), [1]).tolist()
        [0.5]
    """

    forecast_kinds = ("ensemble", "point")

    def kinks(self, forecast: RealForecast) -> Breakpoints:
        # The k-th of m members is the quantile at (k − ½) / m.
        values, masses = forecast.atoms
        return Breakpoints(values, np.cumsum(masses, axis=-1) - masses / 2, 2 * masses)

    def describe(self) -> str:
        return "CRPS"
