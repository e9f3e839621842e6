import kinds
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from scipy import stats

import betcast as bc

P, Q = np.array([[0.5, 0.3, 0.2], [0.1, 0.2, 0.7]]), np.array([[0.2, 0.2, 0.6], [0.3, 0.3, 0.4]])
CLASSES = {"outcomes": ["H", "A"], "benchmark": bc.Categorical(P, kinds.LABELS)}
CLASSES["challenger"] = bc.Categorical(Q, kinds.LABELS)
POINTS = {"outcomes": [1, 5], "benchmark": bc.Point([2, 3]), "challenger": bc.Point([1, 4])}
BAND = bc.Quantiles([[1, 2], [2, 3]], [0.25, 0.75])


@pytest.mark.parametrize(
    "build",
    [
        lambda x: bc.Categorical(x, list("AHD")),
        lambda x: bc.Categorical(pd.DataFrame(x, columns=list("AHD"))),
        lambda x: bc.Categorical(pd.DataFrame(x), labels=list("AHD")),
        lambda x: bc.Categorical(pd.DataFrame(x, columns=list("AHD")), labels=kinds.LABELS),
        lambda x: bc.Categorical(
            pd.DataFrame(x, columns=["p_a_1", "p_h_1", "p_d_1"]), kinds.LABELS
        ),
        lambda x: bc.Categorical(pl.DataFrame(x, schema=list("AHD"), orient="row")),
        lambda x: bc.Categorical(dict(zip("AHD", x.T, strict=True))),
        lambda x: bc.Categorical.from_odds(
            pd.DataFrame(0.9 / x, columns=["IWA", "IWH", "IWD"]), kinds.LABELS
        ),
    ],
)
def test_classes_go_by_name(build):
    found = bc.compare(**CLASSES | {"challenger": build(Q[:, [2, 0, 1]])}, score="rps")
    assert found.mean_score == pytest.approx(bc.compare(**CLASSES, score="rps").mean_score)
    assert any("order" in note or "by name" in note for note in found.notes)


@pytest.mark.parametrize(
    "outcomes",
    [
        pd.Series(["H", None], dtype="category"),
        pd.Series(["H", pd.NA], dtype="string"),
        pl.Series(["H", None]),
        np.ma.masked_array(["H", "?"], [0, 1]),
        ["H", np.nan],
    ],
)
def test_labels_from_any_library(outcomes):
    found = bc.compare(**CLASSES | {"outcomes": outcomes})
    assert (found.n, found.mean_score["benchmark"]) == pytest.approx((1, 0.38))


def test_labels_that_are_numbers_are_no_places():
    forecast = bc.Categorical([0.7, 0.2, 0.1], labels=[2, 0, 1])
    found = bc.compare(outcomes=[2.0], benchmark=forecast, challenger=forecast)
    assert found.mean_score["benchmark"] == pytest.approx(0.14)


@pytest.mark.parametrize(
    "forecast",
    [
        bc.Quantiles([[3, 1, 2]], [0.9, 0.1, 0.5]),
        bc.Quantiles(pd.DataFrame([[3, 1, 2]], columns=[0.9, 0.1, 0.5])),
        bc.Quantiles(pd.DataFrame([[3, 1, 2]], columns=["q0.9", "q0.1", "q0.5"]), [0.1, 0.5, 0.9]),
        bc.Quantiles(pl.DataFrame({"90%": [3], "10%": [1], "50%": [2]})),
        bc.Quantiles(xr.DataArray([[3, 1, 2]], {"l": np.float32([0.9, 0.1, 0.5])}, ["t", "l"])),
        bc.Quantiles(stats.uniform([0.75], 2.5), [0.1, 0.5, 0.9]),
        bc.Quantiles.from_distribution(stats.uniform(pd.Series([0.75]), 2.5), [0.9, 0.1, 0.5]),
    ],
)
def test_quantiles_go_by_level(forecast):
    assert np.asarray(forecast.values) == pytest.approx(np.array([[1, 2, 3]]))
    assert forecast.levels.tolist() == [0.1, 0.5, 0.9]


def test_one_level_takes_a_column():
    forecast = bc.Quantiles(pd.Series([2.0, 3.0], name="var"), 0.025)
    found = bc.compare(
        outcomes=[1, 5], benchmark=forecast, challenger=forecast, score=bc.Pinball(0.025)
    )
    assert found.mean_score["benchmark"] == pytest.approx((0.975 + 0.05) / 2)


def test_rounded_probabilities_are_rescaled_and_that_is_said():
    rounded = bc.Categorical([[0.33, 0.33, 0.33], [0.2, 0.3, 0.5]], kinds.LABELS, name="mine")
    data = CLASSES | {"challenger": rounded}
    assert rounded.probabilities[0] == pytest.approx([1 / 3] * 3)
    for result in (
        bc.compare(**data),
        bc.BettingProcess().run(**data),
        bc.confidence_sequence(**data),
        bc.classical.t_test(**data),
        bc.model_confidence_set(outcomes=["H", "A"], forecasts={"mine": rounded}),
    ):
        assert "Rescaled the probabilities of 'mine' to sum to 1 on 1 of 2 rows" in str(result)


