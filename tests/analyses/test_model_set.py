import itertools

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.special import expit

import betcast as bc
from betcast.analyses.pairwise import adjusted

PROCESSES = {"average": bc.AverageProcess(), "dominance": bc.BettingProcess()}


def by_enumeration(values):
    places = range(len(values))
    subsets = [s for size in places for s in itertools.combinations(places, size + 1)]
    return [min(np.mean(values[list(s)]) for s in subsets if i in s) for i in places]


def field(seed, n):
    rng = np.random.default_rng(seed)
    logit = rng.normal(0, 1.5, n)
    noise = {"best": 0, "close": 0.2, "poor": 1.5, "awful": 4}
    forecasts = {name: expit(logit + size * rng.normal(size=n)) for name, size in noise.items()}
    return rng.random(n) < expit(logit), forecasts


@pytest.mark.parametrize("seed", range(20))
def test_adjustment_against_enumeration(seed):
    rng = np.random.default_rng(seed)
    values = rng.choice([0, 1, 1, np.inf, *np.exp(rng.normal(0, 3, 8))], size=1 + seed % 7)
    with np.errstate(all="ignore"):
        assert np.exp(adjusted(np.log(values))) == pytest.approx(by_enumeration(values))


@pytest.mark.parametrize("null", PROCESSES)
def test_the_set_from_pairwise_runs_with_gaps(null):
    y, forecasts = field(0, 900)
    forecasts["poor"][100:200] = np.nan
    mcs = bc.model_confidence_set(outcomes=y, forecasts=forecasts, lag=2, null=null)
    against = [
        np.mean(
            [
                np.exp(PROCESSES[null].run(outcomes=y, benchmark=p, challenger=q, lag=2).log_path)
                for q in forecasts.values()
                if q is not p
            ],
            axis=0,
        )
        for p in forecasts.values()
    ]
    out = np.array([by_enumeration(row) for row in np.transpose(against)]).T >= 10
    assert mcs.eliminated_at == {
        name: x.argmax() for name, x in zip(forecasts, out, strict=True) if x.any()
    }
    assert mcs.members == ("best", "close")
    assert mcs.n == {"best": 900, "close": 900, "poor": 800, "awful": 900}
    assert mcs.mean_score["poor"] == pytest.approx(np.nanmean((forecasts["poor"] - y) ** 2))
    assert "Records have gaps" in str(mcs)


@pytest.mark.parametrize("null", PROCESSES)
def test_error_rate_when_two_forecasters_are_exactly_tied(null):
    rng, errors, bad_out = np.random.default_rng(1), 0, 0
    for _ in range(200):
        chance = rng.uniform(0.3, 0.7, 200)
        forecasts = {"low": chance - 0.2, "high": chance + 0.2, "bad": 0.0}
        mcs = bc.model_confidence_set(
            outcomes=rng.random(200) < chance, forecasts=forecasts, null=null, alpha=0.2
        )
        errors += not {"low", "high"} <= set(mcs.members)
        bad_out += "bad" not in mcs.members
    assert errors / 200 <= 0.2
    assert bad_out / 200 > 0.9


def test_data_frames_and_times():
    y, forecasts = field(2, 400)
    plain = bc.model_confidence_set(outcomes=y, forecasts=forecasts)
    for frame in (pd.DataFrame(forecasts), pl.DataFrame(forecasts)):
        assert (
            bc.model_confidence_set(outcomes=y, forecasts=frame).eliminated_at
            == plain.eliminated_at
        )
    backwards = {name: x[::-1] for name, x in forecasts.items()}
    mcs = bc.model_confidence_set(outcomes=y[::-1], forecasts=backwards, steps=np.arange(400)[::-1])
    assert mcs.eliminated_at == {name: 399 - row for name, row in plain.eliminated_at.items()} != {}


def test_one_forecaster_or_no_rows():
    assert bc.model_confidence_set(outcomes=[1, 1], forecasts={"a": 0.01}).members == ("a",)
    assert bc.model_confidence_set(outcomes=[], forecasts={"a": [], "b": []}).members == ("a", "b")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"forecasts": {}}, "at least one forecaster"),
        ({"forecasts": [[0.1, 0.2]]}, "data frame or a mapping"),
        ({"forecasts": {"a": 0.1, "b": [0.2]}}, r"forecasts\['b'\] must have the length"),
        ({"forecasts": {"a": 0.1, "b": [0.2, 30]}}, r"forecasts\['b'\].* at row 1"),
        ({"forecasts": pd.DataFrame([[0.1, 0.2]] * 2, columns=["a", "a"])}, "distinct names"),
        (
            {"forecasts": pd.DataFrame({"a": [0.1, 0.2]}, [5, 6]), "outcomes": pd.Series([1, 0])},
            "indexes",
        ),
        ({"forecasts": {"a": 0.1, "b": [0.2, 1]}, "score": "log"}, "infinite for 'b' at row 1"),
        ({"forecasts": {"a": 0.1}, "null": "weak"}, "null must be one of"),
    ],
)
def test_bad_input(keywords, message):
    with pytest.raises(ValueError, match=message):
        bc.model_confidence_set(**{"outcomes": [1, 0]} | keywords)
