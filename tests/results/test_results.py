"""What every result offers: a dict, a frame, a plot, a table for notebooks, and a report."""

import base64
import json
import pickle
import shlex
import subprocess
import sys
from functools import cache
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import naive
import numpy as np
import pandas as pd
import pytest

import betcast as bc
from betcast.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"
RAIN = pd.read_csv(EXAMPLES / "simulated_rain.csv", parse_dates=["date"])[:200]
DEMAND, GAMES = (pd.read_csv(EXAMPLES / f"simulated_{x}.csv") for x in ("demand", "matches"))
DATA = {"outcomes": RAIN.rain, "benchmark": RAIN.climate, "challenger": RAIN.new_model}
LABELLED = {name: x.to_xarray() for name, x in DATA.items()}
TABLE = {"table": RAIN.assign(half=RAIN.index // 100), "time": "date", "outcome": "rain"}
PAIR = {"benchmark": "climate", "challenger": "new_model"}
NASTY = '<script>alert("x")</script> & $a_$ 雨 \x1b'


def live(history):
    monitor = bc.BettingProcess(stopping=bc.Horizon(30)).monitor(history=history)
    naive.feed(monitor, naive.rows(0, 60), naive.lagged(60, 2)[:-1])
    return monitor


def of_kind(kind, old, new, **options):
    pair = {"benchmark": old, "challenger": new}
    return bc.compare_table(DEMAND, outcome="demand", kind=kind, **pair, **options)


MAKERS = {
    "comparison": lambda: bc.compare(**DATA, lag=2, margin=0.01, weights=RAIN.climate),
    "no rows": lambda: bc.compare(outcomes=[], benchmark=0.2, challenger=0.4),
    "infinite": lambda: bc.compare(**DATA | {"benchmark": 0.0}, score="log"),
    "losses": lambda: bc.compare_losses(benchmark=RAIN.rain, challenger=RAIN.climate, bound=1),
    "classes": lambda: bc.compare_table(
        GAMES,
        outcome="result",
        labels=list("HDA"),
        benchmark="climatology",
        challenger="new_H,new_D,new_A",
    ),
    "quantiles": lambda: of_kind("quantile", "old_10,old_90", "new_10,new_90", levels=[0.1, 0.9]),
    "ensembles": lambda: of_kind("ensemble", "old_50", "m1..m8", time="week"),
    "xarray": lambda: bc.compare(**LABELLED, lag=2),
    "xarray, calibration": lambda: bc.calibration(outcomes=RAIN.rain.to_xarray(), forecast=0.4),
    "xarray, evidence": lambda: bc.BettingProcess().run(**LABELLED),
    "xarray, sequence": lambda: bc.confidence_sequence(**LABELLED, lag=3, margin=0.01),
    "xarray, detection": lambda: bc.ChangeDetector(bc.BettingProcess(), run_length=20).run(
        **LABELLED
    ),
    "xarray, classical": lambda: bc.classical.diebold_mariano(**LABELLED),
    "xarray, on Dask": lambda: bc.compare(**{name: x.chunk() for name, x in LABELLED.items()}),
    "approximate": lambda: of_kind("point", "old_50", "new_50", score="squared", approximate=True),
    "evidence": lambda: bc.BettingProcess().run(**DATA),
    "sequence": lambda: bc.confidence_sequence(**DATA),
    "calibration": lambda: bc.calibration(outcomes=RAIN.rain, forecast=RAIN.climate**3),
    "pit": lambda: bc.calibration(pit=np.random.default_rng(0).random(50)),
    "ranking": lambda: bc.rank_table(**TABLE, forecasts=[0.99, "new_model", "climate"]),
    "groups": lambda: bc.compare_table(**TABLE, **PAIR, by="half"),
    "rankings": lambda: bc.rank_table(**TABLE, forecasts=[0.99, "new_model"], by="half"),
    "calibrations": lambda: bc.calibration_table(**TABLE, forecast="climate", by="half"),
    "detection": lambda: bc.ChangeDetector(bc.BettingProcess(), run_length=20).run(**DATA),
    "plan": lambda: bc.plan(benchmark=0.3, challenger=0.6, truth=0.6, horizon=50, seed=1),
    "classical": lambda: bc.classical.diebold_mariano(**DATA),
    "rate": lambda: bc.simulate.Rate(0.3, 100),
    "monitor": lambda: live(20),
    "forgetful monitor": lambda: live(0),
    "new monitor": lambda: bc.BettingProcess().monitor(),
}
made = cache(lambda name: MAKERS[name]())


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in {"src", "href"}]

    def handle_data(self, data):
        self.texts += [data] * (self.lasttag not in {"style", "title"} and bool(data.strip()))

    def pictures(self):
        return [ElementTree.fromstring(base64.b64decode(x.partition(",")[2])) for x in self.links]


@pytest.mark.parametrize("name", MAKERS)
def test_every_result_has_them_all(name):
    result = made(name)
    assert len(repr(result)) < 120
    assert "xarray" not in str(result)
    assert json.loads(json.dumps(document := result.to_dict(), allow_nan=False)) == document
    frame = result.to_frame()
    assert frame.shape == result.to_frame("polars").shape
    assert len(frame) or name in {"no rows", "new monitor"}
    assert "table" in Page(result._repr_html_()).tags
    assert result.plot().axes
    plt.close("all")
    page = Page(html := result.to_html())
    assert all(link.startswith("data:image/svg+xml;base64,") for link in page.links)
    assert not {"script", "link", "iframe"} & page.tags
    assert "://" not in html
    assert page.pictures() or name in {"no rows", "new monitor", "forgetful monitor"}


def types_in(value):
    items = value.values() if isinstance(value, dict) else value if type(value) is list else ()
    return {type(value)}.union(*map(types_in, items))


@pytest.mark.parametrize("name", sorted(MAKERS.keys() - {"rate"}))
def test_every_result_with_notes_has_diagnostics(name):
    result = made(name)
    document, notes = result.to_dict(), getattr(result, "all_notes", result.notes)
    assert [x.message for x in result.diagnostics] == list(dict.fromkeys(notes))
    assert all(isinstance(x, bc.Diagnostic) and x.code != "custom-note" for x in result.diagnostics)
    assert document["diagnostics"] == [x.to_dict() for x in result.diagnostics]
    assert document["notes"] == list(result.notes)
    assert types_in(document) <= {dict, list, str, int, float, bool, type(None)}


def test_the_diagnostics_of_groups_include_a_warning_that_only_one_group_has():
    copied = RAIN.new_model.where(RAIN.index < 100, RAIN.rain)
    table = TABLE | {"table": TABLE["table"].assign(new_model=copied)}
    with pytest.warns(bc.ValidityWarning):
        groups = bc.compare_table(**table, **PAIR, by="half")
    document, severe = groups.to_dict(), [x for x in groups.diagnostics if x.severity == "warning"]
    assert severe == document["warnings"] == document["groups"][1]["warnings"] != []
    assert document["groups"][0]["warnings"] == []
    assert document["groups"][1]["diagnostics"] == [x.to_dict() for x in groups[1].diagnostics]


def test_the_results_inside_a_tables_result_number_rows_as_the_table_does(tmp_path):
    (path := tmp_path / "table.csv").write_text("y,p\n0,0.5\n\n0,0.4\n1,0\n0,0.3\n")
    result = bc.calibration_table(path, outcome="y", forecast="p")
    for part in (result, result.result, result.evidence):
        (note,) = (x for x in part.diagnostics if x.code == "outcome-had-probability-zero")
        assert "at row 5 " in note
    result = bc.compare_table(path, outcome="y", benchmark="p", challenger=0.5, score="log")
    assert "at row 5," in result.average_unavailable
    assert result.average_unavailable in str(result)


def test_importing_the_package_does_not_import_matplotlib():
    code = "import betcast, sys; sys.exit('matplotlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_many_series_give_a_row_each():
    xr = pytest.importorskip("xarray")
    outcomes = xr.DataArray(
        np.arange(80).reshape(40, 2) % 2, {"time": range(40), "site": ["a", "b"]}
    )
    result = bc.compare(outcomes=outcomes, benchmark=0.3, challenger=0.7)
    frame = result.to_frame()
    assert frame[["site", "decision"]].to_numpy().tolist() == [
        ["a", "benchmark"],
        ["b", "challenger"],
    ]
    assert result.to_dict()["rejected"] == [False, True]
    assert repr(result) == "<Comparison of 2 series>"
    assert "2 series" in result.to_html()


@pytest.mark.parametrize("library", ["pandas", "polars"])
@pytest.mark.parametrize("way", ["index", "steps", "resolved", "table"])
def test_a_frame_has_a_row_for_each_step_at_the_users_own_times(way, library):
    times = pd.date_range("2024-10-20 12:00", periods=20, tz="Europe/Zurich").repeat(3)[::-1]
    table = pd.DataFrame(naive.rows(0, 60, gaps=False), times)
    columns = {name: x.to_numpy() for name, x in table.items()}
    result = {
        "index": lambda: bc.compare(**table),
        "steps": lambda: bc.compare(**columns, steps=times),
        "resolved": lambda: bc.compare(
            **columns, issued=times - pd.Timedelta("1h"), resolved=times
        ),
        "table": lambda: bc.compare_table(
            table, outcome="outcomes", benchmark="benchmark", challenger="challenger"
        ),
    }[way]()
    frame = result.to_frame(library)
    assert list(frame["time"]) == sorted(set(times))
    assert str(next(iter(frame["time"])).tzinfo) == ("UTC" if way == "table" else "Europe/Zurich")
    assert list(frame["n_settled"]) == list(range(3, 61, 3))
    last = [list(frame[name])[-1] for name in ("e_value", "p_value", "lower")]
    assert last == pytest.approx(
        [result.evidence.e_value, result.evidence.p_value, result.average.final.lower]
    )


def test_frames_of_models_and_groups():
    ranking = made("ranking").to_frame().set_index("forecaster")
    assert ranking.member.to_dict() == {"new_model": True, "climate": True, "0.99": False}
    assert str(ranking.eliminated_at["0.99"].date()) == made("ranking").exits["0.99"][1]
    groups = made("groups").to_frame()
    assert groups.half.tolist() == ["0", "1"]
    assert groups.e_value.tolist() == [x.evidence.e_value for x in made("groups")]
    assert len(made("rankings").to_frame()) == 4


def test_a_report_has_its_parts_in_order_with_the_answer_first():
    texts = Page(made("quantiles").to_html()).texts
    assert texts[0] == made("quantiles").answer
    headings = ["Is it better on average?", "Is it better in some situations?", "Where new wins"]
    headings += ["Calibration", "What was assumed and left out", "How to run it again"]
    assert sorted(headings, key=texts.index) == headings


def test_where_it_wins_adds_up_and_finds_a_known_lead():
    dry = np.arange(400) % 4 == 0
    result = bc.compare(outcomes=~dry, benchmark=0.5, challenger=np.where(dry, 0.1, 0.5))
    splits = [parts for _, parts in result.scored().splits(result.names, None)]
    assert splits[0] == [("lower", 100, pytest.approx(0.24)), ("the same", 300, 0)]
    for parts in splits:
        total = sum(part.rows * part.advantage for part in parts)
        assert total / 400 == pytest.approx(result.average.final.estimate)


@pytest.mark.parametrize(
    "options",
    [
        ["compare", "--benchmark", "climate", "--challenger", NASTY],
        ["compare", "--benchmark", "climate", "--challenger", NASTY, "--by", "group"],
        ["rank", "--forecasts", "climate", NASTY],
        ["calibration", "--forecast", NASTY],
    ],
    ids=len,
)
def test_the_command_writes_a_report_in_which_names_stay_text(options, tmp_path, capsys):
    table = RAIN.rename(columns={"new_model": NASTY}).assign(group=["<img src=x>", "b"] * 100)
    table.to_csv(source := tmp_path / "a b.csv", index=False)
    words = [options[0], str(source), "--outcome", "rain", "--time", "date", *options[1:]]
    assert main([*words, "--report", str(tmp_path / "r.html")]) == 0
    page = Page((tmp_path / "r.html").read_text("utf-8"))
    assert "script" not in page.tags
    assert '<script>alert("x")</script> & $a_$ 雨 \\x1b' in " ".join(page.texts)
    assert page.pictures()
    assert not any(x.tag.endswith("script") for picture in page.pictures() for x in picture.iter())
    typed = next(text for text in page.texts if text.startswith("betcast "))
    assert shlex.split(typed.replace("\\\n", ""))[1:7] == words[:6]
    assert capsys.readouterr().out.splitlines()[0] == page.texts[0]


@pytest.mark.parametrize(
    ("name", "message"), [("r.txt", "must end in"), ("no/r.html", "does not exist")]
)
def test_a_report_that_could_not_be_written_is_refused_first(name, message, command, tmp_path):
    with pytest.raises(SystemExit, match=message):
        command("not a table", f"--report {tmp_path / name}")


def test_a_warning_stands_at_the_top_of_a_report():
    with pytest.warns(bc.ValidityWarning):
        result = bc.compare_table(**TABLE, **PAIR, where="rain=1")
    texts = Page(result.to_html()).texts
    assert "puts this in doubt" in texts[0]
    assert texts.index("Warning") < texts.index("Is it better on average?")
    assert len(result.to_dict()["warnings"]) == 2  # the outcomes that are left are all alike, too


def test_the_call_in_a_report_names_settings_and_no_data():
    result = bc.compare(**DATA, lag=2, strategy=bc.FixedFraction(0.1), names=("a", "b"))
    assert "".join(result.call.split()) == (
        "betcast.compare(outcomes=...,benchmark=...,challenger=...,lag=2,"
        "strategy=betcast.FixedFraction(fraction=0.1),names=('a','b'),)"
    )
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
