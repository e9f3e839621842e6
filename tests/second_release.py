"""Calls of release 4af6b47, on simulated rows and on the simulated files in `examples`.

`fixtures/release_4af6b47` holds what that release offered and computed. Running this file writes
it, so run it with that release alone.

Wording is not pinned. Neither are three figures that later releases correct: the approximate
interval with its decision, the interval on steps of more than 50 rows (none here has over 30), and
an estimate that lies outside its interval after a wait (none here does).
"""

import contextlib
import inspect
import io
import json
import shlex
import warnings
from functools import partial
from pathlib import Path

import attrs
import kinds
import naive
import numpy as np
import pandas as pd
import released_program as program

import betcast as bc
from betcast.cli import main
from betcast.cli.options import parser

FOLDER = Path(__file__).parent / "fixtures" / "release_4af6b47"
EXAMPLES = Path(__file__).parents[1] / "examples"
#: Stands in a fixture for a value that is not pinned.
ANY = "*"

# Names, options and keywords

RESULTS = program.RESULTS | {"Calibration", "Detection", "Groups", "Rate", "Result", "TableResult"}


def is_simple(value):
    if isinstance(value, tuple):
        return all(map(is_simple, value))
    return isinstance(value, int | float | str | None)


def parameters(function):
    """Each parameter's name and kind, whether it is required, and its default if that is simple."""
    signature = inspect.signature(function).parameters
    return [
        [*x, plain(default)] if is_simple(default := signature[x[0]].default) else x
        for x in program.parameters(function)
    ]


def surface():
    """Every public name, less the members that a warning has from Python."""
    names = program.surface(parameters, RESULTS | {"ChangeMonitor", "ValidityWarning"})
    return {name: x for name, x in names.items() if not name.startswith("ValidityWarning.")}


def flags():
    """Each option of each command: how it is given, whether it must be, its default and choices."""
    (commands,) = (x.choices for x in parser()._actions if x.dest == "command")
    return {
        f"{name} {flag}": [x.nargs, x.required, x.default, sorted(x.choices or ())]
        for name, command in {"betcast": parser(), **commands}.items()
        for x in command._actions
        for flag in x.option_strings
    }


def table_keywords():
    """The keywords that each table function takes as `**options`, with their defaults."""
    from betcast.tables.calls import _DATA
    from betcast.tables.request import Request

    reading = {x.name: x.default for x in attrs.fields(Request)}
    analyses = {
        "compare_table": bc.compare,
        "rank_table": bc.model_confidence_set,
        "calibration_table": bc.calibration,
    }
    found = {}
    for name, analysis in analyses.items():
        settings = {x.name: x.default for x in inspect.signature(analysis).parameters.values()}
        taken = _DATA | inspect.signature(getattr(bc, name)).parameters.keys()
        found[name] = {key: x for key, x in (settings | reading).items() if key not in taken}
    return plain(found)


# Simulated forecasts and schedules

N = 240
ROW = np.arange(N)
RNG = np.random.default_rng(4)
YES_NO = naive.rows(5, N)
CLASSES, QUANTILES, ENSEMBLE, POINT = (kinds.rows(kind, N, seed=6) for kind in kinds.KINDS)
LOSSES = {"benchmark": RNG.uniform(0.2, 1, N), "challenger": RNG.uniform(0, 0.7, N)}
WEIGHTS, CONDITION, PIT = RNG.integers(4, size=N) / 2, RNG.random(N) < 0.7, RNG.beta(1.5, 1, N)
SERIES = {role: np.column_stack([x, naive.rows(7, N)[role]]) for role, x in YES_NO.items()}

