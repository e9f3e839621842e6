import io
import math
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import betcast as bc

SAMPLE = Path(__file__).parents[2] / "examples" / "simulated_rain.csv"
RAIN = "--time date --outcome rain --lag 2"
PAIR = f"{RAIN} --benchmark old_model --challenger new_model"
SMALL = "t,y,p,q\n1,1,0.2,0.6\n2,0,0.5,0.3\n2,1,0.4,0.7\n"


@pytest.mark.parametrize(
    ("merger", "expected"), [("--merger lagged-average", "4.069"), ("", "25.12")]
)
def test_zurich_at_lag_4(merger, expected, command, shared):
    options = (
        "--time date --outcome obs --above 0 --benchmark pop_idr --challenger pop_hclr --lag 4"
    )
    text = command(
        shared / "precipitation/zurich_lag4.csv",
        f"{options} --alternative 0.75 {merger}",
        text=True,
    )
    assert f"e = {expected} " in text


@pytest.mark.parametrize(
    ("name", "n", "scores"),
    [
        ("nfl_elo_latest_2022", 223, [0.229885, 0.227927]),
        ("nfl_elo_spreadsheet_2016_2020", 1201, [0.220562, 0.213958]),
    ],
)
def test_files_as_the_public_saved_them(name, n, scores, command, shared):
    options = (
        "--time date --outcome score1 --above score2 --benchmark elo_prob1 --challenger qbelo_prob1"
    )
    found = command(shared / "as-saved" / f"{name}.csv", options)
    assert found["n"] == n
    assert list(found["mean_score"].values()) == pytest.approx(scores, abs=5e-7)


@pytest.mark.parametrize("score", ["brier", "log", "spherical", "all"])
def test_json_is_the_librarys_result(score, command):
    frame, found = pd.read_csv(SAMPLE), command(SAMPLE, f"{PAIR} --score {score} --alpha 0.1")
    result = bc.compare(
        outcomes=frame.rain,
        benchmark=frame.old_model,
        challenger=frame.new_model,
        lag=2,
        score=score,
        alpha=0.1,
    )
    for key in ("e_value", "log_e_value", "p_value"):
        assert found[key] == pytest.approx(getattr(result.evidence, key))
    assert found["mean_score"] == pytest.approx(result.mean_score)
    assert found["average"] == pytest.approx(
        {k: getattr(result.average, k)[-1] for k in ("estimate", "lower", "upper")}
    )


def test_json_stays_strict(command):
    huge = command("y,p,q\n" + "1,0.1,0.9\n" * 2000)
    assert huge["e_value"] is None
    assert huge["log_e_value"] > 1000
    infinite = command("y,p,q\n0,0.2,0.5\n1,0,0.5\n", "--score log")
    assert [infinite[key] for key in ("e_value", "log_e_value", "p_value", "average")] == [
        None,
        None,
        0,
        None,
    ]
    assert "infinite at row 3" in infinite["average_unavailable"]
    empty = command("t,y,p,q\n", "--time t")
    assert (empty["n"], empty["e_value"], empty["mean_score"]["benchmark"]) == (0, 1, None)
    assert "No row is usable" in empty["notes"][0]


def test_rows_that_share_a_time_are_bet_on_together(command):
    # Believing q stakes 1/3, then 1/4 and 1/3 of what is left, at payoffs 1.5, 2/3 and 9/11.
    cash = 1.5
    expected = cash * (0.75 * 2 / 3 + 0.25 * 5 / 3 + 0.25 * 20 / 11)
    assert command(SMALL, "--time t --alternative 1")["e_value"] == pytest.approx(expected)
    assert command(SMALL, "--alternative 1")["e_value"] == pytest.approx(
        1.5 * 0.7 / 0.6 * 0.7 / 0.55
    )


def test_issue_times(command):
    content = "s,t,y,p,q\n3/1/2024,20/1/2024,1,.2,.6\n"
    content += "4/1/2024,5/1/2024,0,.5,.3\n5/1/2024,6/1/2024,1,.4,.7\n"
    data = {"outcomes": [1, 0, 1], "benchmark": [0.2, 0.5, 0.4], "challenger": [0.6, 0.3, 0.7]}
    expected = bc.compare(**data, issued=[3, 4, 5], resolved=[20, 5, 6]).evidence.e_value
    assert command(content, "--time t --issued s")["e_value"] == pytest.approx(expected)
    waiting = command(content + "21/1/2024,,,.2,.6\n", "--time t --issued s")
    assert waiting["e_value"] < expected
    assert "still open" in waiting["notes"][0]


