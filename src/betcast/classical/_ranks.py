"""The signed-rank test on many series at once, each by the method that suits it alone."""

import numpy as np
from scipy import stats
from scipy.special import ndtr

from betcast.classical._result import Figures, Side
from betcast.core.types import Floats, Mask

#: As in SciPy, the exact law serves this many rows, or the second number with ties or zeros.
_EXACT, _EXACT_WITH_TIES = 50, 13


def _exact_tails(ranks: Floats, plus: Floats) -> tuple[Floats, Floats]:
    """P(sum ≥ plus) and P(sum ≤ plus) under random signs. Ranks are doubled to be whole."""
    doubled, which = np.unique(
        -np.sort(-2 * ranks)[:, :_EXACT].astype(int), axis=0, return_inverse=True
    )
    sums = np.arange(doubled.sum(axis=1).max() + 1)
    law = np.tile(sums == 0, (len(doubled), 1)) * 1.0
    for rank in doubled.T:
        before = sums - rank[:, None]
        law = (law + np.take_along_axis(law, np.maximum(before, 0), axis=1) * (before >= 0)) / 2
    at = which.ravel(), (2 * plus).astype(int)
    return law[:, ::-1].cumsum(axis=1)[:, ::-1][at], law.cumsum(axis=1)[at]


def signed_rank(d: Floats, used: Mask, alternative: Side) -> Figures:
    """From differences of shape (series, row) that are 0 where not `used`."""
    n, zeros = used.sum(axis=1), (d == 0).sum(axis=1)
    ranks = np.where(d == 0, 0.0, stats.rankdata(abs(d), axis=1) - zeros[:, None])
    plus, total, squares = (ranks * (d > 0)).sum(axis=1), ranks.sum(axis=1), (ranks**2).sum(axis=1)
    score = (plus - total / 2) / np.sqrt(squares / 4)
    above, below = ndtr(-score), ndtr(score)
    is_plain = squares == n * (n + 1.0) * (2 * n + 1) / 6
    if (is_exact := (total > 0) & (n <= np.where(is_plain, _EXACT, _EXACT_WITH_TIES))).any():
        above[is_exact], below[is_exact] = _exact_tails(ranks[is_exact], plus[is_exact])
    p_values = {"greater": above, "less": below, "two-sided": 2 * np.minimum(above, below)}
    statistic = np.minimum(plus, total - plus) if alternative == "two-sided" else plus
    return statistic, np.where(total > 0, np.minimum(p_values[alternative], 1.0), 1.0), n