#: Keywords of `compare`, or without outcomes of `compare_losses`.
FORECASTS = {
    "yes/no": YES_NO,
    "yes/no, log": YES_NO | {"score": "log"},
    "yes/no, spherical, condition": YES_NO | {"score": "spherical", "condition": CONDITION},
    "yes/no, all scores": YES_NO | {"score": "all"},
    "yes/no, weights, margin": YES_NO | {"weights": WEIGHTS, "margin": 0.3, "alpha": 0.1},
    "yes/no, two series": SERIES,
    "classes": CLASSES,
    "classes, rps": CLASSES | {"score": "rps"},
    "quantiles": QUANTILES,
    "quantiles, log1p": QUANTILES | {"transform": "log1p"},
    "ensemble": ENSEMBLE,
    "point": POINT,
    "point, squared, range": POINT | {"score": "squared", "outcome_range": (-1, 6)},
    "losses": LOSSES | {"bound": 1},
}
#: Further settings, which run on one schedule.
SETTINGS = {
    "yes/no, covariates": YES_NO | {"covariates": {"x": PIT}},
    "yes/no, elementary": YES_NO | {"score": bc.Elementary(0.4)},
    "yes/no, lagged average": YES_NO | {"merger": bc.LaggedAverage()},
    "classes, log": CLASSES | {"score": "log"},
    "classes, spherical": CLASSES | {"score": "spherical"},
    "quantiles, pinball": QUANTILES | {"score": bc.Pinball(0.75)},
    "quantiles, interval score": QUANTILES | {"score": bc.IntervalScore(0.9)},
    "quantiles, absolute": QUANTILES | {"score": "absolute"},
    "quantiles, range, weights": QUANTILES | {"outcome_range": (-1, 6), "weights": WEIGHTS},
    "point against ensemble": ENSEMBLE | {"benchmark": POINT["benchmark"]},
    "point, pinball": POINT | {"score": bc.Pinball(0.1)},
    "losses, a bound for each row": LOSSES | {"bound": 1 + WEIGHTS},
    "losses, reversed": {role: 1 - x for role, x in LOSSES.items()} | {"bound": 1},
}

