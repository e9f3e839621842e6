"""Impossible forecasts: the error, and the options that leave them out or sort them."""

import io

import numpy as np
import pandas as pd
import pytest

import betcast as bc

ODDS = """day,res,aH,aD,aA,bH,bD,bA
1,H,2,3.3,3.8,1.9,3.4,4
2,D,2,1.1,3.8,1.9,3.4,4
3,A,2,3.3,3.8,2.1,3.4,3.5
"""
MATCHES = (
    "--time day --outcome res --labels H,D,A --odds --benchmark aH,aD,aA --challenger bH,bD,bA"
)
#: For each kind, the options, the outcome, and a good forecast of each forecaster.
KINDS = {
    "binary": ({}, 1, [0.4], [0.7]),
    "percent": ({"percent": True}, 1, [40], [70]),
    "odds": ({"odds": True}, 1, [2.5], [1.5]),
    "point": ({"kind": "point"}, 5, [3], [4.5]),
    "quantile": ({"levels": [0.1, 0.9]}, 5, [1, 4], [4, 6]),
    "ensemble": ({"kind": "ensemble"}, 5, [1, 4], [6, 4]),
    "classes": ({"labels": ["x", "z"]}, "x", [0.4, 0.6], [0.7, 0.3]),
}


def table_with(kind, bad, rows=(7,), count=40):
    """A table in which the challenger has the `bad` cells on these rows, and its options."""
    options, outcome, old, new = KINDS[kind]
    columns = {
        f"{name}_{letter}": [str(x)] * count
        for name, values in (("old", old), ("new", new))
        for letter, x in zip("xz", values, strict=False)
    }
    frame = pd.DataFrame({"t": range(count), "y": outcome, **columns})
    pair = [[name for name in columns if name.startswith(start)] for start in ("old", "new")]
    frame.loc[list(rows), pair[1]] = bad
    roles = {"benchmark": ",".join(pair[0]), "challenger": ",".join(pair[1])}
    return frame, {"time": "t", "outcome": "y", "lag": 3, **roles, **options}


def codes(result):
    return {note.code: note for note in result.diagnostics}


pytestmark = pytest.mark.filterwarnings("ignore::betcast.ValidityWarning")


@pytest.mark.parametrize(
    ("kind", "bad"),
    [
        ("binary", ["1.7"]),
        ("binary", ["-0.2"]),
        ("binary", ["0..3"]),
        ("percent", ["140"]),
        ("odds", ["0.9"]),
        ("point", ["#DIV/0!"]),
        ("point", ["inf"]),
        ("quantile", ["6", "4"]),
        ("quantile", ["4", "six"]),
        ("quantile", ["4", "inf"]),
        ("ensemble", ["?", "4"]),
        ("classes", ["0.7", "0.7"]),
        ("classes", ["1.7", "0.3"]),
    ],
)
def test_a_bad_row_is_named_and_then_counts_as_one_without_a_forecast(kind, bad):
    frame, options = table_with(kind, bad)
    with pytest.raises(
        ValueError, match=r"row 7\b.*'new.*1 bad row of 40.*skip_bad_rows=True.*assum"
    ):
        bc.compare_table(frame, **options)
    result = bc.compare_table(frame, **options, skip_bad_rows=True)
    blank = bc.compare_table(table_with(kind, [""] * len(bad))[0], **options)
    assert (result.n, result.account.left_out["bad_forecast"]) == (39, 1)
    assert result.account.left_out["no_forecast"] == 0
    assert result.evidence.log_e_value == blank.evidence.log_e_value
    assert result.mean_score == blank.mean_score
    assert codes(result)["bad-rows-skipped"].fields["rows"] == 1
    assert "many-bad-rows" not in codes(result)


def test_a_mistyped_price(command):
    with pytest.raises(SystemExit, match=r"row 3.*'aH,aD,aA'.*--skip-bad-rows.*assumes"):
        command(ODDS, MATCHES)
    result = command(ODDS, f"{MATCHES} --skip-bad-rows")
    assert (result["n"], result["left_out"]["bad_forecast"]) == (2, 1)
    without = command(ODDS.replace("2,D,2,1.1,3.8,1.9,3.4,4\n", ""), MATCHES)
    assert result["mean_score"] == without["mean_score"]


def test_a_row_that_is_left_out_keeps_its_place_in_time():
    frame, options = table_with("binary", ["x"], rows=(7, 8))
    del options["time"]
    result = bc.compare_table(frame, **options, skip_bad_rows=True)
    challenger = np.where(frame.new_x == "x", np.nan, 0.7)
    pair = {"benchmark": 0.4, "lag": 3}
    in_place = bc.compare(outcomes=frame.y, challenger=challenger, **pair)
    closed_up = bc.compare(outcomes=[1] * 38, challenger=0.7, **pair)
    assert result.evidence.e_value == pytest.approx(in_place.evidence.e_value)
    assert result.evidence.e_value != pytest.approx(closed_up.evidence.e_value)


