"""Tests that treat the score differences as independent."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from betcast._base.data import Data
from betcast._base.inputs import table_of
from betcast._base.types import Column, Floats, Mask
from betcast._parts.scores import Score, as_score
from betcast.classical._result import Result, refuse_constant, result_of, score_differences, side


def _through_scipy(test: Callable[[Floats], Any], d: Floats, used: Mask) -> tuple[Any, Any, Any]:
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
    score: Score | str = "brier",
    condition: Column = None,
    alternative: str = "greater",
    dim: str | None = None,
) -> Result:
    """Student's t-test of the mean score difference. Not valid under optional stopping.

    It assumes uncorrelated differences, so at a lag above 1 use `diebold_mariano`.

    Args:
        alternative: "greater" (the challenger is better), "less" or "two-sided".

    Examples:
        >>> round(t_test(outcomes=[1, 1, 0, 1], benchmark=0.25, challenger=0.75).statistic, 10)
        1.0
    """
    loss, hypothesis = as_score(score), side(alternative)

    def compute(data: Data) -> tuple[Any, Any, Any]:
        d, used = score_differences(loss, data)
        refuse_constant(d, used, data)
        return _through_scipy(
            lambda x: stats.ttest_1samp(x, 0.0, axis=-1, alternative=alternative), d, used
        )

    table = table_of(outcomes, benchmark, challenger, condition=condition, dim=dim)
    return result_of(table, "Student's t-test", hypothesis, compute)


def wilcoxon(
    *,
    outcomes: Column,
    benchmark: Column,
    challenger: Column,
    score: Score | str = "brier",
    condition: Column = None,
    alternative: str = "greater",
    dim: str | None = None,
) -> Result:
    """Wilcoxon's signed-rank test of the score differences. Not valid under optional stopping.

    It assumes independent differences that are symmetric about their centre, which those of
    rare events are far from being. The statistic is scipy's sum of ranks; zeros are dropped.

    Args:
        alternative: "greater" (the challenger is better), "less" or "two-sided".
    """
    loss = as_score(score)
    hypothesis = side(alternative).replace("on average", "in the median")

    def compute(data: Data) -> tuple[Any, Any, Any]:
        return _through_scipy(
            lambda x: stats.wilcoxon(x, axis=-1, alternative=alternative),
            *score_differences(loss, data),
        )

    table = table_of(outcomes, benchmark, challenger, condition=condition, dim=dim)
    return result_of(table, "Wilcoxon's signed-rank test", hypothesis, compute)