def test_every_row_is_accounted_for(command):
    content = "t,y,p,q,c\n1,1,.2,.6,yes\n2,,.2,.6,yes\n\n3,1,,.6,yes\n4,1,.2,.6,no\n,,,,x\n"
    text = command(content, "--time t --condition c --missing x", text=True)
    assert (
        "1 used, 4 left out: 2 lacking a forecast, 1 without an outcome, 1 where the condition"
        in text
    )
    assert "Skipped 1 empty row." in text
    assert "where the condition holds, p is at least as good as q" in text


def test_rank(command):
    options = f"{RAIN} --forecasts climate old_model new_model --null dominance"
    frame, found = pd.read_csv(SAMPLE), command(SAMPLE, options, verb="rank")
    mcs = bc.model_confidence_set(
        outcomes=frame.rain, forecasts=frame.iloc[:, 2:], lag=2, null="dominance"
    )
    assert found["members"] == ["new_model"]
    assert found["eliminated_at"] == {
        name: {"row": row + 2, "time": frame.date[row]} for name, row in mcs.eliminated_at.items()
    }
    assert found["mean_score"] == pytest.approx(mcs.mean_score)
    assert f"out at {found['eliminated_at']['climate']['time']}" in command(
        SAMPLE, options, verb="rank", text=True
    )
    with pytest.raises(SystemExit, match="two or more columns"):
        command(SMALL, "--forecasts p p", verb="rank")


@pytest.mark.parametrize(
    ("verb", "options"), [("compare", PAIR), ("rank", f"{RAIN} --forecasts climate new_model")]
)
def test_plot(verb, options, command, tmp_path):
    command(SAMPLE, f"{options} --plot {tmp_path / 'plot.svg'}", verb=verb)
    assert all(word in (tmp_path / "plot.svg").read_text() for word in ("new_model", "2022"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--lag 0", "--lag: the lag must be an integer of at least 1"),
        ("--lag 1.5", "--lag"),
        ("--alpha 5", "for a 5% level pass 0.05"),
        ("--alternative 2", r"--alternative: .* in \[0, 1\]"),
        ("--merger best", "invalid choice"),
        ("--merger lagged-average --time t", "one row per step.*--merger pooled"),
        ("--issued t", "need --time"),
        ("--time t --issued t --lag 2", "drop --lag"),
        ("--time t --issued t", "row 2, column 't': '1' is not before"),
        ("--above nan", "finite number"),
        ("--above 0 --yes a", "choose one"),
        ("--percent y", "takes forecast columns"),
        ("--sheet one", "for xlsx"),
        ("--encoding nothing", "unknown"),
        ("--plot plot.txt", "must end in"),
        ("--plot no/such/folder/plot.png", "does not exist"),
        ("--bench p", "unrecognized"),
    ],
)
def test_a_mistake_gives_one_line(options, message, command):
    with pytest.raises(SystemExit, match=message):
        command(SMALL, options)


def test_a_missing_file_or_a_folder(command, tmp_path):
    with pytest.raises(SystemExit, match="absent: No such file"):
        command(tmp_path / "absent")
    with pytest.raises(SystemExit, match=tmp_path.name):
        command(tmp_path)


def test_text_from_the_file_stays_text(command):
    with pytest.raises(SystemExit, match=r"\\x1b\[2J") as caught:
        command('y,p,q\n"\x1b[2J\nx",0.2,0.6\n')
    assert "\x1b" not in str(caught.value)
    assert r"\x1b[31m" in command("y,p,\x1b[31m\n1,0.2,0.6\n", "--challenger \x1b[31m", text=True)


def test_standard_input(command, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(SMALL.encode("utf-16"))))
    assert command(Path("-")) == command(SMALL)


def test_the_exit_status_reaches_the_shell():
    def run(*arguments, content=SMALL):
        words = [sys.executable, "-m", "betcast", "compare", "-", "--outcome", "y", *arguments]
        return subprocess.run(
            words, input=content, capture_output=True, text=True, check=False
        ).returncode

    pair = ["--benchmark", "p", "--challenger", "q"]
    assert (run(*pair), run(*pair, content=f"y,p,q\n1,{math.pi},0"), run()) == (0, 1, 2)
