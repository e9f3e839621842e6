"""What the classical tests share: their score differences, and their result."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from betcast._base import checks
from betcast._base.data import Data
from betcast._base.table import Output, Table
from betcast._base.types import Floats, Mask, PerSeries
from betcast._parts.scores import Score

SIDES = {
    "greater": "the benchmark is at least as good on average",
    "less": "the challenger is at least as good on average",
    "two-sided": "both are equally good on average",
}


@attrs.frozen(eq=False, kw_only=True)
class Result:
    """The result of a fixed-sample test. It is not valid under optional stopping.

    Attributes:
        statistic: The test statistic.
        p_value: The p-value. It is 1 where the two forecasters' scores never differ.
        n: The number of rows used.
        test: The name of the test.
        hypothesis: The null hypothesis, in words.
    """

    statistic: PerSeries
    p_value: PerSeries
    n: PerSeries
    test: str
    hypothesis: str

    def __str__(self) -> str:
        if np.ndim(self.p_value):
            found = f"{self.p_value.size:,} series"
        else:
            found = f"statistic {self.statistic:.4g}, p = {self.p_value:.3g}, n = {self.n:,}"
        return (
            f"{self.test} of the hypothesis that {self.hypothesis}: {found}.\n"
            "For a sample size fixed in advance; not valid under optional stopping."
        )


def side(alternative: str) -> str:
    """The null hypothesis that goes with `alternative`."""
    return SIDES[checks.one_of("alternative", alternative, SIDES)]


def score_differences(score: Score, data: Data) -> tuple[Floats, Mask]:
    """The differences, 0 on rows that are left out, and which rows are used: (series, time)."""
    used = data._usable().T
    p, q, y = (
        x.T if used.all() else x.T[used] for x in (data.benchmark, data.challenger, data.outcomes)
    )
    p, q, y = p.ravel(), q.ravel(), y.ravel()
    d = np.zeros(used.shape)
    d[used] = np.where(p == q, 0.0, score.loss(p, y) - score.loss(q, y))
    for series, row in np.argwhere(~np.isfinite(d))[:1]:
        raise ValueError(
            f"the {score._words} is infinite{data._position(row, series)}, where a forecast of 0 "
            "or 1 was wrong; use a bounded score such as the Brier score"
        )
    return d, used


def refuse(bad: Mask, data: Data, fault: str, remedy: str) -> None:
    """Raise for the first series that is `bad`."""
    for series in np.flatnonzero(bad)[:1]:
        _, of, which = data._position(0, int(series)).partition(" of ")
        raise ValueError(f"{fault}{of and ' in '}{which}; {remedy}")


def refuse_constant(d: Floats, used: Mask, data: Data) -> None:
    """Raise where the differences are all one number, up to rounding, and that is not 0."""
    high = d.max(axis=1, where=used, initial=-np.inf)
    low = d.min(axis=1, where=used, initial=np.inf)
    refuse(
        d.any(axis=1) & (high - low <= 1e-13 * abs(high)),
        data,
        "the score differences are all the same, so their variance is zero",
        "this test needs differences that vary, which betcast.compare does not",
    )


def result_of(
    table: Table, test: str, hypothesis: str, compute: Callable[[Data], tuple[Any, Any, Any]]
) -> Result:
    """Run `compute`, which gives the statistic, p-value and rows used, on every series."""
    outputs = (Output("statistic"), Output("p_value"), Output("n", int))
    found = table.map(
        lambda data: {out.name: x for out, x in zip(outputs, compute(data), strict=True)}, outputs
    )
    return Result(**found, test=test, hypothesis=hypothesis)