START = np.datetime64("2021-03-01")
ISSUED = START + ROW // 2
RESOLVED = ISSUED + RNG.geometric(0.4, N)
IS_OPEN = RNG.random(N) < 0.03
TIMES = {"issued": ISSUED, "resolved": RESOLVED}
OPEN = TIMES | {"resolved": np.where(IS_OPEN, np.datetime64("NaT"), RESOLVED)}
SCHEDULES = {
    "lag 1": {},
    "lag 3": {"lag": 3},
    "steps with gaps": {"steps": RNG.integers(1, 4, N).cumsum(), "lag": 3},
    "shared steps": {"steps": np.sort(RNG.integers(60, size=N)), "lag": 2},
    "steps of 30 rows": {"steps": ROW // 30},
    "dates": {"steps": START + ROW + ROW // 5 * 2, "lag": 2},
    "overtaking": TIMES,
    "open rows": OPEN,
    "event": {"event": ROW // 3},
    "wait": OPEN | {"wait": "6 days"},
    "independent weeks": OPEN | {"wait": "9 days", "independent": "week"},
    "independent rows": OPEN | {"wait": "9 days", "independent": "rows"},
    "as of": TIMES | {"as_of": "2021-06-10"},
    "deadline in rows": {"lag": 2, "deadline": 200},
    "deadline at a date": TIMES | {"deadline": "2021-06-15"},
    "deadline at the end": {"deadline": "end"},
}


def on_schedule(data, schedule):
    """The keywords of both. A row that is still open has no outcome."""
    keywords = data | SCHEDULES[schedule]
    if keywords.get("resolved") is OPEN["resolved"]:
        for name in LOSSES if "bound" in data else data.keys() & {"outcomes", "pit"}:
            keywords[name] = keywords[name].copy()
            keywords[name][IS_OPEN] = np.nan
    return keywords


# What is recorded of a result

PROSE = {"notes", "warnings", "hypothesis", "measure", "test"}
REASONS = {"average_unavailable", "test_unavailable"}
APPROXIMATED = ("decision", "more_rows", "estimate", "lower", "upper")


def plain(value):
    """In the types of JSON."""
    if attrs.has(type(value)):
        value = attrs.asdict(value)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(x) for key, x in value.items()}
    if isinstance(value, list | tuple):
        return [plain(x) for x in value]
    return value if is_simple(value) else str(value)


def pinned(value, approximate=False):
    """A document without its prose and its approximate figures. Their keys remain."""
    if isinstance(value, list):
        return [pinned(x, approximate) for x in value]
    if not isinstance(value, dict):
        return value
    approximate = approximate or value.get("approximate") is True
    found = {key: pinned(x, approximate) for key, x in value.items()}
    for key, x in value.items():
        if key in PROSE or (approximate and key.endswith(APPROXIMATED)):
            found[key] = ANY
        elif key in REASONS and isinstance(x, str):
            found[key] = "a reason"
    return found


def points(path):
    """Two points within a path."""
    return np.asarray(path)[[len(path) // 3, 2 * len(path) // 3]]


def evidence_figures(evidence):
    tests = [evidence.log_e_value, evidence.p_value, evidence.interim_p_value]
    return {"test": [*tests, evidence.n_bets], "path": points(evidence.log_path)}


def comparison_figures(result):
    average = result.average
    return evidence_figures(result.evidence) | {
        "final": attrs.astuple(average.final),
        "interim": attrs.astuple(average.interim),
        "bounds": [points(x) for x in (average.estimate, average.lower, average.upper)],
        "answer": [result.decision, result.more_rows, result.rejected],
        "means": [*result.mean_score.values(), result.n, result.n_open],
    }


def document(make):
    """A result's `to_dict`, and the columns of its frame with their last values."""
    result = make()
    figures, frame = result.to_dict(), result.to_frame()
    assert result.to_frame("polars").columns == list(frame)
    last = frame.astype(object).where(frame.notna(), None).iloc[-1].to_dict()
    approximate = figures.get("approximate") is True
    return {"dict": pinned(figures), "frame": pinned(plain(last), approximate)}


# Analyses


def compare(data, schedule):
    analysis = bc.compare if "outcomes" in data else bc.compare_losses
    return comparison_figures(analysis(**on_schedule(data, schedule)))


def climatology(kind, schedule):
    """Climatology is a benchmark of tables alone, so the rows and their times become one."""
    if kind == "binary":
        outcomes, values = YES_NO["outcomes"], YES_NO["challenger"]
    else:
        outcomes, _, values = kinds.arrays(kind, N, seed=6)
    forecasts = {f"q{k}": x for k, x in enumerate(values.reshape(N, -1).T)}
    options = on_schedule({"outcomes": outcomes}, schedule)
    table = forecasts | {"y": [None if pd.isna(y) else y for y in options.pop("outcomes").tolist()]}
    columns = {"steps": "time", "resolved": "time", "issued": "issued", "event": "event"}
    for keyword, option in columns.items():
        if keyword in options:
            table[option], options[option] = options.pop(keyword).tolist(), option
    implied = {"categorical": {"labels": kinds.LABELS}, "quantile": {"levels": kinds.LEVELS}}
    options |= implied.get(kind, {"kind": kind})
    result = bc.compare_table(
        table, outcome="y", benchmark="climatology", challenger=list(forecasts), **options
    )
    return comparison_figures(result)


def feed(monitor, data, times):
    """Give a monitor each day's outcomes and then its forecasts, and yield after each day."""
    is_void = pd.isna(data["outcomes"])
    for day in np.arange(START, RESOLVED.max() + 1):
        is_due = times["resolved"] == day
        for row in np.flatnonzero(is_due & is_void).tolist():
            monitor.void(row, at=day)
        if rows := np.flatnonzero(is_due & ~is_void).tolist():
            monitor.resolve_many(rows, data["outcomes"][rows], at=day)
        if rows := np.flatnonzero(times["issued"] == day).tolist():
            roles = data.keys() - {"outcomes"}
            monitor.forecast_many(rows, **{role: data[role][rows] for role in roles}, at=day)
        monitor.advance(day)
        yield


def live(data, schedule):
    times = SCHEDULES[schedule]
    settings = {key: x for key, x in times.items() if key not in TIMES}
    monitor = bc.BettingProcess().monitor(**settings)
    path = [monitor.log_e_value for _ in feed(monitor, data, times)]
    return {
        "test": [monitor.log_e_value, monitor.p_value, monitor.n_bets],
        "path": points(path),
        "final": attrs.astuple(monitor.average()),
        "answer": [monitor.decision, monitor.rejected, len(monitor.open_keys)],
        "means": list(monitor.result().mean_score.values()),
    }


def row_by_row(data, lag):
    monitor = bc.BettingProcess().monitor(lag=lag, history=20)
    kinds.feed(monitor, data, naive.lagged(N, lag))
    return monitor


def benchmark_alone(data):
    return {"outcomes": data["outcomes"], "forecast": data["benchmark"]}


def calibration(data, schedule):
    result = bc.calibration(**on_schedule(data, schedule))
    biases = [result.bias] if isinstance(result.bias, bc.Interval) else result.bias.values()
    intervals = [attrs.astuple(x) for x in biases]
    return evidence_figures(result.evidence) | {"bias": intervals, "errs": result.errs}


def model_set(data, null, schedule):
    keywords = on_schedule(data, schedule)
    p, q = keywords.pop("benchmark"), keywords.pop("challenger")
    forecasts = {"p": p, "q": q, "shuffled": q[ROW[::-1]]}
    return bc.model_confidence_set(**keywords, forecasts=forecasts, null=null)


def model_set_figures(*case):
    result = model_set(*case)
    return {
        "members": [result.members, result.interim_members, list(result.eliminated_at.items())],
        "paths": [path[[len(path) // 2, -1]] for path in result.log_path.values()],
    }


def plan(kind, schedule):
    data = naive.rows(5, N, gaps=False) if kind == "binary" else kinds.rows(kind, N, gaps=False)
    p, q = data["benchmark"], data["challenger"]
    settings = {"truth": q, "horizon": 200, "replications": 12, "seed": 1}
    return bc.plan(benchmark=p, challenger=q, **settings, **SCHEDULES[schedule])


def plan_figures(*case):
    result = plan(*case)
    return {"rows": result.rows_needed, "time": result.time_needed}


def detector(data):
    null = bc.Calibrated() if "forecast" in data else bc.ScoreDominance()
    return bc.ChangeDetector(bc.BettingProcess(null=null), run_length=200, window=50)


def change(data, schedule):
    result = detector(data).run(**on_schedule(data, schedule))
    return [result.alarm_at, result.change_at, *points(result.log_path), result.log_path[-1]]


def live_change(data, schedule):
    times = SCHEDULES[schedule]
    monitor = detector(data).monitor(wait=times.get("wait"))
    path = [monitor.log_statistic for _ in feed(monitor, data, times)]
    return [monitor.alarmed, monitor.alarm_at, monitor.change_at, *points(path), path[-1]]


def crossed(title, function, inputs, schedules):
    return {
        f"{title}: {name}; {schedule}": partial(function, data, schedule)
        for name, data in inputs.items()
        for schedule in schedules
    }


KINDS = {name: FORECASTS[name] for name in ("yes/no", "classes", "quantiles", "ensemble", "point")}
KIND_NAMES = {kind: kind for kind in ("binary", "categorical", "quantile", "ensemble")}
SINGLE = {name: benchmark_alone(x) for name, x in KINDS.items() if name != "point"}
WATCHED = {"yes/no": YES_NO, "quantiles": QUANTILES, "calibration": SINGLE["yes/no"]}
LIVE = ["overtaking", "open rows", "wait", "independent weeks", "independent rows"]
MAIN = ["lag 1", "lag 3", "shared steps", "overtaking", "wait", "independent weeks"]

FIGURES = {
    **crossed("compare", compare, FORECASTS, SCHEDULES),
    **crossed("compare", compare, SETTINGS, ["lag 3"]),
    **crossed("climatology", climatology, {"binary": "binary"}, SCHEDULES),
    **crossed("climatology", climatology, {x: x for x in kinds.KINDS}, ["lag 3", "wait"]),
    **crossed("monitor", live, KINDS, [*LIVE, "deadline at a date"]),
    **crossed("calibration", calibration, SINGLE | {"pit": {"pit": PIT}}, MAIN),
    **crossed("calibration", calibration, {"yes/no": SINGLE["yes/no"]}, SCHEDULES),
    **crossed("average set", lambda x, y: model_set_figures(x, "average", y), KINDS, MAIN),
    **crossed("dominance set", lambda x, y: model_set_figures(x, "dominance", y), KINDS, MAIN),
    **crossed("plan", plan_figures, KIND_NAMES, ["lag 3", "overtaking"]),
    **crossed("plan", plan_figures, {"binary": "binary"}, [*MAIN, "deadline in rows"]),
    **crossed("change", change, WATCHED, MAIN[:-1]),
    **crossed("change monitor", live_change, WATCHED, ["overtaking", "wait"]),
}

# Documents and commands

RAIN, DEMAND, MATCHES, HUB, OBSERVED = (
    EXAMPLES / f"simulated_{name}.csv"
    for name in ("rain", "demand", "matches", "hub", "hub_outcomes")
)
BY_DATE = {"time": "date", "outcome": "rain", "lag": 2}
MODELS = {"benchmark": "baseline", "challenger": "ensemble"}
SQUARED = POINT | {"score": "squared"}
#: The least that each table function needs to read the rain file.
TABLE_CALLS = {
    "compare_table": {"outcome": "rain", "benchmark": "climate", "challenger": "new_model"},
    "rank_table": {"outcome": "rain", "forecasts": ["climate", "old_model", "new_model"]},
    "calibration_table": {"outcome": "rain", "forecast": "old_model", "name": "old"},
}
MAKERS = {
    "comparison": lambda: bc.compare(**YES_NO, **TIMES),
    "comparison, two series": lambda: bc.compare(**SERIES),
    "comparison, no bound": lambda: bc.compare(**SQUARED),
    "comparison, approximate": lambda: bc.compare(**SQUARED, approximate=True),
    "losses, approximate": lambda: bc.compare_losses(**LOSSES, approximate=True),
    "evidence": lambda: bc.BettingProcess(stopping=bc.Threshold(0.05)).run(**YES_NO, lag=2),
    "evidence of a mean": lambda: bc.BettingProcess(null=bc.MeanAtMost(0.5, 0)).run(outcomes=PIT),
    "sequence": lambda: bc.confidence_sequence(**QUANTILES, lag=2),
    "sequence, approximate": lambda: bc.confidence_sequence(**SQUARED, approximate=True),
    **{f"calibration, {name}": partial(bc.calibration, **x) for name, x in SINGLE.items()},
    "model set": partial(model_set, YES_NO, "dominance", "dates"),
    "plan": partial(plan, "binary", "overtaking"),
    "detection": lambda: detector(YES_NO).run(**YES_NO),
    "monitor": partial(row_by_row, YES_NO, 3),
    "monitor, ensemble": partial(row_by_row, ENSEMBLE, 1),
    "classical": lambda: bc.classical.diebold_mariano(**YES_NO, lag=2),
    "rate": lambda: bc.simulate.rejection_rate(
        bc.BettingProcess(),
        partial(bc.simulate.uniform_forecasts, 60, 0.9),
        replications=20,
        seed=1,
    ),
    **{x: partial(getattr(bc, x), RAIN, **BY_DATE | own) for x, own in TABLE_CALLS.items()},
    "compare_table, by": lambda: bc.compare_table(HUB, observed=OBSERVED, **MODELS, by="horizon"),
    "rank_table, by": lambda: bc.rank_table(HUB, observed=OBSERVED, by="horizon"),
    "calibration_table, by": lambda: bc.calibration_table(
        HUB, observed=OBSERVED, forecast="baseline", by="horizon"
    ),
}

#: What the first word after a command's name stands for.
FILES = {
    "rain": [RAIN, "--time", "date", "--outcome", "rain", "--lag", "2"],
    "undated": [RAIN, "--outcome", "rain"],
    "pit": [RAIN],
    "demand": [DEMAND, "--time", "week", "--outcome", "demand"],
    "matches": [MATCHES, "--time", "matchday", "--outcome", "result", "--labels", "H,D,A"],
    "hub": [HUB, "--observed", OBSERVED],
}
POINTS = "--kind point --score squared --benchmark old_50 --challenger new_50"
COMMANDS = [
    "compare rain --benchmark climatology --challenger new_model --deadline 2022-06-30",
    "compare rain --benchmark old_model --challenger new_model --alternative 0.75 --score log"
    " --merger lagged-average --weight climate --where date>=2022-01-01 --delay 1",
    "compare matches --benchmark old_H,old_D,old_A --challenger new_H,new_D,new_A --odds=benchmark",
    "compare demand --kind ensemble --benchmark old_50 --challenger m1..m8",
    f"compare demand {POINTS} --range 0,400",
    f"compare demand {POINTS} --approximate",
    "compare hub --benchmark baseline --challenger ensemble --transform log1p",
    "compare hub --benchmark baseline --challenger ensemble --by horizon",
    "rank rain --forecasts climate old_model new_model --null dominance",
    "rank hub --by horizon",
    "calibration rain --forecast old_model --alternative too-high",
    "calibration pit --pit new_model",
    "calibration hub --forecast ensemble --by horizon",
    "plan rain --benchmark old_model --challenger new_model --horizon 400 --deadline end"
    " --replications 20",
]
GATES = [
    "compare rain --benchmark climate --challenger new_model --gate",
    "compare rain --benchmark climate --challenger no_such_column --gate",
    "compare rain --benchmark climate --gate",
    "compare rain --benchmark old_model --challenger new_model --where date<2021-03-01 --gate",
    "compare rain --benchmark new_model --challenger climate --gate",
    "compare rain --benchmark new_model --challenger climate",
    "compare rain --benchmark old_model --challenger new_model --where date<2021-07-01 --margin 0.2"
    " --gate",
    "compare undated --benchmark climate --challenger rain --gate",
    "compare undated --benchmark climate --challenger rain --gate --accept-warnings",
    "compare hub --benchmark baseline --challenger ensemble --by horizon --gate",
]


def run(line):
    """The exit status of a command, and what it printed."""
    verb, file, *options = shlex.split(line)
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        status = main([verb, *map(str, FILES[file]), *options])
    return status, printed.getvalue()


def printed_json(line):
    status, text = run(f"{line} --json")
    assert status == 0
    return pinned(json.loads(text))


#: For each fixture, a function for each of its cases.
CASES = {
    "figures": FIGURES,
    "documents": {name: partial(document, make) for name, make in MAKERS.items()},
    "commands": {line: partial(printed_json, line) for line in COMMANDS},
    "statuses": {line: lambda line=line: run(line)[0] for line in GATES},
}


def compute(case):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bc.ValidityWarning)
        return plain(case())


def rounded(value):
    """With 11 significant digits, which keeps the fixtures small."""
    text = json.dumps(value)
    return json.loads(text, parse_float=lambda x: float(f"{float(x):.11g}"))


if __name__ == "__main__":
    fixtures = {"surface": surface(), "flags": flags(), "table_keywords": table_keywords()}
    for name, cases in CASES.items():
        fixtures[name] = {key: rounded(compute(case)) for key, case in cases.items()}
    FOLDER.mkdir(exist_ok=True)
    for name, content in fixtures.items():
        program.write(FOLDER / f"{name}.json", content, separators=(",", ":"))
