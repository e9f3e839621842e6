"""The commands: call the library on a file, and return its result."""

import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import attrs

import betcast as bc
from betcast.cli import outputs
from betcast.cli.arguments import UsageError
from betcast.cli.documents import as_json
from betcast.cli.options import MERGERS
from betcast.core import progress
from betcast.core.messages import as_message
from betcast.core.types import Column
from betcast.diagnostics.base import Doubt, is_warning
from betcast.tables.planning import plan_table
from betcast.tables.request import Request

#: The library's remedies, in the command's terms.
_IN_OPTIONS = {
    "pass it as Quantiles with its level": "pass its level with --levels",
    "independent= and wait=, with issued and resolved": "--independent and --wait, with --issued",
    "wait, independent and as_of go with issued and resolved": "--wait and --independent go with "
    "--issued and --time",
    "pass today as as_of": "pass today as --as-of",
    "independent needs wait": "--independent needs --wait",
    "truth must give a law for each real outcome: pass Quantiles (which can come from a SciPy "
    "distribution) or an Ensemble to draw from": "point forecasts give no law to draw outcomes "
    "from; plan with quantiles or ensembles, or in Python",
    "outcome_range=(low, high)": "--range LOW,HIGH",
    "outcome_range": "--range",
    "approximate=True": "--approximate",
    "leave the null at that": "drop --null dominance",
    "transform is": "--transform is",
    "score must be a Score or one of": "--score must be one of",
    "plain numbers are taken for these, so wrap others in Categorical, Quantiles, Ensemble or "
    "Point": "for other forecasts pass --kind, --labels or --levels",
    "; a score of your own names its kinds in forecast_kinds": "",
    "use the default strategy, AGRAPA or FixedFraction": "drop --alternative",
    "use the default strategy, or GROW(BoundaryAlternative(w))": "drop --alternative",
}
_SETTINGS = ("score", "alpha", "outcome_range", "transform", "wait", "independent")


def _reworded(message: str) -> str:
    for words, option in _IN_OPTIONS.items():
        message = message.replace(words, option)
    if "PooledBankroll" in message:
        for name, merger in MERGERS.items():
            message = message.replace(type(merger).__name__, f"--merger {name}")
    return message


def _renoted(note: str) -> str:
    text = _reworded(as_message(note).worded_for("command"))
    return Doubt(text) if is_warning(note) else text


def _in_options(found: Column) -> Column:
    """A result, with the reasons that it gives in the command's terms."""
    if isinstance(found, bc.Groups):
        return attrs.evolve(found, groups=tuple(map(_in_options, found)))
    names = ("average_unavailable", "test_unavailable")
    reasons = {name: _reworded(x) for name in names if (x := getattr(found, name, None))}
    return attrs.evolve(
        found, result=attrs.evolve(found.result, **reasons), notes=tuple(map(_renoted, found.notes))
    )


def _reading(options: Namespace) -> dict[str, Column]:
    """The options that say how to read the table."""
    given = vars(options)
    roles = {role: given.get(role, role) for role in ("benchmark", "challenger", "forecast")}
    odds = None if options.odds is None else [roles.get(x, x) for x in options.odds if x]
    names = attrs.fields_dict(Request).keys() & given.keys() - {"forecasts"}
    return {name: given[name] for name in names} | {"odds": odds}


@contextmanager
def _in_command_terms() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", bc.ValidityWarning)  # the report has them
            yield
    except ValueError as error:
        raise ValueError(_reworded(as_message(error).worded_for("command"))) from None


def _finished(found: Column, options: Namespace) -> Column:
    notes = (*map(_renoted, found.notes), *options.overridden)
    return attrs.evolve(found, notes=notes, call=outputs.as_typed(options.typed))


def _report(options: Namespace, call: Callable[..., Column], **own: Column) -> bc.Result:
    outputs.check(options)
    settings = {name: getattr(options, name) for name in _SETTINGS if name in options}
    with _in_command_terms():
        found = _in_options(call(options.file, **_reading(options), **settings, **own))
        finished: bc.Result = _finished(found, options)
        outputs.write(finished, options)
    return finished


def run(options: Namespace) -> tuple[str, int]:
    """The text to print, and the exit status."""
    with progress.task("working"):
        found = _COMMANDS[options.command](options)
        return as_json(found, options) if options.json else str(found), outputs.status(
            found, options
        )


def compare(options: Namespace) -> bc.Result:
    if options.accept_warnings and not options.gate:
        raise UsageError("--accept-warnings goes with --gate")
    weight = options.alternative
    return _report(
        options,
        bc.compare_table,
        benchmark=options.benchmark,
        challenger=options.challenger,
        strategy=None if weight is None else bc.GROW(bc.ConvexAlternative(weight)),
        merger=MERGERS[options.merger],
        approximate=options.approximate,
        deadline=options.deadline,
        margin=options.margin,
    )


def rank(options: Namespace) -> bc.Result:
    names = options.forecasts
    if names is not None and len(set(names)) < max(2, len(names)):
        raise UsageError("--forecasts needs two or more columns, each named once")
    own = {name: getattr(options, name) for name in ("null", "approximate", "deadline")}
    return _report(options, bc.rank_table, forecasts=names, **own)


def calibration(options: Namespace) -> bc.Result:
    names = ("forecast", "pit", "alternative", "deadline")
    return _report(options, bc.calibration_table, **{x: getattr(options, x) for x in names})


def plan(options: Namespace) -> bc.Result:
    names = [options.benchmark, options.challenger, options.truth or options.challenger]
    wanted = (
        "horizon",
        "alpha",
        "replications",
        "seed",
        "deadline",
        "wait",
        "independent",
        "approximate",
    )
    with _in_command_terms():
        null = bc.ScoreDominance(
            options.score, outcome_range=options.outcome_range, transform=options.transform
        )
        request = Request(table=options.file, forecasts=names, **_reading(options))
        found = plan_table(request, null, {name: getattr(options, name) for name in wanted})
    finished: bc.Result = _finished(found, options)
    return finished


_COMMANDS = {one.__name__: one for one in (compare, rank, calibration, plan)}
