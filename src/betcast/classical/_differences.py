"""Tests of the score differences d under one score: of their mean, median or predictability."""

from typing import Literal, TypeAlias

import numpy as np
from scipy import stats

from betcast.classical._ranks import signed_ranks
from betcast.classical._result import Figures, Result, run_test
from betcast.confidence_sequences.row_values import Losses
from betcast.core import checks
from betcast.core.errors import first_index, first_row
from betcast.core.messages import InputError
from betcast.core.types import Covariates, Floats, Ints, Labels, Mask, Numbers, ScoreName, Transform
from betcast.forecasts.base import ForecastLike
from betcast.inputs.data import Data
from betcast.inputs.keywords import align_pair
from betcast.scores.base import Score
from betcast.scores.difference import ScoreDifference

Side: TypeAlias = Literal["greater", "less", "two-sided"]
Variance: TypeAlias = Literal["acf", "bartlett"]

_NULLS = {
    "greater": "the benchmark is at least as good",
    "less": "the challenger is at least as good",
    "two-sided": "both are equally good",
}
_VARIANCES = ("acf", "bartlett")
_USE_BARTLETT = "use variance='bartlett'"
_COLLECT_MORE = "collect more rows, or use betcast.compare"


def _null_in_words(alternative: Side, sense: str = "on average") -> str:
    return f"{_NULLS[checks.one_of('alternative', alternative, _NULLS)]} {sense}"


def _score_differences(difference: ScoreDifference, data: Data) -> tuple[Floats, Mask]:
    """The differences, with 0 on rows that are left out, and the rows used: (series, time)."""
    losses = Losses.from_data(difference, data)
    d = np.where(losses.benchmark == losses.challenger, 0.0, losses.benchmark - losses.challenger)
    if index := first_index(~np.isfinite(d)):
        raise InputError(
            "the {measure} is infinite{place}, where a forecast of 0 or 1 was wrong; "
            "use a bounded score such as the Brier score",
            measure=difference.describe(),
            place=data.position(row=index[1], series=index[0]),
        )
    return d, losses.used


def _refuse_series(bad: Mask, data: Data, fault: str, remedy: str) -> None:
    """Raise for the first series that is `bad`, and name it if there are several."""
    if (series := first_row(bad)) is not None:
        index = list(map(int, np.unravel_index(data.first_series + series, data.series_shape)))
        raise ValueError(f"{fault} in series {index}; {remedy}" if index else f"{fault}; {remedy}")


def _scaled(d: Floats) -> Floats:
    """Divide each series by its largest value, so that no square underflows or overflows."""
    largest = abs(d).max(axis=1, keepdims=True, initial=0.0)
    return np.asarray(d / np.where(largest > 0, largest, 1.0))


def _centred(d: Floats, used: Mask, data: Data) -> tuple[Floats, Floats]:
    """The mean of each series and the deviations from it, both on the scale of `_scaled`.

    A series is refused if its differences are all one number other than 0, up to rounding.
    """
    high = d.max(axis=1, where=used, initial=-np.inf)
    low = d.min(axis=1, where=used, initial=np.inf)
    _refuse_series(
        d.any(axis=1) & (high - low <= 1e-13 * abs(high)),
        data,
        "the score differences are all the same, so their variance is zero",
        "this test needs differences that vary, which betcast.compare does not",
    )
    d = _scaled(d)
    mean = d.sum(axis=1) / used.sum(axis=1)
    return mean, (d - mean[:, None]) * used


def _p_value(above: Floats, below: Floats, alternative: Side, differs: Mask | np.bool_) -> Floats:
    """The p-value from the statistic's two tails. It is 1 unless some score `differs`."""
    by_side = {"greater": above, "less": below, "two-sided": 2 * np.minimum(above, below)}
    return np.where(differs, np.minimum(by_side[alternative], 1.0), 1.0)


def _student(t: Floats, n: Ints, alternative: Side, d: Floats) -> tuple[Floats, Floats]:
    """The statistic and its p-value under Student's t with n − 1 degrees of freedom."""
    differs = d.any(axis=1)
    above, below = stats.t.sf([t, -t], n - 1)
    return np.where(differs, t, 0.0), _p_value(above, below, alternative, differs)


def _weight(variance: Variance, distance: int, bandwidth: int) -> float:
    return 1 - distance / bandwidth if variance == "bartlett" else 1.0


