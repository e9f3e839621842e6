"""The commands. Each turns its options into a call of the library, and renders the result."""

import json
import warnings
from argparse import Namespace
from collections.abc import Callable
from typing import Any, TypeVar

import attrs

import betcast as bc
from betcast.cli import outputs
from betcast.cli.arguments import UsageError
from betcast.cli.options import MERGERS
from betcast.core import progress
from betcast.forecasts.registry import KINDS
from betcast.results.base import Answered, as_dict, as_text
from betcast.tables.calls import plan_table

R = TypeVar("R", bound=bc.Result)

#: The options that the command acts on itself. All others are keywords of the table functions.
_OWN = {
    *("command", "typed", "seen", "notes", "files", "explain"),
    *("json", "plot", "report", "gate", "accept_warnings"),
}


def run(options: Namespace) -> tuple[str, int]:
    """Run the command that the options name. Return the text to print, and the exit status."""
    with progress.task("working"), warnings.catch_warnings():
        warnings.simplefilter("ignore", bc.ValidityWarning)  # the printed result has them
        if options.command == "plan":
            return _plan(options), 0
        result = _ANALYSES[options.command](options)
        outputs.write(result, options)
        text = _as_json(result, options) if options.json else as_text(result, "command")
        return text, outputs.status(result, options)


def _call(function: Callable[..., R], options: Namespace, **converted: object) -> R:
    """Call a table function with the options, of which some have been `converted` for it."""
    outputs.check(options)
    keywords = {name: value for name, value in vars(options).items() if name not in _OWN}
    if options.odds is not None:  # a role, such as benchmark, stands for its column
        roles = {role: keywords.get(role, role) for role in ("benchmark", "challenger", "forecast")}
        keywords["odds"] = [roles.get(name, name) for name in options.odds if name]
    table = options.files if len(options.files) > 1 else options.files[0]
    result: Any = function(table, **keywords | converted)
    notes, call = (*result.notes, *options.notes), outputs.as_typed(options.typed)
    finished: R = attrs.evolve(result, notes=notes, call=call)
    return finished


def _as_json(result: Answered, options: Namespace) -> str:
    """The result's own keys, and the settings that it does not keep."""
    document = as_dict(result.document(), "command")
    for group in document.get("groups", [document]) if "score" in options else ():
        when = options.deadline
        group["score"] = options.score or KINDS[group["kind"]].default_score
        group["transform"], group["approximate"] = options.transform, options.approximate
        group["deadline"] = when if isinstance(when, int | None) else str(when)
    return json.dumps(document, indent=2, allow_nan=False)


def _compare(options: Namespace) -> Answered:
    if options.accept_warnings and not options.gate:
        raise UsageError("--accept-warnings goes with --gate")
    weight = vars(options).pop("alternative")
    strategy = None if weight is None else bc.GROW(bc.ConvexAlternative(weight))
    return _call(bc.compare_table, options, strategy=strategy, merger=MERGERS[options.merger])


def _rank(options: Namespace) -> Answered:
    names = options.forecasts
    if names is not None and len(set(names)) < max(2, len(names)):
        raise UsageError("--forecasts needs two or more columns, each named once")
    return _call(bc.rank_table, options)


def _calibration(options: Namespace) -> Answered:
    return _call(bc.calibration_table, options)


def _plan(options: Namespace) -> str:
    if options.by or options.event or options.weight or options.as_of:
        raise ValueError("a plan takes none of --by, --event, --weight and --as-of; drop it")
    if options.cluster:
        raise ValueError("a plan draws each outcome on its own, so it takes no --cluster; drop it")
    plan = _call(plan_table, options)
    # Of all that a plan prints, only its notes can name an argument.
    notes = tuple(note.worded_for("command") for note in plan.diagnostics)
    plan = attrs.evolve(plan, notes=notes)
    return json.dumps(plan.to_dict(), indent=2, allow_nan=False) if options.json else str(plan)


_ANALYSES = {"compare": _compare, "rank": _rank, "calibration": _calibration}
