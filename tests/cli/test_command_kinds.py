import json
import runpy
from pathlib import Path

import attrs
import pandas as pd
import pytest

import betcast as bc
from betcast.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"
MATCHES, DEMAND = EXAMPLES / "simulated_matches.csv", EXAMPLES / "simulated_demand.csv"
CLASSES = (
    "--outcome result --labels H,D,A --benchmark old_H,old_D,old_A --challenger new_H,new_D,new_A"
)
POINTS = "--outcome demand --kind point --benchmark old_50 --challenger new_50"
THREE = "--labels H,D,A --benchmark a,b,c --challenger d,e,f"
HEAD = "y,a,b,c,d,e,f\n"


def assert_same(found, result):
    assert found["log_e_value"] == pytest.approx(result.evidence.log_e_value)
    assert found["mean_score"] == pytest.approx(result.mean_score)
    assert found["average"] == pytest.approx(attrs.asdict(result.average.final))


def test_the_samples_are_what_their_script_makes():
    for name, columns in runpy.run_path(str(EXAMPLES / "make_kinds.py"))["tables"].items():
        numbers = pd.DataFrame(columns)
        assert (
            pd.read_csv(EXAMPLES / name)
            .select_dtypes("number")
            .equals(numbers.select_dtypes("number"))
        )


@pytest.mark.parametrize("odds", ["--odds=benchmark", "--odds benchmark", "--odds=old_D"])
def test_classes(odds, command):
    games, found = pd.read_csv(MATCHES), command(MATCHES, f"{CLASSES} {odds} --score rps")
    old = bc.Categorical.from_odds(games.filter(like="old"), list("HDA"))
    new = bc.Categorical(games.filter(like="new"), list("HDA"))
    assert_same(
        found, bc.compare(outcomes=games.result, benchmark=old, challenger=new, score="rps")
    )
    assert (found["benchmark"], found["kind"], found["score"]) == ("old", "categorical", "rps")
    assert "Rescaled" in found["notes"][0]


@pytest.mark.parametrize(
    ("options", "build", "keywords"),
    [
        (
            "--levels 0.9,0.1,0.5 --benchmark old_90,old_10,old_50 "
            "--challenger new_90,new_10,new_50",
            lambda x: [
                bc.Quantiles(x.filter(like=name), [0.1, 0.5, 0.9]) for name in ("old", "new")
            ],
            {},
        ),
        (
            "--kind ensemble --challenger m1..m8 --transform log1p",
            lambda x: [bc.Point(x.old_50), bc.Ensemble(x.loc[:, "m1":"m8"])],
            {"transform": "log1p"},
        ),
        (
            "--kind point --score squared --range -10,400",
            lambda x: [bc.Point(x.old_50), bc.Point(x.new_50)],
            {"score": "squared", "outcome_range": (-10, 400)},
        ),
        (
            "--kind point --score squared --approximate",
            lambda x: [bc.Point(x.old_50), bc.Point(x.new_50)],
            {"score": "squared", "approximate": True},
        ),
    ],
)
def test_amounts(options, build, keywords, command, tmp_path):
    weeks, shared = pd.read_csv(DEMAND), POINTS.replace("--kind point", "--time week --lag 2")
    found = command(DEMAND, f"{shared} {options} --plot {tmp_path / 'plot.png'}")
    p, q = build(weeks)
    assert_same(
        found, bc.compare(outcomes=weeks.demand, benchmark=p, challenger=q, lag=2, **keywords)
    )
    assert found["approximate"] == ("approximate" in keywords)


def test_the_file_may_come_last_after_any_option(tmp_path, capsys):
    path = tmp_path / "odds.csv"
    path.write_text(HEAD + "H,2,4,4,1.25,10,10\n")
    assert main(["compare", "--json", "--outcome", "y", *THREE.split(), "--odds", str(path)]) == 0
    assert json.loads(capsys.readouterr().out)["mean_score"] == pytest.approx(
        {"benchmark": 0.375, "challenger": 0.06}
    )


def test_no_range_names_the_commands_own_ways_out(command):
    text = command(DEMAND, f"{POINTS} --score squared", text=True)
    assert all(words in text for words in ("Mean score", "--range LOW,HIGH", "--approximate"))
    assert "--range" in command(DEMAND, f"{POINTS} --score squared")["test_unavailable"]


