"""Scores taken apart into elementary ones (Ehm, Gneiting, Jordan & Krüger, 2016)."""

from typing import NamedTuple

import numpy as np

from betcast.core.overrides import overrides
from betcast.core.types import Floats
from betcast.scores.difference import ScoreDifference
from betcast.scores.piecewise_linear import PiecewiseLinearScore
from betcast.scores.point import SquaredError


class Pieces(NamedTuple):
    """A row's elementary score at θ sums height + slope × θ over its pieces that hold θ."""

    low: Floats
    high: Floats
    height: Floats
    slope: Floats

    @classmethod
    def of(
        cls, forecasts: Floats, outcomes: Floats, height: Floats | float, slope: Floats | float
    ) -> "Pieces":
        """Each piece lies between a forecast and its outcome. All get the shape (row, piece)."""
        x, y, *line = (
            a.reshape(len(a), -1) for a in np.broadcast_arrays(forecasts, outcomes, height, slope)
        )
        return cls(np.minimum(x, y), np.maximum(x, y), *line)


def pieces_of(difference: ScoreDifference, values: Floats, outcomes: Floats) -> Pieces:
    """For one forecaster's complete rows."""
    kind, score, y = difference.kind, difference.score, difference.transformed(outcomes)
    forecast = difference.scored(kind.wrap(values))
    if isinstance(score, PiecewiseLinearScore) and not overrides(
        score, PiecewiseLinearScore, "loss"
    ):
        kinks = score.kinks(forecast)
        weights = kinks.weights * abs((y[:, None] < kinks.values) - kinks.levels)
        return Pieces.of(kinks.values, y[:, None], weights, 0.0)
    if not kind.is_real:
        y = forecast.indicators(y) * 1.0 if kind.own_axes else y
        return Pieces.of(values, y, y, 1 - 2 * y)
    if isinstance(score, SquaredError) and not overrides(score, SquaredError, "loss"):
        side = 2 * np.sign(y - forecast.values)
        return Pieces.of(forecast.values, y, side * y, -side)
    raise ValueError(f"the {score.describe()} has no known elementary scores; name a built-in")


def mean_elementary_scores(
    difference: ScoreDifference, values: Floats, outcomes: Floats
) -> tuple[Floats, Floats]:
    """Thresholds, and the mean elementary score at each: both ends of each straight stretch."""
    low, high, *line = (x.ravel() for x in pieces_of(difference, values, outcomes))
    knots, places = np.unique(np.concatenate([low, high]), return_inverse=True)
    heights, slopes = (
        np.bincount(places, np.concatenate([x, -x])).cumsum()[:-1].repeat(2) for x in line
    )
    theta = np.column_stack([knots[:-1], np.nextafter(knots[1:], -np.inf)]).ravel()
    return theta, np.maximum(heights + slopes * theta, 0.0) / len(outcomes)
