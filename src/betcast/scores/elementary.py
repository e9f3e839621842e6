"""Scores taken apart into elementary ones (Ehm, Gneiting, Jordan & Krüger, 2016)."""

import numpy as np

from betcast.core.overrides import overrides
from betcast.core.types import Floats
from betcast.scores.difference import ScoreDifference
from betcast.scores.kinked import KinkedScore
from betcast.scores.point import SquaredError


def _curve(
    forecasts: Floats, outcomes: Floats, height: Floats | float, slope: Floats | float
) -> tuple[Floats, Floats]:
    """The sum of height + slope × θ over the pairs that have θ between forecast and outcome.

    It is straight between their values, so it is given at both ends of each such stretch.
    """
    pairs = np.broadcast_arrays(forecasts, outcomes, height, slope)
    low, high = np.minimum(*pairs[:2]).ravel(), np.maximum(*pairs[:2]).ravel()
    knots, places = np.unique(np.concatenate([low, high]), return_inverse=True)
    heights, slopes = (
        np.bincount(places, np.concatenate([x.ravel(), -x.ravel()])).cumsum()[:-1].repeat(2)
        for x in pairs[2:]
    )
    theta = np.column_stack([knots[:-1], np.nextafter(knots[1:], -np.inf)]).ravel()
    return theta, np.maximum(heights + slopes * theta, 0.0)


def mean_elementary_scores(
    difference: ScoreDifference, values: Floats, outcomes: Floats
) -> tuple[Floats, Floats]:
    """Thresholds, and the mean elementary score at each, for one forecaster's complete rows."""
    kind, score, y = difference.kind, difference.score, difference.transformed(outcomes)
    forecast = difference.scored(kind.wrap(values))
    if isinstance(score, KinkedScore) and not overrides(score, KinkedScore, "loss"):
        kinks = score.kinks(forecast)
        weights = kinks.weights * abs((y[:, None] < kinks.values) - kinks.levels)
        theta, total = _curve(kinks.values, y[:, None], weights, 0.0)
    elif not kind.is_real:
        y = forecast.indicators(y) * 1.0 if kind.own_axes else y
        theta, total = _curve(values, y, y, 1 - 2 * y)
    elif isinstance(score, SquaredError) and not overrides(score, SquaredError, "loss"):
        side = 2 * np.sign(y - forecast.values)
        theta, total = _curve(forecast.values, y, side * y, -side)
    else:
        raise ValueError(f"the {score.describe()} has no known elementary scores; name a built-in")
    return theta, total / len(outcomes)
