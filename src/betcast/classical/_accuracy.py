"""Tests of predictive accuracy that allow for serial correlation."""

from collections.abc import Mapping
from typing import Literal, TypeAlias

import numpy as np
from scipy import stats

from betcast.classical._result import (
    IN_SEQUENCE,
    Figures,
    Result,
    Side,
    refuse,
    refuse_constant,
    result_of,
    score_differences,
    side,
)
from betcast.core import checks
from betcast.core.types import Column, Floats, Mask, ScoreName, Transform
from betcast.inputs.data import Data
from betcast.inputs.keywords import pair_of, table_of
from betcast.scores.base import Score
from betcast.scores.difference import ScoreDifference

Variance: TypeAlias = Literal["acf", "bartlett"]

_VARIANCES = ("acf", "bartlett")
_USE_BARTLETT = "use variance='bartlett'"


def _weight(variance: Variance, distance: int, bandwidth: int) -> float:
    return 1 - distance / bandwidth if variance == "bartlett" else 1.0


def _scaled(d: Floats) -> Floats:
    """Each series over its largest value, so that no square underflows or overflows."""
    largest = abs(d).max(axis=1, keepdims=True, initial=0.0)
    scaled: Floats = d / np.where(largest > 0, largest, 1.0)
    return scaled


def diebold_mariano(
    *,
    outcomes: Column,
    benchmark: Column,
    challenger: Column,
    score: Score | ScoreName | None = None,
    lag: int = 1,
    condition: Column = None,
    variance: Variance = "acf",
    alternative: Side = "greater",
    bandwidth: int | None = None,
    correction: bool = True,
    count_gaps: bool = False,
    dim: str | None = None,
    transform: Transform | None = None,
) -> Result:
    """The Diebold–Mariano test of the mean score difference. Not valid under optional stopping.

    It is asymptotic and assumes stationary differences. The statistic is compared with
    Student's t on n − 1 degrees of freedom. The defaults are those of R's `forecast::dm.test`,
    but one-sided.

    Args:
        variance: How the autocovariances at distances j below the bandwidth b are weighted:
            "acf" equally, "bartlett" by 1 − j / b.
        alternative: "greater" (the challenger is better), "less" or "two-sided".
        bandwidth: b; by default the lag.
        correction: Whether to apply the small-sample factor of Harvey, Leybourne & Newbold.
        count_gaps: Count missing rows in n, and divide the autocovariance at distance j by the
            complete pairs plus j, as the paper's case study does. This overstates significance.

    Raises:
        ValueError: If the variance is zero or negative, or there are no more rows than `lag`.

    Examples:
        >>> result = diebold_mariano(outcomes=[1, 1, 0, 1], benchmark=0.25, challenger=0.75)
        >>> round(result.statistic, 10)
        1.0
    """
    pair = pair_of(benchmark, challenger)
    loss = ScoreDifference.of(pair.kind, score, transform=transform)
    hypothesis, lag = side(alternative), checks.whole("lag", lag)
    checks.one_of("variance", variance, _VARIANCES)
    width = lag if bandwidth is None else checks.whole("bandwidth", bandwidth)

    def compute(data: Data) -> Figures:
        d, used = score_differences(loss, data)
        rows, differs = used.sum(axis=1), d.any(axis=1)
        refuse(
            (rows > 0) & (rows <= max(lag, width)),
            data,
            f"lag and bandwidth must be below the number of usable rows, got {max(lag, width)}",
            "collect more rows, or use betcast.compare",
        )
        refuse_constant(d, used, data)
        n = np.full(len(d), d.shape[1]) if count_gaps else rows
        d = _scaled(d)
        mean = d.sum(axis=1) / rows
        centred = (d - mean[:, None]) * used
        long_run = plain = np.einsum("st,st->s", centred, centred) / rows
        for j in range(1, min(width, d.shape[1])):
            pairs = (used[:, j:] & used[:, :-j]).sum(axis=1) + j if count_gaps else rows
            covariance = np.einsum("st,st->s", centred[:, j:], centred[:, :-j]) / pairs
            long_run = long_run + 2 * _weight(variance, j, width) * covariance
        refuse(
            differs & ~(long_run > 1e-13 * plain),
            data,
            "the estimated variance of the score differences is zero or negative",
            _USE_BARTLETT + (" and count_gaps=False" if count_gaps else ""),
        )
        statistic = mean / np.sqrt(long_run / n)
        if correction:
            statistic *= np.sqrt((n + 1 - 2 * lag + lag * (lag - 1) / n) / n)
        tested = {"greater": statistic, "less": -statistic, "two-sided": abs(statistic)}
        p_value = stats.t.sf(tested[alternative], n - 1) * (1 + (alternative == "two-sided"))
        return np.where(differs, statistic, 0.0), np.where(differs, p_value, 1.0), rows

    table = table_of(outcomes, pair, IN_SEQUENCE, condition=condition, dim=dim)
    return result_of(table, "Diebold-Mariano test", hypothesis, compute, pair.notes)


