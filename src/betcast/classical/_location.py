"""Tests that treat the score differences as independent."""

import warnings
from collections.abc import Callable, Iterable

import numpy as np
from scipy import stats

from betcast.classical._ranks import signed_rank
from betcast.classical._result import (
    IN_SEQUENCE,
    Figures,
    Result,
    Side,
    refuse_constant,
    result_of,
    score_differences,
    side,
)
from betcast.core.types import Column, Floats, Mask, ScoreName, Transform
from betcast.inputs.data import Data
from betcast.inputs.keywords import pair_of, table_of
from betcast.scores.base import Score
from betcast.scores.difference import ScoreDifference


def _through_scipy(test: Callable[[Floats], Iterable[Floats]], d: Floats, used: Mask) -> Figures:
    found = np.array([np.zeros(len(d)), np.ones(len(d))])
    differs = d.any(axis=1)
    complete = differs & used.all(axis=1)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Precision loss", RuntimeWarning)
        if complete.any():
            found[:, complete] = tuple(test(d[complete]))
        for series in np.flatnonzero(differs & ~complete):
            found[:, series] = tuple(test(d[series, used[series]]))
    return found[0], found[1], used.sum(axis=1)


def t_test(
    *,
    outcomes: Column,
    benchmark: Column,
    challenger: Column,
    score: Score | ScoreName | None = None,
    condition: Column = None,
    alternative: Side = "greater",
    dim: str | None = None,
    transform: Transform | None = None,
) -> Result:
    """Student's t-test of the mean score difference. Not valid under optional stopping.

    It assumes uncorrelated differences, so at a lag above 1 use `diebold_mariano`.

    Args:
        alternative: "greater" (the challenger is better), "less" or "two-sided".

    Examples:
        >>> round(t_test(outcomes=[1, 1, 0, 1], benchmark=0.25, challenger=0.75).statistic, 10)
        1.0
    """
    pair = pair_of(benchmark, challenger)
    loss = ScoreDifference.of(pair.kind, score, transform=transform)
    hypothesis = side(alternative)

    def compute(data: Data) -> Figures:
        d, used = score_differences(loss, data)
        refuse_constant(d, used, data)
        return _through_scipy(
            lambda x: stats.ttest_1samp(x, 0.0, axis=-1, alternative=alternative), d, used
        )

    table = table_of(outcomes, pair, IN_SEQUENCE, condition=condition, dim=dim)
    return result_of(table, "Student's t-test", hypothesis, compute, pair.notes)


def wilcoxon(
    *,
    outcomes: Column,
    benchmark: Column,
    challenger: Column,
    score: Score | ScoreName | None = None,
    condition: Column = None,
    alternative: Side = "greater",
    dim: str | None = None,
    transform: Transform | None = None,
) -> Result:
    """Wilcoxon's signed-rank test of the score differences. Not valid under optional stopping.

    It assumes independent differences that are symmetric about their centre, which those of
    rare events are far from being. The statistic is scipy's sum of ranks; zeros are dropped.

    Args:
        alternative: "greater" (the challenger is better), "less" or "two-sided".
    """
    pair = pair_of(benchmark, challenger)
    loss = ScoreDifference.of(pair.kind, score, transform=transform)
    hypothesis = side(alternative).replace("on average", "in the median")

    def compute(data: Data) -> Figures:
        return signed_rank(*score_differences(loss, data), alternative)

    table = table_of(outcomes, pair, IN_SEQUENCE, condition=condition, dim=dim)
    return result_of(table, "Wilcoxon's signed-rank test", hypothesis, compute, pair.notes)