def test_a_row_that_lacks_some_values_has_no_forecast_and_that_is_said():
    found = bc.compare(
        outcomes=[1, 2], benchmark=BAND, challenger=bc.Quantiles([[1, None], [1, 2]], BAND.levels)
    )
    assert found.n == 1
    assert "lacks some of its values on 1 of its rows" in str(found)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (
            lambda: bc.Quantiles([[1, 2], [3, 2.5]], [0.1, 0.9]),
            "crossing quantiles at row 1: 3.0 at level 0.1",
        ),
        (lambda: bc.Quantiles([[np.inf, np.inf]], [0.1, 0.9]), "infinite quantile at row 0"),
        (lambda: bc.Quantiles([[1, 2]], [10, 90]), "for the 5% quantile pass 0.05"),
        (lambda: bc.Quantiles([[1, 2]], [0.1, 0.1]), "distinct"),
        (lambda: bc.Quantiles([[1, 2]], [0.1, 0.5, 0.9]), "each of the 2 columns"),
        (lambda: bc.Quantiles([[1, 2]]), "needs the level of each column"),
        (
            lambda: bc.Quantiles(pd.DataFrame({0.1: [1], 0.9: [2]}), [0.05, 0.95]),
            "columns are named",
        ),
        (lambda: bc.Categorical([[0.5, 0.5], [0.5, 0.4]]), "sum to 0.9 at row 1"),
        (lambda: bc.Categorical([[50, 50]]), "at row 0; divide percent by 100"),
        (lambda: bc.Categorical(P, ["H", "D"]), "a label for each"),
        (lambda: bc.Categorical(P, ["H", "H", "A"]), "distinct"),
        (
            lambda: bc.Categorical(pd.DataFrame(P, columns=["A", "X", "H"]), kinds.LABELS),
            "'A' stands where",
        ),
        (lambda: bc.Categorical.from_odds([[2, 3], [1, 9]]), r"above 1, got \[1, 9\] at row 1"),
        (lambda: bc.Ensemble([[1, 2], [3, -np.inf]]), "infinite member at row 1"),
        (lambda: bc.Ensemble([[1, 2], [3, "x"]]), "'x' at row 1"),
        (lambda: bc.Point([1, np.inf]), "at row 1"),
        (lambda: bc.MeanAtMost(1, low=1), "low must be below mean"),
    ],
)
def test_a_bad_forecast_is_refused_when_it_is_made(build, message):
    with pytest.raises(ValueError, match=message):
        build()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (CLASSES | {"outcomes": ["H", "h"]}, "unknown label 'h' at row 1"),
        (CLASSES | {"outcomes": [0, 2]}, "unknown label 0 at row 0"),
        (CLASSES | {"challenger": bc.Categorical(Q)}, "must have the same labels"),
        (CLASSES | {"challenger": 0.5}, "challenger holds probabilities of a yes/no event"),
        (CLASSES | {"score": "crps"}, "one of 'brier', .*'rps' for probabilities of classes"),
        (CLASSES | {"score": "all"}, "is for probabilities of a yes/no event"),
        (CLASSES | {"transform": "log1p"}, "transform is for real outcomes"),
        (CLASSES | {"strategy": bc.GROW(bc.LearnedAlternative())}, "these bets are on none"),
        (CLASSES | {"outcomes": ["H"]}, "length and shape of outcomes"),
        (POINTS | {"strategy": bc.GROW(bc.BoundaryAlternative(1))}, "no belief"),
        (POINTS | {"score": "squared", "outcome_range": (0, 4)}, "from 0 to 4, got 5 at row 1"),
        (POINTS | {"outcome_range": (4, 0)}, "low first"),
        (POINTS | {"outcomes": [1, -1], "transform": "log1p"}, "an outcome is -1 at row 1"),
        (
            POINTS | {"benchmark": bc.Point([2, -3]), "transform": "log1p"},
            "a forecast is -3 at row 1",
        ),
        (POINTS | {"transform": "log"}, "transform must be one of 'log1p'"),
        (POINTS | {"challenger": bc.Ensemble([1, 4])}, "as long as the outcomes"),
        (
            POINTS | {"benchmark": [2, 3], "challenger": [1, 4], "score": "absolute"},
            "wrap others in",
        ),
        (POINTS | {"benchmark": BAND, "challenger": BAND, "score": bc.Pinball(0.5)}, "level 0.5"),
        (
            POINTS | {"benchmark": BAND, "challenger": bc.Quantiles(BAND.values, [0.25, 0.7])},
            "same levels, but challenger has 0.7 and benchmark does not",
        ),
        (
            POINTS
            | {"outcomes": pd.Series([1, 5]), "challenger": bc.Ensemble(pd.DataFrame(Q, [1, 0]))},
            "different pandas indexes",
        ),
        (
            POINTS
            | {"outcomes": pd.Series([1, 5]), "challenger": bc.Point(pd.Series([0, 1, 4]))[1:]},
            "different pandas indexes",
        ),
    ],
)
def test_forecasts_that_do_not_fit_are_refused(data, message):
    with pytest.raises(ValueError, match=message):
        bc.compare(**data)