def test_a_label_beats_a_mark_for_missing_and_numbers_are_labels_too(command):
    rows = "".join(f"{y},.2,.3,.5,.5,.3,.2\n" for y in ["None", "1.0", "", "NA"])
    found = command(HEAD + rows, THREE.replace("H,D,A", "None,1,2"))
    assert (found["n"], found["mean_score"]["challenger"]) == pytest.approx((2, 0.58))


def test_rank(command):
    options = "--outcome demand --kind ensemble --forecasts old_50 m1..m8 --null dominance"
    assert command(DEMAND, options, verb="rank")["members"] == ["m1..m8"]


@pytest.mark.parametrize(
    ("row", "options", "message"),
    [
        ("X,.2,.3,.5,.5,.3,.2", THREE, "row 2, column 'y': 'X' is not among the labels"),
        ("H,.2,.3,.2,.5,.3,.2", THREE, "sum to 0.7 at row 2"),
        ("H,2,3,5,2,3,4", THREE, "row 2, column 'a'.*--odds"),
        ("H,2,3,5,2,3,4\nH,2,0,5,2,3,4", f"{THREE} --odds", "row 3, column 'b'.*--missing=0"),
        ("H,2,3,5,.5,.3,.2", f"{THREE} --odds", "column 'd'.*--odds=COLUMN"),
        ("H,2,3,5,2,3,4", f"{THREE} --benchmark a,b", "each of the 3 --labels, got 2"),
        ("H,2,3,5,2,3,4", f"{THREE} --above 1", "--above is not for categorical"),
        (
            "1,1,2,3,3,2,1",
            THREE.replace("labels H,D,A", "levels .1,.5,.9"),
            "crossing quantiles at row 2",
        ),
        ("1,1,2,3,1,2,3", THREE.replace("labels H,D,A", "levels 10,50,90"), "pass 0.05"),
        ("1,1,2,3,1,2,3", THREE.replace("labels H,D,A", "kind quantile"), "pass --levels"),
        (
            "1,1,2,3,1,2,3",
            THREE.replace("--labels H,D,A", ""),
            "needs --labels if .* --levels if .* --kind ensemble if",
        ),
        ("1,1,2,3,1,2,3", "--kind ensemble --benchmark a,a --challenger b", "distinct"),
        ("1,1,2,3,1,2,3", "--kind ensemble --benchmark a,y --challenger b", "outcome's own column"),
        (
            "9,1,2,3,1,2,3",
            "--kind point --benchmark a --challenger b --range 0,5",
            "got 9 at row 2",
        ),
        (
            "1,1,2,3,1,2,3",
            "--kind point --benchmark a --challenger b --score wis",
            "--score must be",
        ),
        ("1,1,2,3,1,2,3", "--kind point --benchmark a --challenger b --range 5", "LOW,HIGH"),
    ],
)
def test_a_mistake_names_its_place(row, options, message, command):
    with pytest.raises(SystemExit, match=message):
        command(f"{HEAD}{row}\n", options)


def test_three_way_odds_as_they_are_published(command, shared):
    options = (
        "--outcome FTR --labels H,D,A --odds --benchmark IWH,IWD,IWA --challenger B365H,B365D,B365A"
    )
    text = command(shared / "other-kinds/football_england.csv", options, text=True)
    assert "5,698 used" in text
    assert "Yes: B365 is better in some situations" in text


def test_a_name_that_reads_like_a_row_is_left_as_it_is(tmp_path, capsys):
    outcomes = [0, 1] * 20
    table = pd.DataFrame({"y": outcomes, "old": 0.5, "seat row 500": outcomes})
    table.to_csv(path := tmp_path / "seats.csv", index=False)
    options = ["--outcome", "y", "--benchmark", "old", "--challenger", "seat row 500"]
    assert main(["compare", str(path), *options, "--json"]) == 0
    notes = json.loads(capsys.readouterr().out)["notes"]
    assert any("'seat row 500' equal the outcomes" in note for note in notes)


def test_an_error_keeps_a_name_that_reads_like_a_row():
    columns = {"seat row 500 a": [1, 3], "seat row 500 b": [2, 2], "c": [0, 0], "d": [1, 1]}
    with pytest.raises(ValueError, match="row 500 b' has crossing quantiles at row 1:"):
        bc.compare_table(
            pd.DataFrame({"y": [1, 2], **columns}),
            outcome="y",
            levels=[0.25, 0.75],
            benchmark="seat row 500 a,seat row 500 b",
            challenger="c,d",
        )