def test_no_row_is_left_out_for_its_outcome():
    frame, options = table_with("binary", ["0.7"])
    frame.loc[3, "y"] = 2
    with pytest.raises(ValueError, match="column 'y'") as caught:
        bc.compare_table(frame, **options, skip_bad_rows=True)
    assert "skip_bad_rows" not in str(caught.value)


def test_many_bad_rows_give_a_warning_and_most_are_refused():
    frame, options = table_with("classes", ["0.7", "0.7"], rows=range(4))
    result = bc.compare_table(frame, **options, skip_bad_rows=True)
    assert codes(result)["many-bad-rows"].startswith("10% of the forecasts of 'new'")
    frame, options = table_with("classes", ["0.7", "0.7"], rows=range(21))
    with pytest.raises(ValueError, match=r"21 bad rows of 40$"):
        bc.compare_table(frame, **options)
    with pytest.raises(ValueError, match="half of them at most"):
        bc.compare_table(frame, **options, skip_bad_rows=True)


def test_percentages_are_not_left_out_as_bad_probabilities():
    frame, options = table_with("binary", ["70"], rows=range(15))
    with pytest.raises(ValueError, match="percent"):
        bc.compare_table(frame, **options, skip_bad_rows=True)


def test_a_ranking_counts_by_forecaster_and_keeps_the_others_rows():
    frame, _ = table_with("binary", ["x"], rows=(7, 8))
    frame["third"] = ["1.5", *["0.6"] * 39]
    result = bc.rank_table(
        frame, forecasts=["old_x", "new_x", "third"], outcome="y", skip_bad_rows=True
    )
    assert result.n == {"old_x": 40, "new_x": 38, "third": 39}
    counts = {
        x.fields["name"]: x.fields["rows"] for x in result.notes if x.code == "bad-rows-skipped"
    }
    assert counts == {"new_x": 2, "third": 1}


@pytest.mark.parametrize(
    ("columns", "levels"), [("lo,hi", "0.05,0.95"), ("hi,lo", "0.95,0.05")], ids=["up", "down"]
)
def test_crossing_quantiles_are_sorted_on_request(columns, levels, command):
    content = "y,lo,hi\n1,0,2\n2,1,3\n2.005,2.01,2\n2,1,3\n1,0,2\n2,1,3\n"
    options = f"--levels {levels} --benchmark 1,1 --challenger {columns}"
    with pytest.raises(SystemExit, match=r"row 4.*--sort-quantiles.*assumes.*--skip-bad-rows"):
        command(content, options)
    result = command(content, f"{options} --sort-quantiles")
    mended = command(content.replace("2.01,2", "2,2.01"), options)
    assert (result["n"], result["mean_score"]) == (6, mended["mean_score"])
    assert any("on 1 row of 6; the first is row 4" in note for note in result["notes"])


def test_a_long_table_names_the_model_and_its_own_row():
    lines = [
        f"{day},{model},{level},{9 if (day, model, level) == (2, 'neu', 0.1) else value},2"
        for model in ("alt", "neu")
        for day in range(1, 7)
        for level, value in ((0.1, 1), (0.9, 3 + len(model)))
    ]
    frame = pd.read_csv(io.StringIO("\n".join(["Tag,Modell,Stufe,Wert,Ist", *lines])))
    options = {"model": "Modell", "value": "Wert", "part": "Stufe", "time": "Tag", "outcome": "Ist"}
    options |= {"benchmark": "alt", "challenger": "neu", "lag": 1}
    with pytest.raises(ValueError, match=r"row 14\b.*'neu'.*sort_quantiles=True"):
        bc.compare_table(frame, **options)
    assert bc.compare_table(frame, **options, skip_bad_rows=True).n == 5
    result = bc.compare_table(frame, **options, sort_quantiles=True, skip_bad_rows=True)
    assert (result.n, codes(result)["quantiles-sorted"].fields["name"]) == (6, "neu")


def test_columns_in_the_wrong_order_are_no_slips():
    frame, options = table_with("quantile", ["6", "4"], rows=range(40))
    with pytest.raises(ValueError, match=r"40 bad rows of 40$"):
        bc.compare_table(frame, **options)
    assert "most-quantiles-sorted" in codes(bc.compare_table(frame, **options, sort_quantiles=True))


def test_only_quantiles_are_sorted():
    frame, options = table_with("ensemble", ["6", "4"])
    with pytest.raises(ValueError, match="sort_quantiles is not for ensemble"):
        bc.compare_table(frame, **options, sort_quantiles=True)


def test_an_interval_without_an_end_is_no_bad_row_for_calibration():
    frame, _ = table_with("quantile", ["4", "inf"])
    frame.loc[9, ["new_x", "new_z"]] = "inf"
    options = {"outcome": "y", "forecast": "new_x,new_z", "levels": [0.1, 0.9]}
    result = bc.calibration_table(frame, **options, skip_bad_rows=True)
    assert (result.n, codes(result)["bad-rows-skipped"].fields["first"]) == (39, "row 9")