def giacomini_white(
    *,
    outcomes: Column,
    benchmark: Column,
    challenger: Column,
    score: Score | ScoreName | None = None,
    lag: int = 1,
    condition: Column = None,
    covariates: Mapping[str, Column] | None = None,
    variance: Variance = "bartlett",
    dim: str | None = None,
    transform: Transform | None = None,
) -> Result:
    """Giacomini & White's test of equal conditional predictive ability.

    Not valid under optional stopping. It asks whether test functions h, known at issue, predict
    the score difference d. With Z = h d, the statistic n Z̄ᵀ Ω⁻¹ Z̄ is asymptotically χ² with one
    degree of freedom per independent test function. It is two-sided and never negative: it
    does not say which forecaster is better.

    Args:
        covariates: The test functions besides a constant. By default there is one: the latest
            score difference known at issue. Rows where one is missing are left out.
        variance: How Ω weights the products at distances below the lag, as in `diebold_mariano`.
    """
    pair = pair_of(benchmark, challenger)
    loss = ScoreDifference.of(pair.kind, score, transform=transform)
    lag = checks.whole("lag", lag)
    checks.one_of("variance", variance, _VARIANCES)

    def compute(data: Data) -> Figures:
        d, used = score_differences(loss, data)
        d = _scaled(d)
        functions = [np.ones(d.shape), *(x.T for x in data.covariates.values())]
        if covariates is None:
            functions.append(np.full(d.shape, np.nan))
            functions[1][:, lag:] = np.where(used, d, np.nan)[:, :-lag]
        h, differs = np.stack(functions, axis=-1), d.any(axis=1)
        used = used & ~np.isnan(h).any(axis=-1)
        n = used.sum(axis=1)
        refuse(
            differs & (n <= max(lag, len(functions))),
            data,
            "there must be more usable rows than the lag and than the test functions",
            "collect more rows, or use betcast.compare",
        )
        found = [_wald(h[s][used[s]], d[s], used[s], lag, variance) for s in range(len(d))]
        statistic, rank = np.array(found).T
        refuse(np.isnan(statistic), data, "the estimated variance is not positive", _USE_BARTLETT)
        return statistic, np.where(rank > 0, stats.chi2.sf(statistic, rank), 1.0), n

    table = table_of(
        outcomes, pair, IN_SEQUENCE, condition=condition, covariates=covariates, dim=dim
    )
    hypothesis = "both are equally good in every situation"
    return result_of(table, "Giacomini-White test", hypothesis, compute, pair.notes)


def _wald(h: Floats, d: Floats, used: Mask, lag: int, variance: Variance) -> tuple[float, int]:
    """The statistic of one series, NaN if Ω is not positive, and its degrees of freedom."""
    products = _scaled((h * d[used, None]).T).T
    if not products.any():
        return 0.0, 0
    # An orthonormal basis gives the same statistic, and drops redundant test functions.
    basis, sizes, _ = np.linalg.svd(products, full_matrices=False)
    basis = basis[:, sizes > 1e-12 * sizes[0]]
    z = np.zeros((len(d), basis.shape[1]))
    z[used] = basis
    omega = z.T @ z
    for j in range(1, lag):
        cross = z[j:].T @ z[:-j]
        omega += _weight(variance, j, lag) * (cross + cross.T)
    if np.linalg.eigvalsh(omega)[0] <= 1e-13:
        return np.nan, 0
    return float(z.sum(axis=0) @ np.linalg.solve(omega, z.sum(axis=0))), basis.shape[1]
