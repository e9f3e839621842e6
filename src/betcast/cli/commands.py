"""`compare` and `rank`: read the file, call the library, and return the text to print."""

import inspect
import json
import math
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import attrs

import betcast as bc
from betcast.cli import figures
from betcast.cli.options import MERGERS, UsageError
from betcast.core.text import aligned, counted, noted, printable
from betcast.core.types import Column
from betcast.scores.names import DEFAULT_NAMES
from betcast.tables.dataset import Dataset, load
from betcast.tables.request import Request

_REASONS = {
    "no_forecast": "lacking a forecast",
    "no_outcome": "without an outcome",
    "condition_not_met": "where the condition does not hold",
}


_IN_OPTIONS = {
    "outcome_range=(low, high)": "--range LOW,HIGH",
    "outcome_range": "--range",
    "approximate=True": "--approximate",
    "transform is": "--transform is",
    "score must be a Score or one of": "--score must be one of",
    "plain numbers are taken for these, so wrap others in Categorical, Quantiles, Ensemble or "
    "Point": "for other forecasts pass --kind, --labels or --levels",
    "; a score of your own names its kinds in forecast_kinds": "",
    "use the default strategy, AGRAPA or FixedFraction": "drop --alternative",
    "use the default strategy, or GROW(BoundaryAlternative(w))": "drop --alternative",
}


def _request(options: Namespace, forecasts: list[str]) -> Request:
    if options.plot:
        figures.check(options.plot, options.file)
    roles = {role: getattr(options, role, role) for role in ("benchmark", "challenger")}
    odds = None if options.odds is None else [roles.get(x, x) for x in options.odds if x]
    settings: dict[str, Column] = vars(options) | {"forecasts": forecasts, "odds": odds}
    return Request(**{name: settings[name] for name in inspect.signature(Request).parameters})


def _reworded(message: str, data: Dataset) -> str:
    """A message of the library, with the file's rows and the command's options."""
    message = data.in_file_terms(message)
    for words, option in _IN_OPTIONS.items():
        message = message.replace(words, option)
    if "PooledBankroll" in message:
        for name, merger in MERGERS.items():
            message = message.replace(type(merger).__name__, f"--merger {name}")
    return message


@contextmanager
def _in_command_terms(data: Dataset) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(_reworded(str(error), data)) from None


def _account(options: Namespace, data: Dataset) -> str:
    """What was read, what was left out, and how time was counted."""
    reasons = [f"{count:,} {_REASONS[key]}" for key, count in data.left_out.items() if count]
    rows = f"{data.used:,} used, {data.read - data.used:,} left out"
    if options.issued:
        time = f"Issued at {printable(options.issued)}, settled at {printable(options.time)}."
    elif options.time:
        time = f"Sorted by {printable(options.time)}; lag {options.lag}, in steps of {data.step}."
    else:
        time = f"In the order of the file; lag {counted(options.lag, 'row')}."
    lines = [("Rows", f"{rows}{': ' if reasons else ''}{', '.join(reasons)}."), ("Time", time)]
    return aligned(lines + noted(data.notes))


def _json(
    options: Namespace, data: Dataset, results: dict[str, object], notes: Sequence[str]
) -> str:
    def strict(value: object) -> object:
        if isinstance(value, dict):
            return {key: strict(item) for key, item in value.items()}
        return None if isinstance(value, float) and not math.isfinite(value) else value

    shared = {
        "kind": data.kind,
        "score": options.score or DEFAULT_NAMES[data.kind],
        "transform": options.transform,
        "alpha": options.alpha,
        "lag": None if options.issued else options.lag,
        "step": data.step,
        "left_out": data.left_out,
        "notes": [*data.notes, *notes],
    }
    return json.dumps(strict(results | shared), indent=2, allow_nan=False)


def compare(options: Namespace) -> str:
    request = _request(options, [options.benchmark, options.challenger])
    data, weight = load(request), options.alternative
    names = request.name_of(options.benchmark), request.name_of(options.challenger)
    with _in_command_terms(data):
        result = bc.compare(
            **data.keywords,
            benchmark=data.forecasts[names[0]],
            challenger=data.forecasts[names[1]],
            score=options.score,
            alpha=options.alpha,
            strategy=None if weight is None else bc.GROW(bc.ConvexAlternative(weight)),
            merger=MERGERS[options.merger],
            names=names,
            outcome_range=options.outcome_range,
            transform=options.transform,
            approximate=options.approximate,
        )
    if reason := result.average_unavailable:
        result = attrs.evolve(result, average_unavailable=_reworded(reason, data))
    if reason := result.test_unavailable:
        result = attrs.evolve(result, test_unavailable=_reworded(reason, data))
    if options.plot:
        figures.draw_comparison(result, data, options.plot)
    if not options.json:
        return f"{_account(options, data)}\n{result}"
    evidence, average = result.evidence, result.average
    results: dict[str, object] = {
        "benchmark": names[0],
        "challenger": names[1],
        "hypothesis": evidence.hypothesis,
        "e_value": evidence.e_value,
        "log_e_value": evidence.log_e_value,
        "p_value": evidence.p_value,
        "interim_p_value": evidence.interim_p_value,
        "grade": evidence.grade,
        "n": result.n,
        "mean_score": {role: x if result.n else None for role, x in result.mean_score.items()},
        "average": None if average is None else attrs.asdict(average.final),
        "average_unavailable": result.average_unavailable,
        "test_unavailable": result.test_unavailable,
        "approximate": options.approximate,
    }
    return _json(options, data, results, result.notes)


def rank(options: Namespace) -> str:
    names = options.forecasts
    if len(set(names)) < max(2, len(names)):
        raise UsageError("--forecasts needs two or more columns, each named once")
    data = load(_request(options, names))
    with _in_command_terms(data):
        result = bc.model_confidence_set(
            **data.keywords,
            forecasts=data.forecasts,
            score=options.score,
            alpha=options.alpha,
            null=options.null,
            outcome_range=options.outcome_range,
            transform=options.transform,
        )
    if options.plot:
        figures.draw_ranking(result, data, options.plot)
    exits = result.eliminated_at
    if not options.json:
        moments = {name: data.moment(row) for name, row in exits.items()}
        return f"{_account(options, data)}\n\n{result.report(moments)}"
    results: dict[str, object] = {
        "null": result.null,
        "members": list(result.members),
        "eliminated_at": {
            name: {"row": int(data.rows[row]), "time": data.moment(row) if options.time else None}
            for name, row in exits.items()
        },
        "n": data.used,
        "mean_score": {
            name: x if result.n[name] else None for name, x in result.mean_score.items()
        },
    }
    return _json(options, data, results, result.notes)
