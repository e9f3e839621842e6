from functools import partial

import numpy as np
import pytest
from scipy import stats

import betcast as bc
from betcast import simulate


@pytest.mark.parametrize("score", [bc.Brier(), bc.Logarithmic(), bc.Spherical()], ids=repr)
def test_the_first_simulation_ties_at_one_half(score):
    low, tie, high = (
        simulate.uniform_forecasts(500, mu, score=score, seed=1) for mu in (0, 0.5, 1)
    )
    assert low.truth == pytest.approx(low.benchmark)
    assert high.truth == pytest.approx(high.challenger)
    d0, d1 = (score.loss(tie.benchmark, y) - score.loss(tie.challenger, y) for y in (0, 1))
    assert (1 - tie.truth) * d0 + tie.truth * d1 == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("lag", [1, 2, 3])
def test_the_time_series_forecasts_are_ideal(lag):
    sample = simulate.moving_average(200_000, 0.6, lag=lag, seed=1)
    y = sample.outcomes
    for forecast, ahead in ((sample.challenger, lag), (sample.benchmark, lag + 1)):
        assert stats.linregress(forecast, y).slope == pytest.approx(1, abs=0.02)
        # Its error owes nothing to what was known at issue, but much to the next outcome.
        error = y - forecast
        assert abs(np.corrcoef(error[ahead:], y[:-ahead])[0, 1]) < 0.01
        assert ahead == 1 or np.corrcoef(error[ahead - 1 :], y[: 1 - ahead])[0, 1] > 0.05


def test_rates_are_seeded_and_share_their_samples():
    generator, process = partial(simulate.uniform_forecasts, 100, 0.75), bc.BettingProcess()
    tests = {"process": process, "function": lambda s: process.run(**s.data).p_value}
    rates = simulate.rejection_rate(tests, generator, replications=200, seed=3)
    assert (
        rates["process"]
        == rates["function"]
        == simulate.rejection_rate(process, generator, replications=200, seed=3)
    )
    assert 0 < rates["process"].rate < 1
    assert simulate.Rate(0.2, 400).standard_error == pytest.approx(0.02)


def test_long_runs_show_progress(monkeypatch, capsys):
    monkeypatch.setattr(simulate, "_PROGRESS_DELAY", 0)
    monkeypatch.setattr(simulate, "_BATCH", 100)
    generator = partial(simulate.uniform_forecasts, 10, 0.5)
    simulate.rejection_rate(bc.BettingProcess(), generator, replications=25, progress=True)
    assert (
        capsys.readouterr().err == "".join(f"\r{k} of 25 replications" for k in (10, 20, 25)) + "\n"
    )


def test_a_test_must_return_p_values():
    with pytest.raises(ValueError, match="a p-value for each of 5 replications"):
        simulate.rejection_rate(
            lambda s: s.outcomes[0] > 0, partial(simulate.uniform_forecasts, 9, 0.5), replications=5
        )
