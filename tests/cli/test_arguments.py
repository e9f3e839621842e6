"""Several files, numbers in options, `--explain`, and the settings that the JSON repeats."""

import json
import shlex
from pathlib import Path

import pytest

import betcast as bc
from betcast.cli import main
from betcast.cli.arguments import joined
from betcast.cli.options import parser

PAIR = "--benchmark p --challenger q"
AMOUNTS = "s,t,y,p,q\n" + "".join(f"{t - 1},{t},{t % 7},3,{t % 5}\n" for t in range(1, 31))


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (f"compare a.csv b.csv {PAIR}", {"files": ["a.csv", "b.csv"]}),
        (f"compare {PAIR} a.csv b.csv --json", {"files": ["a.csv", "b.csv"]}),
        (f"compare {PAIR} --odds a.csv", {"files": ["a.csv"], "odds": [""]}),
        (f"compare --odds benchmark a.csv {PAIR}", {"files": ["a.csv"], "odds": ["benchmark"]}),
        (f"compare a.csv --percent {PAIR}", {"files": ["a.csv"], "percent": []}),
        (f"compare - {PAIR} --percent p q", {"files": ["-"], "percent": ["p", "q"]}),
        ("rank a.csv --forecasts p q", {"files": ["a.csv"], "forecasts": ["p", "q"]}),
        ("rank --forecasts p q -- a.csv", {"files": ["a.csv"], "forecasts": ["p", "q"]}),
        ("rank --forecasts p q --json a.csv", {"files": ["a.csv"], "forecasts": ["p", "q"]}),
        ("rank a.csv --observed o.csv --on t --on x=z", {"on": ["t", "x=z"]}),
    ],
)
def test_files_and_lists_are_told_apart(line, expected):
    options = vars(parser().parse_args(joined(line.split())))
    assert {name: options[name] for name in expected} == expected


def test_a_file_for_each_model(tmp_path, capsys):
    for name, forecast in {"raw": 4, "corrected": 2}.items():
        (tmp_path / f"{name}.csv").write_text(f"date,obs,fcst\n1,1,{forecast}\n2,2,{forecast}\n")
    options = "--kind point --outcome obs --time date --value fcst --lag 1 --json"
    assert main(["rank", *map(str, tmp_path.iterdir()), *options.split()]) == 0
    assert json.loads(capsys.readouterr().out)["mean_score"] == {"raw": 2.5, "corrected": 0.5}


@pytest.mark.parametrize(
    "options",
    [
        *(f"--percent --{name} 1,000" for name in ("above", "below", "at-least", "at-most")),
        *(
            f"--kind point {option}"
            for option in [
                *(f"--{name} 1,000" for name in ("margin", "alpha", "alternative", "deadline")),
                *(f"--{name} 1,000" for name in ("lag", "delay", "benchmark", "missing")),
                *(f"--range {ends}" for ends in ("-1,000", "0,1,000")),
                "--where t<1,000",
                "--time t --step 1,000",
                *(f"--time t --issued s --{name} 1,000" for name in ("wait", "as-of")),
                "--time t --issued s --wait 3 --independent 1,000",
            ]
        ),
    ],
)
def test_a_number_that_may_have_a_thousands_mark_is_refused(options, command):
    with pytest.raises(SystemExit, match="1,000"):
        command(AMOUNTS, options)


def test_a_range_has_two_numbers_so_its_comma_is_no_thousands_mark(command):
    options = "--kind point --score squared --range"
    assert command(AMOUNTS, f"{options} -1,500") == command(AMOUNTS, f"{options} -1.0,500.0")


@pytest.mark.parametrize("verb", ["compare", "rank"])
@pytest.mark.parametrize(
    ("output_type", "option", "expected"),
    [("mean", "", "squared"), ("median", "", "absolute"), ("mean", "--score absolute", "absolute")],
)
def test_the_json_names_the_score_that_was_used(verb, output_type, option, expected, command):
    content = "model_id,target_end_date,location,output_type,output_type_id,value,y\n" + "".join(
        f"{model},2024-01-0{day},{place},{output_type},,{day + error},{day}\n"
        for model, error in (("p", 3), ("q", 2))
        for day in range(2, 8)
        for place in "AB"
    )
    options = f"--lag 1 --range 0,20 {option}"
    whole = command(content, options, verb=verb)
    for result in [
        whole,
        *command(content, f"{options} --by location", verb=verb)["groups"],
    ]:
        assert result["score"] == expected
        assert max(result["mean_score"].values()) == (9 if expected == "squared" else 3)


@pytest.mark.parametrize(
    ("verb", "options"),
    [("compare", ""), ("rank", "--forecasts p q"), ("calibration", "--forecast p"), ("plan", PAIR)],
)
def test_explain_prints_the_roles_and_no_result(verb, options, command):
    content, options = (
        "t,y,p,q,remark\n1,1,0.2,0.6,a\n2,0,0.5,0.3,b\n",
        f"{options} --time t --explain",
    )
    plan = command(content, options, verb=verb)
    roles = {column["name"]: column["role"] for column in plan["columns"]}
    assert [roles[name] for name in ("t", "p", "remark")] == ["time", "forecast", "unused"]
    assert "e_value" not in plan
    assert "--time" in command(content, options, verb=verb, text=True)


@pytest.mark.parametrize("option", ["--gate", "--plot a.png", "--report a.html"])
def test_explain_passes_no_gate_and_writes_no_file(option, capsys):
    assert main(shlex.split(f"compare a.csv {PAIR} --explain {option}")) == 2
    assert "--explain runs no analysis" in capsys.readouterr().err


def test_on_needs_a_second_table(command):
    with pytest.raises(SystemExit, match=r"--on matches .* pass --observed"):
        command(Path("a.csv"), "--on t")


def test_a_python_float_is_never_in_doubt(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("x;y;p\n1,234;1,5;0,9\n1,234;0,5;0,2\n1,234;9,999;0,5\n2,5;1,5;0,5\n")
    numbers = {"above": 1.234, "missing": 9.999, "where": {"x": 1.234}, "decimal": "comma"}
    result = bc.compare_table(path, outcome="y", benchmark=0.5, challenger="p", **numbers)
    assert (result.n, result.mean_score["challenger"]) == (2, pytest.approx(0.025))
