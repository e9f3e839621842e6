"""Ehm & Krüger's test of dominance under all scores."""

import copy

import numpy as np
from scipy import sparse

from betcast.classical._result import IN_SEQUENCE, Figures, Result, result_of
from betcast.core import checks, columns
from betcast.core.types import Column, Floats, Seed
from betcast.forecasts.binary import YES_NO
from betcast.inputs.data import Data
from betcast.inputs.keywords import pair_of, table_of

#: Values held at a time.
_BATCH = 1 << 20


class _Statistic:
    """The statistic of one series, as a function of the rows' signs.

    A row's difference in elementary score is ±(y − θ) between its two forecasts and 0
    elsewhere, so between neighbouring forecasts the sum over the rows is a line in θ.
    """

    def __init__(self, y: Floats, p: Floats, q: Floats, grid: Floats | None) -> None:
        self._grid, self._n = grid, len(y)
        self._knots = np.unique([p, q]) if grid is None else grid
        places = np.concatenate([self._knots.searchsorted(p), self._knots.searchsorted(q)])
        entries = (np.repeat([1.0, -1.0], len(y)), (places, np.tile(np.arange(len(y)), 2)))
        self._changes = sparse.csr_array(entries, shape=(len(self._knots) + 1, len(y)))[:-1]
        self._y = y[:, None]

    def __call__(self, signs: Floats) -> Floats:
        slope = (self._changes @ signs).cumsum(axis=0) / self._n
        height = (self._changes @ (signs * self._y)).cumsum(axis=0) / self._n
        left = height - slope * self._knots[:, None]
        if self._grid is not None:
            return np.asarray((np.maximum(left, 0) ** 2).sum(axis=0))
        left, right = left[:-1], height[:-1] - slope[:-1] * self._knots[1:, None]
        a, b = np.maximum(left, 0), np.maximum(right, 0)
        positive = np.where(left * right < 0, (a + b) / abs(left - right), 1.0)
        return np.asarray(np.diff(self._knots) @ (positive * (a * a + a * b + b * b) / 3))


def ehm_kruger(
    *,
    outcomes: Column,
    benchmark: Column,
    challenger: Column,
    condition: Column = None,
    grid: Column = None,
    draws: int = 1000,
    seed: Seed = None,
    dim: str | None = None,
) -> Result:
    """Ehm & Krüger's sign-randomisation test that the benchmark dominates under all scores.

    Not valid under optional stopping, nor at a lag above 1. The statistic is the integral over
    θ of the squared positive part of the mean difference in elementary score. The p-value is
    (1 + k) / (1 + draws), where k random changes of the rows' signs give at least as much.

    Args:
        grid: Thresholds to sum over. By default the integral is exact.
        draws: The number of random sign changes.
        seed: For `numpy.random.default_rng`. Each series gets the same draws.
    """
    pair = pair_of(benchmark, challenger)
    if pair.kind != YES_NO:
        raise ValueError(f"ehm_kruger is for {YES_NO.words}, got {pair.kind.words}")
    draws, source = checks.whole("draws", draws), np.random.default_rng(seed)
    start = copy.deepcopy(source)
    source.random()  # so that a generator that is passed again gives other draws
    if grid is not None:
        grid = columns.finite("grid", grid).astype(float)
        if grid.ndim != 1 or not len(grid) or np.isnan(grid).any():
            raise ValueError("grid must be a flat list of thresholds, with none missing")
        grid = np.sort(grid)

    def one_series(y: Floats, p: Floats, q: Floats) -> tuple[float, float]:
        if not len(y):
            return 0.0, 1.0
        statistic, size = _Statistic(y, p, q, grid), max(1, _BATCH // len(y))
        rng = copy.deepcopy(start)
        observed, as_large = float(statistic(np.ones((len(y), 1)))[0]), 0
        for done in range(0, draws, size):
            signs = rng.integers(2, size=(len(y), min(size, draws - done))) * 2.0 - 1
            as_large += int((statistic(signs) >= observed * (1 - 1e-9)).sum())
        return observed, (1 + as_large) / (1 + draws)

    def compute(data: Data) -> Figures:
        used = data.usable().T
        series = zip(used, data.outcomes.T, data.benchmark.T, data.challenger.T, strict=True)
        statistic, p_value = np.array([one_series(y[k], p[k], q[k]) for k, y, p, q in series]).T
        return statistic, p_value, used.sum(axis=1)

    table = table_of(outcomes, pair, IN_SEQUENCE, condition=condition, dim=dim)
    hypothesis = "the benchmark is at least as good on average by every proper score"
    return result_of(table, "Ehm-Krüger test", hypothesis, compute, pair.notes)
