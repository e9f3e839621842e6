"""The signed-rank statistic of many series at once, each with the null law that suits it."""

import numpy as np
from scipy import stats
from scipy.special import ndtr

from betcast.core.types import Floats, Ints

#: As in SciPy, the exact law is used up to this many rows: without ties or zeros, and with them.
_EXACT, _EXACT_WITH_TIES = 50, 13


def _exact_tails(ranks: Floats, plus: Floats) -> tuple[Floats, Floats]:
    """P(sum ≥ plus) and P(sum ≤ plus), where each rank is in the sum with probability 1/2.

    Ranks are doubled, which makes tied ranks whole. Series with the same ranks share one law.
    """
    doubled, which = np.unique(
        -np.sort(-2 * ranks)[:, :_EXACT].astype(int), axis=0, return_inverse=True
    )
    sums = np.arange(doubled.sum(axis=1).max() + 1)
    law = np.tile(sums == 0, (len(doubled), 1)) * 1.0
    for rank in doubled.T:
        before = sums - rank[:, None]
        law = (law + np.take_along_axis(law, np.maximum(before, 0), axis=1) * (before >= 0)) / 2
    observed = which.ravel(), (2 * plus).astype(int)
    return law[:, ::-1].cumsum(axis=1)[:, ::-1][observed], law.cumsum(axis=1)[observed]


def signed_ranks(d: Floats, n: Ints) -> tuple[Floats, Floats, Floats, Floats]:
    """Rank the differences `d`, of shape (series, row), of which `n` are used and the rest are 0.

    Returns:
        For each series: the sum of the ranks of the positive differences, that of the negative
        ones, and the probabilities under the null of a first sum as large and as small.
    """
    zeros = (d == 0).sum(axis=1)
    ranks = np.where(d == 0, 0.0, stats.rankdata(abs(d), axis=1) - zeros[:, None])
    plus, total, squares = (ranks * (d > 0)).sum(axis=1), ranks.sum(axis=1), (ranks**2).sum(axis=1)
    z = (plus - total / 2) / np.sqrt(squares / 4)
    above, below = ndtr(-z), ndtr(z)
    has_no_ties = squares == n * (n + 1.0) * (2 * n + 1) / 6
    if (is_exact := (total > 0) & (n <= np.where(has_no_ties, _EXACT, _EXACT_WITH_TIES))).any():
        above[is_exact], below[is_exact] = _exact_tails(ranks[is_exact], plus[is_exact])
    return plus, total - plus, above, below
