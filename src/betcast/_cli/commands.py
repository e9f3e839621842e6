"""`compare` and `rank`: read the file, call the library, and return the text to print."""

import json
import math
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import attrs

import betcast as bc
from betcast._base.text import counted, printable
from betcast._cli import figures
from betcast._cli.options import MERGERS, UsageError
from betcast._files.dataset import Dataset, Request, load
from betcast._processes.evidence import aligned

_REASONS = {
    "no_forecast": "lacking a forecast",
    "no_outcome": "without an outcome",
    "condition_not_met": "where the condition does not hold",
}


def _load(options: Namespace, forecasts: list[str]) -> Dataset:
    if options.plot:
        figures.check(options.plot, options.file)
    settings: dict[str, Any] = vars(options) | {"forecasts": forecasts}
    return load(Request(**{name: settings[name] for name in attrs.fields_dict(Request)}))


@contextmanager
def _in_command_terms(data: Dataset) -> Iterator[None]:
    """Reword the library's errors with the file's rows and the command's options."""
    try:
        yield
    except ValueError as error:
        message = data.in_file_terms(str(error))
        if "PooledBankroll" in message:
            for name, merger in MERGERS.items():
                message = message.replace(type(merger).__name__, f"--merger {name}")
        raise ValueError(message) from None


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
    return aligned(lines + [("Note", note) for note in data.notes])


def _json(options: Namespace, data: Dataset, results: dict[str, Any]) -> str:
    def strict(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: strict(item) for key, item in value.items()}
        return None if isinstance(value, float) and not math.isfinite(value) else value

    shared = {
        "score": options.score,
        "alpha": options.alpha,
        "lag": None if options.issued else options.lag,
        "step": data.step,
        "left_out": data.left_out,
        "notes": data.notes,
    }
    return json.dumps(strict(results | shared), indent=2, allow_nan=False)


def compare(options: Namespace) -> str:
    names = (options.benchmark, options.challenger)
    data, weight = _load(options, list(names)), options.alternative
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
        )
    if reason := result.average_unavailable:
        result = attrs.evolve(result, average_unavailable=data.in_file_terms(reason))
    if options.plot:
        figures.draw_comparison(result, data, options.plot)
    if not options.json:
        return f"{_account(options, data)}\n{result}"
    evidence, average = result.evidence, result.average
    results = {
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
    }
    return _json(options, data, results)


def rank(options: Namespace) -> str:
    names = options.forecasts
    if len(set(names)) < max(2, len(names)):
        raise UsageError("--forecasts needs two or more columns, each named once")
    data = _load(options, names)
    with _in_command_terms(data):
        result = bc.model_confidence_set(
            **data.keywords,
            forecasts=data.forecasts,
            score=options.score,
            alpha=options.alpha,
            null=options.null,
        )
    if options.plot:
        figures.draw_ranking(result, data, options.plot)
    exits = result.eliminated_at
    if not options.json:
        moments = {name: data.moment(row) for name, row in exits.items()}
        return f"{_account(options, data)}\n\n{result._report(moments)}"
    results = {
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
    return _json(options, data, results)
