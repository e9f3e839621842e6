"""Yen & Yen's test of dominance under all consistent scores."""

import copy

import numpy as np
from scipy import sparse

from betcast.classical._result import IN_SEQUENCE, Figures, Result, result_of
from betcast.core import checks
from betcast.core.types import Column, Floats, ScoreName, Seed, Transform
from betcast.diagnostics.base import emit_warnings
from betcast.diagnostics.classical import FEW_BOOTSTRAP_BLOCKS
from betcast.inputs.data import Data
from betcast.inputs.keywords import pair_of, table_of
from betcast.scores.base import Score
from betcast.scores.difference import ScoreDifference
from betcast.scores.elementary import Pieces, pieces_of

#: Values held at a time.
_BATCH = 1 << 21
_BLOCKS_NEEDED = 20


class _Largest:
    """The largest weighted sum of the rows' differences in elementary score, over all thresholds.

    Between neighbouring forecasts and outcomes it is a line, and so is largest at an end.
    """

    def __init__(self, benchmark: Pieces, challenger: Pieces, n: int) -> None:
        low, high, height, slope = (
            np.hstack(pair) for pair in zip(benchmark, challenger, strict=True)
        )
        sign = np.where(np.arange(low.shape[1]) < benchmark.low.shape[1], 1.0, -1.0)
        self._knots, places = np.unique(np.hstack([low, high]).ravel(), return_inverse=True)
        at = (places, np.arange(n).repeat(2 * low.shape[1]))
        self._heights, self._slopes = (
            sparse.csr_array((np.hstack([x * sign, -x * sign]).ravel(), at), (len(self._knots), n))
            for x in (height, slope)
        )
        self.size = len(self._knots)

    def __call__(self, weights: Floats) -> Floats:
        height, slope = ((x @ weights).cumsum(axis=0)[:-1] for x in (self._heights, self._slopes))
        ends = (height + slope * knots[:, None] for knots in (self._knots[:-1], self._knots[1:]))
        return np.asarray(np.maximum(*ends).max(axis=0, initial=0.0))


def _resampled(rng: np.random.Generator, n: int, draws: int, block: float) -> Floats:
    """How often each row is in each draw of the stationary bootstrap: (row, draw)."""
    is_new, rows = rng.random((draws, n)) < 1 / block, np.arange(n)
    began = np.maximum.accumulate(np.where(is_new, rows, 0), axis=1)
    taken = (np.take_along_axis(rng.integers(n, size=(draws, n)), began, axis=1) + rows - began) % n
    counts = np.bincount((taken * draws + np.arange(draws)[:, None]).ravel(), minlength=n * draws)
    return counts.reshape(n, draws).astype(float)


def yen_yen(
    *,
    outcomes: Column,
    benchmark: Column,
    challenger: Column,
    score: Score | ScoreName | None = None,
    lag: int = 1,
    condition: Column = None,
    block_length: float | None = None,
    draws: int = 1000,
    seed: Seed = None,
    dim: str | None = None,
    transform: Transform | None = None,
) -> Result:
    """Yen & Yen's (2021) test that the benchmark is at least as good by every consistent score.

    Not valid under optional stopping; it is asymptotic, and assumes stationary rows. The statistic
    is √n times the largest mean difference in elementary score, over all thresholds exactly. The
    p-value is (1 + k) / (1 + draws), where k draws of a stationary bootstrap, centred on the
    sample's means, give at least as much. Missing rows are left out, and the others joined up.
    It rejects too often on fewer rows than 20 blocks hold, and then gives a `ValidityWarning`.

    Args:
        score: For real outcomes, a built-in score that says what is forecast: "squared" for the
            mean, "absolute" for the median, `Pinball` for a quantile.
        block_length: The mean length of the bootstrap's blocks; by default the lag times the cube
            root of the number of rows, over 2.
        draws: The number of draws.
        seed: For `numpy.random.default_rng`. Each series gets the same draws.

    Examples:
        >>> data = {"outcomes": [1, 1, 0, 1] * 25, "benchmark": 0.25, "challenger": 0.75}
        >>> round(yen_yen(**data).statistic, 10)  # at the threshold 0.25
        5.0
    """
    pair = pair_of(benchmark, challenger)
    difference = ScoreDifference.of(pair.kind, score, transform=transform)
    lag, draws, source = (
        checks.whole("lag", lag),
        checks.whole("draws", draws),
        np.random.default_rng(seed),
    )
    start = copy.deepcopy(source)
    source.random()  # so that a generator that is passed again gives other draws
    if block_length is not None:
        checks.number("block_length", block_length, 1, np.inf, "[)")

    def one_series(y: Floats, p: Floats, q: Floats) -> tuple[float, float]:
        if not (n := len(y)) or np.array_equal(p, q, equal_nan=True):
            return 0.0, 1.0
        largest, rng = (
            _Largest(pieces_of(difference, p, y), pieces_of(difference, q, y), n),
            copy.deepcopy(start),
        )
        observed, as_large = float(largest(np.ones((n, 1)))[0]), 0
        block, size = (
            block_length or max(1.0, lag * n ** (1 / 3) / 2),
            max(1, _BATCH // max(n, largest.size)),
        )
        if n < _BLOCKS_NEEDED * block:
            emit_warnings([FEW_BOOTSTRAP_BLOCKS(needed=_BLOCKS_NEEDED)])
        for done in range(0, draws, size):
            centred = _resampled(rng, n, min(size, draws - done), block) - 1
            as_large += int((largest(centred) >= observed * (1 - 1e-9)).sum())
        return observed / np.sqrt(n), (1 + as_large) / (1 + draws)

    def compute(data: Data) -> Figures:
        used, (p, q) = data.usable(), data.forecast_values.values()
        series = [
            one_series(*(x[k, s].astype(float) for x in (data.outcomes, p, q)))
            for s, k in enumerate(used.T)
        ]
        statistic, p_value = np.array(series).T
        return statistic, p_value, used.sum(axis=0)

    table = table_of(outcomes, pair, IN_SEQUENCE, condition=condition, dim=dim)
    hypothesis = "the benchmark is at least as good on average by every consistent score"
    return result_of(table, "Yen-Yen test", hypothesis, compute, pair.notes)
