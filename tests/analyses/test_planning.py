import math

import numpy as np
import pytest

import betcast as bc


def test_power_against_the_exact_random_walk():
    process = bc.BettingProcess(strategy=bc.FixedFraction(0.4))
    found = bc.plan(
        process=process,
        benchmark=0.3,
        challenger=0.7,
        truth=0.7,
        horizon=80,
        replications=5000,
        seed=1,
    )
    running, exact = np.array([1.0]), []
    for t in range(1, 81):
        running, wins = np.convolve(running, [0.3, 0.7]), np.arange(t + 1)
        running[1.4**wins * 0.6 ** (t - wins) >= 20] = 0
        exact.append(1 - running.sum())
    assert found.power == pytest.approx(exact, abs=0.025)
    assert abs(found.quantile(0.5) - (np.searchsorted(exact, 0.5) + 1)) <= 3
    assert found.quantile(0.99) == math.inf
    assert f"50%: {found.quantile(0.5):.0f}," in str(found)


def test_past_rows_lags_and_covariates_are_used_and_the_seed_repeats():
    p, q = np.tile([0.2, np.nan, 0.6], 9), np.tile([0.5, 0.5, 0.3], 9)
    process = bc.BettingProcess(
        strategy=bc.GROW(bc.GivenAlternative("eta")), merger=bc.LaggedAverage()
    )
    keywords = {
        "process": process,
        "benchmark": p,
        "challenger": q,
        "truth": q,
        "covariates": {"eta": q},
    }
    first, again, slow = (
        bc.plan(**keywords, horizon=600, lag=lag, replications=200, seed=2) for lag in (1, 1, 4)
    )
    assert np.array_equal(first.rows_needed, again.rows_needed)
    assert slow.quantile(0.5) > 2 * first.quantile(0.5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"truth": [0.5]}, "truth must have the length"),
        ({"truth": 50}, "percent"),
        ({"horizon": 0}, "horizon"),
        ({"benchmark": []}, "no rows"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        bc.plan(**{"benchmark": [0.2, 0.3], "challenger": 0.5, "truth": 0.5, "horizon": 9} | change)


def test_a_plan_goes_through_the_run_of_a_subclass():
    class NeverBets(bc.BettingProcess):
        def run(self, **data):
            return super().run(**data | {"condition": False})

    settings = {"benchmark": 0.3, "challenger": 0.8, "truth": 0.8, "horizon": 50, "seed": 1}
    assert bc.plan(**settings, replications=20).power[-1] >= 0.9
    assert bc.plan(**settings, replications=20, process=NeverBets()).power[-1] == 0


def test_a_plan_without_an_exact_interval_still_has_its_test():
    process = bc.BettingProcess(null=bc.ScoreDominance("log"))
    forecasts = {"benchmark": [0.3, 0.3, 0.3], "challenger": [0.6, 0.6, 1.0]}
    planned = bc.plan(**forecasts, truth=0.9, horizon=60, process=process, replications=20, seed=1)
    assert planned.rows_to_decide is None
    assert planned.power[-1] > 0.5
