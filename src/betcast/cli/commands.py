"""`compare` and `rank`: call the library on a file, and return the text to print."""

import warnings
from argparse import Namespace
from collections.abc import Callable

import attrs

import betcast as bc
from betcast.cli import figures
from betcast.cli.documents import as_json
from betcast.cli.options import MERGERS, UsageError
from betcast.core.types import Column
from betcast.tables.request import Request

#: The library's remedies, in the command's terms.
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
_SETTINGS = ("score", "alpha", "outcome_range", "transform")


def _reworded(message: str) -> str:
    for words, option in _IN_OPTIONS.items():
        message = message.replace(words, option)
    if "PooledBankroll" in message:
        for name, merger in MERGERS.items():
            message = message.replace(type(merger).__name__, f"--merger {name}")
    return message


def _in_options(found: Column) -> Column:
    """A result, with the reasons that it gives in the command's terms."""
    if isinstance(found, bc.Groups):
        return attrs.evolve(found, groups=tuple(map(_in_options, found)))
    names = ("average_unavailable", "test_unavailable")
    reasons = {name: _reworded(x) for name in names if (x := getattr(found, name, None))}
    return attrs.evolve(found, result=attrs.evolve(found.result, **reasons))


def _report(options: Namespace, call: Callable[..., Column], **own: Column) -> str:
    if options.plot:
        figures.check(options.plot, [options.file, options.observed or ""])
    given = vars(options)
    roles = {role: given.get(role, role) for role in ("benchmark", "challenger")}
    odds = None if options.odds is None else [roles.get(x, x) for x in options.odds if x]
    names = [
        x for x in (*attrs.fields_dict(Request), *_SETTINGS) if x in given and x != "forecasts"
    ]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", bc.ValidityWarning)  # the report has them
            found = call(
                options.file, **({name: given[name] for name in names} | {"odds": odds} | own)
            )
    except ValueError as error:
        raise ValueError(_reworded(str(error))) from None
    found = attrs.evolve(_in_options(found), notes=(*found.notes, *options.overridden))
    if options.plot:
        figures.draw(found, options.plot)
    return as_json(found, options) if options.json else str(found)


def compare(options: Namespace) -> str:
    weight = options.alternative
    return _report(
        options,
        bc.compare_table,
        benchmark=options.benchmark,
        challenger=options.challenger,
        strategy=None if weight is None else bc.GROW(bc.ConvexAlternative(weight)),
        merger=MERGERS[options.merger],
        approximate=options.approximate,
    )


def rank(options: Namespace) -> str:
    names = options.forecasts
    if names is not None and len(set(names)) < max(2, len(names)):
        raise UsageError("--forecasts needs two or more columns, each named once")
    return _report(options, bc.rank_table, forecasts=names, null=options.null)
