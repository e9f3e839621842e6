"""The tests that rank or resample."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import betcast as bc


@pytest.mark.parametrize("alternative", ["greater", "less", "two-sided"])
@pytest.mark.parametrize("n", [8, 30, 55])
def test_wilcoxon_gives_each_series_what_scipy_gives_it_alone(n, alternative):
    y = np.random.default_rng(n).normal(0.3, 1, (n, 5))
    y[:, 1], y[0, 2], y[:6, 3], y[:, 4] = y[:, 1].round(1), 0, np.nan, y[:, 4].round()
    pair = {"benchmark": bc.Point(-9), "challenger": bc.Point(9)}
    found = bc.classical.wilcoxon(outcomes=y, **pair, score="squared", alternative=alternative)
    for series, own in enumerate(y.T):
        own = own[~np.isnan(own)]
        # Only from version 1.15 does SciPy itself choose permutations for a few values with ties.
        method = stats.PermutationMethod() if n == 8 else "auto"
        differences = (own + 9) ** 2 - (own - 9) ** 2
        expected = stats.wilcoxon(differences, alternative=alternative, method=method)
        assert (found.statistic[series], found.p_value[series]) == pytest.approx(tuple(expected))


@pytest.mark.parametrize("test", [bc.classical.ehm_kruger, bc.classical.yen_yen])
def test_one_seed_gives_one_result_however_the_series_are_chunked(test):
    y = xr.DataArray(np.random.default_rng(0).random((40, 6)) < 0.45, dims=["time", "site"])
    rest = {"benchmark": 0.4, "challenger": 0.6, "seed": 1, "draws": 99}
    alone = [test(outcomes=x, **rest).p_value for x in y.to_numpy().T]
    assert test(outcomes=y.chunk(site=2), **rest).p_value.to_numpy().tolist() == alone


def test_yen_yens_statistic_against_a_grid():
    rng = np.random.default_rng(0)
    y, p, q = rng.normal(size=(3, 50))
    theta = np.linspace(-4, 4, 80_001)[:, None]

    def score(x):
        return 2 * abs(y - theta) * ((np.minimum(x, y) <= theta) & (theta < np.maximum(x, y)))

    found = bc.classical.yen_yen(
        outcomes=y, benchmark=bc.Point(p), challenger=bc.Point(q), score="squared"
    )
    assert found.statistic == pytest.approx(
        (score(p) - score(q)).mean(axis=1).max() * 50**0.5, rel=1e-3
    )


def test_yen_yens_size_and_power():
    rng = np.random.default_rng(0)
    truth, first, second = rng.uniform(0.25, 0.75, (3, 300, 100))
    y, rest = rng.random(truth.shape) < truth, {"draws": 99, "seed": 0}
    p, q = truth + first - 0.5, truth + second - 0.5
    assert (
        bc.classical.yen_yen(outcomes=y, benchmark=p, challenger=q, **rest).p_value <= 0.05
    ).mean() <= 0.1
    assert (
        bc.classical.yen_yen(outcomes=y, benchmark=p, challenger=truth, **rest).p_value <= 0.05
    ).mean() > 0.4


def test_yen_yen_warns_of_too_few_blocks():
    with pytest.warns(bc.ValidityWarning, match="fewer than 20"):
        bc.classical.yen_yen(outcomes=[1, 0] * 50, benchmark=0.3, challenger=0.5, lag=14)