def test_keywords_that_the_null_does_not_take():
    with pytest.raises(TypeError, match="unexpected keyword argument 'lags'"):
        bc.BettingProcess().run(**POINTS, lags=2)
    with pytest.raises(TypeError, match=r"'benchmark'; the hypothesis takes no forecasts"):
        bc.BettingProcess(null=bc.MeanAtMost(1, low=0)).run(**POINTS)
    with pytest.raises(TypeError, match="challenger must be"):
        bc.BettingProcess().monitor().forecast("a", benchmark=0.2)


def frame(**columns):
    return pd.DataFrame(columns, index=range(2))


@pytest.mark.parametrize(
    ("columns", "labels"),
    [
        (frame(away=0.1, draw=0.3, home=0.6), list("HDA")),
        (frame(p_A=0.1, p_D=0.3, p_H=0.6), ["Home", "Draw", "Away"]),
        (frame(p_3=0.1, p_2=0.3, p_1=0.6), [1.0, 2.0, 3.0]),
        (frame(p_heavy_rain=0.1, p_no_rain=0.3, p_rain=0.6), ["rain", "no rain", "heavy rain"]),
        (frame(first=0.6, second=0.3, third=0.1), list("HDA")),
    ],
)
def test_names_that_nearly_match_the_labels(columns, labels):
    found = bc.Categorical(columns, labels)
    assert found.probabilities[0] == pytest.approx([0.6, 0.3, 0.1])
    assert ("by name" in found.notes[0]) == ("first" not in columns)


def test_a_frames_default_numbers_are_no_names():
    found = bc.Categorical(pd.DataFrame(P), labels=[2, 1, 0])
    assert found.probabilities == pytest.approx(P)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: bc.Categorical(frame(p_A=0.1, p_X=0.3, p_H=0.6), list("HDA")), "'p_A' stands"),
        (lambda: bc.Categorical(P, {"H", "D", "A"}), "no order"),
        (lambda: bc.Categorical.from_odds([[2, 4, 4], [60, 30, 10]]), "sum to 0.15 at row 1"),
        (lambda: bc.Quantiles(frame(q05=1, q50=2, q95=3), [0.1, 0.5, 0.9]), "own level"),
        (lambda: bc.Quantiles(frame(q90=2, q50=2, q10=2), [0.1, 0.5, 0.9]), "own level"),
        (
            lambda: bc.compare(
                outcomes=np.arange(20),
                benchmark=bc.Point(3),
                challenger=bc.Ensemble(np.arange(20)[:, None] + [1, 0, -2]),
            ),
            "member 1 of challenger equals the outcome",
        ),
    ],
)
def test_slips_that_would_pass_for_forecasts(build, message):
    with pytest.raises((TypeError, ValueError), match=message):
        build()


@pytest.mark.parametrize("names", ["q025 q500 q975", "q2.5 q50 q97.5", "c1 c2 c3", "q025 q5 q975"])
def test_names_that_agree_with_the_levels(names):
    found = bc.Quantiles(pd.DataFrame([[1, 2, 3]], columns=names.split()), [0.025, 0.5, 0.975])
    assert found.values.tolist() == [[1, 2, 3]]


def test_three_normal_quantiles_are_drawn_from_with_their_tails():
    levels, law = np.array([0.001, 0.3, 0.9999]), stats.norm(np.zeros(3), 3)
    assert bc.Quantiles(law, [0.1, 0.5, 0.9]).quantile(levels) == pytest.approx(law.ppf(levels))


def test_skewed_differences_are_pointed_out():
    rng = np.random.default_rng(0)

    def notes(losses):
        return bc.compare_losses(benchmark=losses, challenger=0, approximate=True).notes

    assert "very skewed" in notes(rng.lognormal(0, 1.5, 200))[0]
    assert not notes(rng.normal(size=200))


def test_points_between_thousands_are_not_guessed(command):
    content = "y;p;q\n1.614;992;1.329\n864;1.027;975\n1.200;1.100;1.190\n"
    with pytest.raises(SystemExit, match="--decimal"):
        command(content, "--kind point")
    assert command(content, "--kind point --decimal comma")["mean_score"]["benchmark"] == 295