def t_test(
    *,
    outcomes: Labels,
    benchmark: ForecastLike,
    challenger: ForecastLike,
    score: Score | ScoreName | None = None,
    condition: Numbers | None = None,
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
    pair = align_pair(benchmark, challenger)
    difference = ScoreDifference.from_options(pair.kind, score, transform=transform)

    def compute(data: Data) -> Figures:
        d, used = _score_differences(difference, data)
        (mean, centred), n = _centred(d, used, data), used.sum(axis=1)
        t = mean / np.sqrt((centred**2).sum(axis=1) / n / (n - 1))
        return *_student(t, n, alternative, d), n

    null = _null_in_words(alternative)
    return run_test("Student's t-test", null, compute, outcomes, pair, condition, dim)


def wilcoxon(
    *,
    outcomes: Labels,
    benchmark: ForecastLike,
    challenger: ForecastLike,
    score: Score | ScoreName | None = None,
    condition: Numbers | None = None,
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
    pair = align_pair(benchmark, challenger)
    difference = ScoreDifference.from_options(pair.kind, score, transform=transform)

    def compute(data: Data) -> Figures:
        d, used = _score_differences(difference, data)
        plus, minus, above, below = signed_ranks(d, n := used.sum(axis=1))
        statistic = np.minimum(plus, minus) if alternative == "two-sided" else plus
        return statistic, _p_value(above, below, alternative, plus + minus > 0), n

    null = _null_in_words(alternative, "in the median")
    return run_test("Wilcoxon's signed-rank test", null, compute, outcomes, pair, condition, dim)


def diebold_mariano(
    *,
    outcomes: Labels,
    benchmark: ForecastLike,
    challenger: ForecastLike,
    score: Score | ScoreName | None = None,
    lag: int = 1,
    condition: Numbers | None = None,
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
    pair = align_pair(benchmark, challenger)
    difference = ScoreDifference.from_options(pair.kind, score, transform=transform)
    null, lag = _null_in_words(alternative), checks.whole("lag", lag)
    checks.one_of("variance", variance, _VARIANCES)
    width = lag if bandwidth is None else checks.whole("bandwidth", bandwidth)

    def compute(data: Data) -> Figures:
        d, used = _score_differences(difference, data)
        rows = used.sum(axis=1)
        fault = f"lag and bandwidth must be below the number of usable rows, got {max(lag, width)}"
        _refuse_series((rows > 0) & (rows <= max(lag, width)), data, fault, _COLLECT_MORE)
        mean, centred = _centred(d, used, data)
        long_run = plain = np.einsum("st,st->s", centred, centred) / rows
        for j in range(1, min(width, d.shape[1])):
            pairs = (used[:, j:] & used[:, :-j]).sum(axis=1) + j if count_gaps else rows
            covariance = np.einsum("st,st->s", centred[:, j:], centred[:, :-j]) / pairs
            long_run = long_run + 2 * _weight(variance, j, width) * covariance
        fault = "the estimated variance of the score differences is zero or negative"
        remedy = _USE_BARTLETT + (" and count_gaps=False" if count_gaps else "")
        _refuse_series(d.any(axis=1) & ~(long_run > 1e-13 * plain), data, fault, remedy)
        n = np.full(len(d), d.shape[1]) if count_gaps else rows
        t = mean / np.sqrt(long_run / n)
        if correction:
            t *= np.sqrt((n + 1 - 2 * lag + lag * (lag - 1) / n) / n)
        return *_student(t, n, alternative, d), rows

    return run_test("Diebold-Mariano test", null, compute, outcomes, pair, condition, dim)


def giacomini_white(
    *,
    outcomes: Labels,
    benchmark: ForecastLike,
    challenger: ForecastLike,
    score: Score | ScoreName | None = None,
    lag: int = 1,
    condition: Numbers | None = None,
    covariates: Covariates | None = None,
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
    pair = align_pair(benchmark, challenger)
    difference = ScoreDifference.from_options(pair.kind, score, transform=transform)
    lag = checks.whole("lag", lag)
    checks.one_of("variance", variance, _VARIANCES)

    def compute(data: Data) -> Figures:
        d, used = _score_differences(difference, data)
        d = _scaled(d)
        functions = [np.ones(d.shape), *(values.T for values in data.covariates.values())]
        if covariates is None:
            functions.append(np.full(d.shape, np.nan))
            functions[1][:, lag:] = np.where(used, d, np.nan)[:, :-lag]
        h = np.stack(functions, axis=-1)
        used = used & ~np.isnan(h).any(axis=-1)
        n = used.sum(axis=1)
        fault = "there must be more usable rows than the lag and than the test functions"
        _refuse_series(d.any(axis=1) & (n <= max(lag, len(functions))), data, fault, _COLLECT_MORE)
        by_series = [_wald(h[s][used[s]], d[s], used[s], lag, variance) for s in range(len(d))]
        statistic, rank = np.array(by_series).T
        fault = "the estimated variance is not positive"
        _refuse_series(np.isnan(statistic), data, fault, _USE_BARTLETT)
        return statistic, np.where(rank > 0, stats.chi2.sf(statistic, rank), 1.0), n

    name, null = "Giacomini-White test", "both are equally good in every situation"
    return run_test(name, null, compute, outcomes, pair, condition, dim, covariates)


def _wald(h: Floats, d: Floats, used: Mask, lag: int, variance: Variance) -> tuple[float, int]:
    """One series' statistic and degrees of freedom. The statistic is NaN unless Ω is positive."""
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
