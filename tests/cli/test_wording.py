"""Messages are worded once: with flags for the command, and with keywords for Python's callers."""

import json
import re
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest

import betcast as bc
from betcast.cli import main

KEYWORD = re.compile(
    r"outcome_range|as_of|forecast_kinds|Bankroll|LaggedAverage|GROW|Quantiles|\b[a-z_]+=(?=\W|True)"
)
FLAG = re.compile(r"--[a-z]")
NAMES = ["seat row 500", "at row 3", "outcome_range", "{x}", "PooledBankroll", "approximate=True"]

RNG, N = np.random.default_rng(0), 60
TABLE = pd.DataFrame(
    {
        "y": RNG.integers(2, size=N),
        "p": RNG.uniform(0.2, 0.8, N).round(3),
        "q": RNG.uniform(0.2, 0.8, N).round(3),
        "amount": RNG.normal(size=N).round(3),
        "made": np.arange(N) - 100,
        "day": np.arange(N),
        "week": np.arange(N) // 7,
        "half": np.arange(N) // 30,
    }
)
PAIR = {"outcome": "y", "benchmark": "p", "challenger": "q"}
SQUARED = {"outcome": "amount", "kind": "point", "score": "squared"}
POINTS = PAIR | SQUARED
RANKED = {"outcome": "y", "forecasts": ["p", "q"]}
FUNCTIONS = {
    "compare": bc.compare_table,
    "rank": bc.rank_table,
    "calibration": bc.calibration_table,
}

#: A command, its options, and what the command and then Python must say.
CASES = {
    "decision": ("compare", PAIR, "the option --gate go by", "`decision` goes by"),
    "groups": ("compare", PAIR | {"by": "half"}, "--gate go by", "and needs the same"),
    "no bound": ("compare", POINTS, "--range LOW,HIGH", "outcome_range=(low, high)"),
    "no bound in groups": ("compare", POINTS | {"by": "half"}, "--approximate", "approximate=True"),
    "few delays": (
        "compare",
        PAIR | {"time": "day", "issued": "made"},
        "--independent and --wait",
        "independent= and wait=",
    ),
    "few delays in a group": (
        "compare",
        PAIR | {"time": "day", "issued": "made", "by": "half", "where": "day<59"},
        "half=0: This design",
        "half=0: This design",
    ),
    "deadline": ("rank", RANKED | {"deadline": 30}, "with --approximate", "with approximate=True"),
    "no wait": (
        "compare",
        PAIR | {"time": "day", "issued": "made", "independent": "rows"},
        "--independent needs --wait",
        "independent needs wait",
    ),
    "transform": ("compare", PAIR | {"transform": "log1p"}, "--transform is", "transform is"),
    "unbounded ranking": ("rank", RANKED | SQUARED, "--range", "outcome_range"),
    "wrong kind": ("compare", PAIR | {"score": "crps"}, "--kind", "Ensemble"),
    "points": (
        "calibration",
        {"outcome": "amount", "forecast": "p", "kind": "point"},
        "--levels",
        "Quantiles",
    ),
    "weights": (
        "calibration",
        {"outcome": "y", "forecast": "p", "weight": "q"},
        "--weight",
        "weight=",
    ),
    "no pit": ("calibration", {"outcome": "y"}, "--pit", "pit="),
    "amounts": ("compare", PAIR | {"outcome": "amount"}, "--above", "above="),
    "where": ("compare", PAIR | {"where": "day"}, "--where must", "where must"),
    "sheet": ("compare", PAIR | {"sheet": "one"}, "--sheet is for", "sheet is for"),
}


def strings(value):
    """All the text in a document, apart from its keys."""
    if isinstance(value, dict | list):
        items = value.values() if isinstance(value, dict) else value
        return [text for item in items for text in strings(item)]
    return [value] if isinstance(value, str) else []


def without_markup(html):
    """The text of a report, without its style and without the call that made it."""
    return re.sub(r"<(style|pre)>.*?</\1>|<[^>]*>", " ", html, flags=re.S)


@pytest.fixture(autouse=True)
def _skip_drawing(monkeypatch):
    """Only the words of the reports are read here, and their pictures are slow to draw."""
    monkeypatch.setattr("betcast.report.markup.as_svg", lambda panel: b"")


@pytest.fixture
def from_command(tmp_path, capsys):
    """Everything that the command says: its text, its JSON and its report, or else its error."""

    def run(verb, table, options, extra=""):
        table.to_csv(source := tmp_path / "table.csv", index=False)
        words, report = [verb, str(source), *shlex.split(extra)], tmp_path / "report.html"
        for name, value in options.items():
            words += [f"--{name}", *(value if isinstance(value, list) else [str(value)])]
        if main(words if verb == "plan" else [*words, "--report", str(report)]):
            return [capsys.readouterr().err]
        texts = [capsys.readouterr().out]
        main([*words, "--json"])
        texts.append(" ".join(strings(json.loads(capsys.readouterr().out))))
        return texts if verb == "plan" else [*texts, without_markup(report.read_text("utf-8"))]

    return run


def from_python(verb, table, options):
    """Everything that a table function says, in each of its forms, or else its error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = FUNCTIONS[verb](table, **options)
        except ValueError as error:
            return [str(error)]
    pages = map(without_markup, (result.to_html(), result._repr_html_()))
    return [str(result), *pages, *strings(result.to_dict()), *(str(x.message) for x in caught)]


@pytest.mark.parametrize("name", CASES)
def test_the_command_names_flags_and_never_keywords(name, from_command):
    verb, options, expected, _ = CASES[name]
    texts = from_command(verb, TABLE, options)
    assert expected in texts[0]
    assert [KEYWORD.findall(text) for text in texts] == [[]] * len(texts)


@pytest.mark.parametrize("name", CASES)
def test_python_names_keywords_and_never_flags(name, tmp_path):
    verb, options, _, expected = CASES[name]
    TABLE.to_csv(source := tmp_path / "table.csv", index=False)
    texts = from_python(verb, source, options)
    assert expected in texts[0]
    assert not [text for text in texts if FLAG.search(text)]


@pytest.mark.parametrize(
    ("verb", "options", "extra", "expected"),
    [
        ("compare", PAIR, "--time week --merger lagged-average", "--merger pooled"),
        ("compare", POINTS, "--score absolute --alternative 1", "drop --alternative"),
        ("compare", PAIR, "--time day --wait 3", "--wait"),
        ("plan", POINTS, "", "--range"),
        ("plan", PAIR, "--time day --issued made --replications 5", "Power"),
    ],
)
def test_what_only_the_command_can_ask_for(verb, options, extra, expected, from_command):
    options = {name: value for name, value in options.items() if f"--{name}" not in extra}
    texts = from_command(verb, TABLE, options, extra)
    assert expected in texts[0]
    assert [KEYWORD.findall(text) for text in texts] == [[]] * len(texts)


@pytest.mark.parametrize("name", NAMES)
def test_a_column_keeps_its_name_in_a_warning(name, from_command):
    table, options = TABLE.assign(**{name: TABLE.y}), PAIR | {"challenger": name}
    for texts in from_command("compare", table, options), from_python("compare", table, options):
        printed = [line for line in texts[0].splitlines() if line.startswith("Warning")]
        assert any(name in line for line in printed)
        assert all(name in text for text in texts[:3])


@pytest.mark.parametrize("name", NAMES)
def test_a_column_keeps_its_name_in_an_error(name, from_command):
    table, options = TABLE.assign(**{name: TABLE.amount}), PAIR | {"challenger": name}
    for (error,) in from_command("compare", table, options), from_python("compare", table, options):
        assert repr(name) in error
