"""Mean scores and e-values on public forecasts, against other libraries' figures."""

import runpy
from pathlib import Path

import pandas as pd
import pytest

import betcast as bc

real = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "real_kinds.py"))


def mean(outcomes, forecast, **keywords):
    found = bc.compare(outcomes=outcomes, benchmark=forecast, challenger=forecast, **keywords)
    return found.n, found.mean_score["benchmark"]


def references(shared, name):
    return pd.read_csv(shared / f"reference/scores_{name}.csv").itertuples()


def table(shared, name):
    return pd.read_csv(shared / f"other-kinds/{name}.csv")


def test_classes(shared):
    for row in references(shared, "categorical"):
        games = table(shared, row.file)
        forecast = real["book"](games, row.forecaster)
        expected = {"brier": row.brier_sklearn, "log": row.log_sklearn, "rps": row.rps_scoringrules}
        for score, value in expected.items():
            assert mean(games.FTR, forecast, score=score) == pytest.approx((row.n, value), rel=1e-9)


@pytest.mark.filterwarnings("ignore:Only .* rows are used", "ignore:.* of the outcomes lie")
def test_quantiles(shared):
    for row in references(shared, "quantile"):
        outcomes, models = real["hub"](shared, row.file, row.horizon)
        forecast = bc.Quantiles(models[row.model])
        for value, keywords in [
            (row.wis, {}),
            (row.wis_log1p, {"transform": "log1p"}),
            (row.interval_score_50, {"score": bc.IntervalScore(0.5)}),
            (row.interval_score_90, {"score": bc.IntervalScore(0.9)}),
            (row.ae_median, {"score": "absolute"}),
        ]:
            assert mean(outcomes, forecast, **keywords) == pytest.approx((row.n, value), rel=1e-9)


def test_ensembles(shared):
    for row in references(shared, "ensemble"):
        days = table(shared, row.file)
        found = mean(days.obs, bc.Ensemble(days.loc[:, "p1":"p50"]))
        assert found == pytest.approx((row.n, row.crps), rel=1e-9)


def test_points(shared):
    scores = {
        "MAE": "absolute",
        "MSE": "squared",
        "pinball 0.025": bc.Pinball(0.025),
        "Brier": "brier",
    }
    for row in references(shared, "point"):
        if row.score != "count r < q":  # which is no score
            rows = table(shared, row.file)
            outcomes = rows[next(x for x in ("rlz", "r", "probwin_outcome") if x in rows)]
            forecast = (
                rows[row.forecaster] if row.score == "Brier" else bc.Point(rows[row.forecaster])
            )
            found = mean(outcomes, forecast, score=scores[row.score])
            assert found == pytest.approx((row.n, row.value), rel=1e-9)


def test_the_default_needs_fewer_outcomes_than_its_peers(shared):
    found = list(real["comparisons"](shared).values())
    for result, target in zip(found, [40, 3e4, 1e5, 200, 1e5, 1e60], strict=True):
        assert result.evidence.e_value >= target
    england, flu = found[0].average.final, found[2].average.final
    assert england.upper - england.lower <= 0.55 * 0.008211  # seqcomp's
    assert flu.lower > 0
    assert max(real["weeks_in_set"](shared, as_points) for as_points in (False, True)) <= 1000
