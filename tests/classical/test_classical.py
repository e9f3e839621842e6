import itertools
from functools import partial

import naive
import numpy as np
import pytest
from scipy import stats

import betcast as bc
from betcast import classical
from betcast.simulate import Sample, rejection_rate

TESTS = [
    classical.t_test,
    classical.wilcoxon,
    partial(classical.diebold_mariano, lag=3),
    partial(classical.giacomini_white, lag=2),
    partial(classical.ehm_kruger, seed=1),
]


def differences(data):
    y, p, q = data.values()
    return (p - y) ** 2 - (q - y) ** 2


@pytest.mark.parametrize("alternative", ["greater", "less", "two-sided"])
def test_t_and_wilcoxon_are_scipys(alternative):
    data = naive.rows(1, 90)
    d = differences(data)[~np.isnan(differences(data))]
    t = stats.ttest_1samp(d, 0, alternative=alternative)
    pairs = [
        (classical.t_test, t),
        (classical.diebold_mariano, t),
        (classical.wilcoxon, stats.wilcoxon(d, alternative=alternative)),
    ]
    for test, expected in pairs:
        found = test(**data, alternative=alternative)
        assert (found.statistic, found.p_value, found.n) == pytest.approx((*expected, len(d)))


@pytest.mark.parametrize("variance", ["acf", "bartlett"])
def test_diebold_mariano_against_a_double_sum_with_gaps(variance):
    data = naive.rows(2, 80)
    d = {t: x for t, x in enumerate(differences(data)) if x == x}
    n, mean = len(d), np.mean(list(d.values()))
    total = sum(
        (1 if variance == "acf" else 1 - abs(s - t) / 4) * (d[s] - mean) * (d[t] - mean)
        for s, t in itertools.product(d, d)
        if abs(s - t) < 4
    )
    expected = mean * n / total**0.5 * ((n + 1 - 8 + 12 / n) / n) ** 0.5
    assert classical.diebold_mariano(**data, lag=4, variance=variance).statistic == pytest.approx(
        expected
    )


def test_giacomini_white_is_n_r_squared_at_lag_1():
    data = naive.rows(3, 200, gaps=False)
    d = differences(data)
    z = np.column_stack([d[1:], d[1:] * d[:-1]])
    expected = 199 - np.linalg.lstsq(z, np.ones(199), rcond=None)[1][0]
    found = classical.giacomini_white(**data)
    assert (found.statistic, found.p_value) == pytest.approx((expected, stats.chi2.sf(expected, 2)))
    previous = np.append(np.nan, d[:-1])
    redundant = classical.giacomini_white(
        **data, covariates={"a": previous * 1e9, "b": 2 - previous}
    )
    assert redundant.p_value == pytest.approx(found.p_value)


def test_giacomini_white_holds_its_level_with_correlated_outcomes():
    def tied(replications, seed):
        noise = np.random.default_rng(seed).normal(size=(601, replications))
        return Sample(outcomes=noise[1:] + noise[:-1] > 0, benchmark=0.3, challenger=0.7, truth=0.5)

    tests = {
        lag: lambda s, lag=lag: classical.giacomini_white(**s.data, lag=lag, variance="acf")
        for lag in (1, 2)
    }
    rates = rejection_rate(tests, tied, replications=1000, seed=1)
    assert 0.03 < rates[2].rate < 0.075
    assert rates[1].rate > 0.9


def test_ehm_kruger_against_elementary_scores_and_all_signs():
    data, grid = naive.rows(4, 10, gaps=False), (np.arange(20_000) + 0.5) / 20_000
    y, p, q = data.values()
    d = (grid[:, None] - y) * ((p > grid[:, None]) * 1.0 - (q > grid[:, None]))
    signs = np.array(list(itertools.product([1, -1], repeat=10))).T
    statistics = (np.maximum(d @ signs / 10, 0) ** 2).mean(axis=0)
    exact = classical.ehm_kruger(**data, draws=20_000, seed=1)
    assert exact.statistic == pytest.approx(statistics[0], rel=1e-3)
    assert exact.p_value == pytest.approx((statistics >= statistics[0] - 1e-15).mean(), abs=0.012)
    assert classical.ehm_kruger(**data, grid=grid, draws=1).statistic == pytest.approx(
        statistics[0] * 20_000
    )
    assert classical.ehm_kruger(**data, draws=20_000, seed=1).p_value == exact.p_value


@pytest.mark.parametrize("test", TESTS)
def test_shared_conventions(test):
    data = naive.rows(5, 600)
    found = test(**data)
    assert found.statistic > 0
    assert found.p_value < 0.01
    assert "not valid under optional stopping" in str(found)
    for same in (data | {"challenger": data["benchmark"]}, dict.fromkeys(data, ())):
        assert test(**same).p_value == 1
    many = test(**{name: x.reshape(200, 3) for name, x in data.items()}, condition=True)
    assert many.statistic[1] == pytest.approx(
        test(**{name: x[1::3] for name, x in data.items()}).statistic
    )


@pytest.mark.parametrize("test", TESTS[:4])
@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_scaling_the_score_changes_nothing(test, scale):
    class Scaled(bc.Score):
        def loss(self, forecast, outcome):
            return scale * (forecast - outcome) ** 2

    data = naive.rows(6, 100)
    assert test(**data, score=Scaled()).p_value == pytest.approx(test(**data).p_value)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"outcomes": [1] * 9}, "variance is zero"),
        ({"outcomes": [1, 0] * 9, "lag": 2}, "zero or negative; use variance='bartlett'"),
        ({"outcomes": [[1, 1], [1, 0], [0, 1], [0, 0]], "lag": 2}, r"negative in series \[1\]"),
        ({"outcomes": [1, 0, 1], "lag": 5}, "below the number of usable rows"),
        ({"outcomes": [1, 0, 1], "benchmark": 0, "score": "log"}, "infinite at row 0"),
        ({"outcomes": [1, 0, 1], "variance": "parzen"}, "variance must be one of"),
    ],
)
def test_diebold_mariano_says_when_it_has_no_answer(keywords, message):
    with pytest.raises(ValueError, match=message):
        classical.diebold_mariano(**{"benchmark": 0.3, "challenger": 0.6} | keywords)
