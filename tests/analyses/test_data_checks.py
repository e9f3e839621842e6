"""The checks on the data themselves. All the data are simulated."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.special import ndtr

import betcast as bc


def warned(analysis, **keywords):
    """The warnings of a call, by their codes. Each must also have been raised."""
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        result = analysis(**keywords)
    notes = {note.code: note for note in result.diagnostics if note.severity == "warning"}
    assert [str(x.message) for x in raised] == list(notes.values())
    return notes


def everywhere(y, first, second, **timing):
    """The warnings of each analysis of a pair."""
    pair = {"outcomes": y, "benchmark": first, "challenger": second, **timing}
    return [
        warned(bc.compare, **pair),
        warned(bc.confidence_sequence, **pair),
        warned(bc.model_confidence_set, outcomes=y, forecasts={"a": first, "b": second}, **timing),
    ]


def codes(each):
    """The codes on which all the analyses agree."""
    (agreed,) = {tuple(notes) for notes in each}
    return list(agreed)


def autoregression(rng, n, correlation):
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], rng.normal(size=n))


def walk(lead, n=400):
    """A random walk, and its value `lead` steps earlier."""
    path = np.random.default_rng(1).normal(size=n + lead).cumsum()
    return path[lead:], path[:n]


@pytest.mark.parametrize(("lead", "stated"), [(10, 1), (4, 1), (12, 3)])
def test_an_unnoticed_lead_is_found_with_its_length(lead, stated):
    y, ideal = walk(lead, 1000)
    pair = bc.Point(ideal), bc.Point(ideal + 1)
    for notes in everywhere(y, *pair, lag=stated):
        assert notes["differences-stay-correlated"].fields["steps"] == pytest.approx(lead, rel=0.3)
    assert codes(everywhere(y, *pair, lag=lead)) == []


def test_the_length_counts_the_steps_of_the_lag_and_own_times_get_their_own_remedy():
    y, ideal = walk(10, 1000)
    pair = {"outcomes": y, "benchmark": bc.Point(ideal), "challenger": bc.Point(ideal + 1)}
    (note,) = warned(bc.compare, **pair, steps=3 * np.arange(1000), lag=2).values()
    assert note.fields["steps"] == pytest.approx(30, rel=0.3)
    assert "--lag" in note.worded_for("command")
    (note,) = warned(bc.compare, **pair, issued=range(1000), resolved=range(1, 1001)).values()
    assert "issued" in note
    assert not warned(bc.compare, **pair, issued=range(1000), resolved=range(10, 1010))


def test_an_unnoticed_lead_is_found_in_a_test_of_calibration_and_in_xarray():
    y, ideal = walk(9)
    for data in (
        {"outcomes": y, "forecast": bc.Quantiles(ideal[:, None] + [-2.02, 2.02], [0.25, 0.75])},
        {"outcomes": y > ideal, "forecast": 0.5},
        {"pit": ndtr((y - ideal) / 3)},
        {"pit": pytest.importorskip("xarray").DataArray(ndtr((y - ideal) / 3))},
    ):
        assert list(warned(bc.calibration, **data)) == ["errors-stay-correlated"]
        assert not warned(bc.calibration, **data, lag=9)


def test_autoregressive_differences_are_found_and_a_slow_drift_is_not():
    rng = np.random.default_rng(2)
    spells = 9 + autoregression(rng, 300, 0.8)
    drift = 9 + 2 * np.sin(np.arange(300) / 50) + rng.normal(size=300)
    expected = ["differences-stay-correlated"]
    assert list(warned(bc.compare_losses, benchmark=spells, challenger=9)) == expected
    assert codes(everywhere(np.zeros(300), bc.Point(spells), bc.Point(9))) == expected
    assert not warned(bc.compare_losses, benchmark=drift, challenger=9)


def test_an_advantage_that_persists_only_with_the_forecasts_is_no_fault():
    rng = np.random.default_rng(3)
    flawed = bc.Point(5 * autoregression(rng, 500, 0.9))
    assert codes(everywhere(rng.normal(size=500), flawed, bc.Point(0))) == []


def probabilities(n=200):
    rng = np.random.default_rng(4)
    p = rng.uniform(0.1, 0.9, n)
    return rng.random(n) < p, p


@pytest.mark.parametrize("sign", [1, -1])
def test_rows_that_are_sorted_by_outcome(sign):
    y, p = probabilities()
    order, expected = np.argsort(sign * y, kind="stable"), ["rows-sorted-by-outcome"]
    assert codes(everywhere(y[order], 0.1, p[order])) == expected
    assert list(warned(bc.calibration, outcomes=y[order], forecast=p[order])) == expected
    assert codes(everywhere(y[order], 0.1, p[order], steps=order)) == []
    rng = np.random.default_rng(5)
    amounts = sign * np.sort(rng.normal(size=200))
    assert codes(everywhere(amounts, bc.Point(0), bc.Point(amounts + p - 0.5))) == expected
    classes = [bc.Categorical(x, [*"xyz"]) for x in rng.dirichlet([3, 3, 3], (2, 90))]
    assert codes(everywhere(np.repeat([*"yzx"], 30), *classes)) == expected


def test_outcomes_that_are_all_alike():
    p, expected = probabilities()[1], ["outcomes-all-alike"]
    assert codes(everywhere(np.ones(200), p, 1.05 * p)) == expected
    assert codes(everywhere(np.zeros(200), p, 0.5, steps=np.arange(200) // 10)) == expected
    assert codes(everywhere(np.full(200, 7), bc.Point(p), bc.Point(2 * p))) == expected
    climatology = {"outcomes": np.ones(200), "benchmark": "climatology", "challenger": p}
    assert list(warned(bc.compare, **climatology)) == expected
    assert codes(everywhere(np.zeros(200), p / 100, p)) == []
    assert codes(everywhere(np.ones(200), p, 1.05 * p, event=["final"] * 200)) == []


def test_a_perfect_score():
    y, p = probabilities()
    amounts, expected = 100 * p, ["forecasts-equal-outcomes"]
    for outcomes, honest, copy in (
        (y, p, y.clip(1e-9, 1 - 1e-9)),
        (amounts, bc.Point(50), bc.Point(amounts.astype("f4"))),
        (amounts, bc.Ensemble([30, 70]), bc.Ensemble(np.c_[amounts, amounts])),
        (y * 1, bc.Categorical([0.5, 0.5]), bc.Categorical(np.c_[~y, y] * 1.0)),
    ):
        assert codes(everywhere(outcomes, honest, copy)) == expected
    rare = np.arange(200) == 77
    assert codes(everywhere(rare, 0.01, rare * 1.0)) == []


@pytest.mark.parametrize(("level", "quantile"), [(0.01, -2.33), (0.95, 1.64)])
def test_a_value_at_risk_of_the_wrong_sign(level, quantile):
    rng = np.random.default_rng(6)
    spread = np.exp(0.3 * rng.normal(size=250))
    y, right = spread * rng.normal(size=250), quantile * spread
    for notes in (
        *everywhere(y, bc.Quantiles(-right, level), bc.Quantiles(-right / 5, level)),
        *everywhere(y, bc.Point(-right), bc.Point(right), score=bc.Pinball(level)),
        warned(bc.calibration, outcomes=y, forecast=bc.Quantiles(-right / 3, level)),
    ):
        assert "sign looks reversed" in notes["quantiles-on-wrong-side"]
    assert codes(everywhere(y, bc.Quantiles(right, level), bc.Quantiles(right / 5, level))) == []
    notes = warned(bc.calibration, outcomes=y + 50, forecast=bc.Quantiles(50 - right, level))
    assert "Check that the level" in notes["quantiles-on-wrong-side"]


def test_most_rows_left_out():
    (y, p), rows = probabilities(), np.arange(200)
    gaps = np.where(rows % 4, np.nan, 0)
    for notes in everywhere(y + gaps, 0.5, p) + everywhere(y, 0.5, p + gaps):
        assert notes["most-rows-left-out"].fields["used"] == 50
    assert codes(everywhere(y, 0.5, p + gaps, condition=rows % 4 == 0)) == []
    assert codes(everywhere(np.where(rows < 20, y, np.nan), 0.5, p)) == []  # still to come
    assert codes(everywhere(y, 0.5, np.where(rows < 140, np.nan, p))) == []  # joined late


def test_outcomes_that_the_schedule_hides_are_not_examined():
    p, issued = probabilities()[1], np.arange(200)
    times = {"issued": issued, "resolved": issued + 1, "as_of": 100}
    assert codes(everywhere(issued < 150, p, 0.5, **times)) == ["outcomes-all-alike"]


@pytest.mark.parametrize(
    "y", [[1, 1, 0, 1] * 50, [1] * 200, [0] * 100 + [1] * 100, ([0] * 7 + [1] * 9) * 20]
)
@pytest.mark.parametrize("lag", [1, 4])
def test_simple_patterns_with_constant_forecasts_get_no_warning(y, lag):
    assert codes(everywhere(pd.Series(y), 0.3, 0.7, lag=lag)) == []
    assert not warned(bc.calibration, outcomes=y, forecast=0.3, lag=lag)
