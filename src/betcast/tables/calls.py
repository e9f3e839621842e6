"""The analyses that read their data straight from a table. They need the extra `cli`."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, overload

import attrs
import numpy as np

from betcast.analyses.calibration import Calibration, calibration
from betcast.analyses.comparison import compare
from betcast.analyses.model_set import model_confidence_set
from betcast.analyses.planning import Plan, plan
from betcast.core import checks, progress
from betcast.core.extras import require
from betcast.core.messages import InputError, Message, as_message
from betcast.core.types import Column, Range, ScoreName, Transform
from betcast.diagnostics.base import ValidityWarning, emit_warnings
from betcast.diagnostics.results import SUPPOSED_TRUTH
from betcast.hypotheses.dominance import ScoreDominance
from betcast.inputs.keywords import without_none
from betcast.processes.betting import BettingProcess
from betcast.results.base import Result
from betcast.results.calls import recorded
from betcast.results.comparison import Comparison
from betcast.results.model_set import ModelConfidenceSet
from betcast.results.timeline import Timeline
from betcast.scores.base import Score
from betcast.tables.groups import Groups
from betcast.tables.reading import Reading
from betcast.tables.request import Request
from betcast.tables.results import R, TableResult
from betcast.timing.wait_policy import WaitPolicy

if TYPE_CHECKING:
    from betcast.tables.dataset import Dataset
    from betcast.tables.loading import Loaded

#: The name of a column, or the names of several.
Names: TypeAlias = str | Sequence[str]

#: The keywords of the analyses that the table supplies, so that a caller may not pass them.
_DATA = {"outcomes", "forecasts", "steps", "resolved", "weights", "covariates", "dim", "names"}


def _read(
    table: object,
    forecasts: Sequence[str],
    options: Mapping[str, Any],
    score: Score | ScoreName | None,
    needs_outcomes: bool = True,
    will_be_scored: bool = True,
) -> tuple["Loaded", dict[str, object]]:
    """Read a table by those options that are about reading. Return it with the other options."""
    require("polars", "cli")
    from betcast.tables.loading import load

    reading = {name: value for name, value in options.items() if name in attrs.fields_dict(Request)}
    request = Request(table=table, forecasts=forecasts, **reading)
    policy = WaitPolicy.from_arguments(options.get("wait"), options.get("independent"))
    with progress.task("reading the table"):
        has_date = (
            not isinstance(when := options.get("deadline"), Integral | None) and when != "end"
        )
        loaded = load(request, score, policy, needs_outcomes, has_date, will_be_scored)
    return loaded, {name: value for name, value in options.items() if name not in reading}


def _explained(loaded: "Loaded") -> Reading:
    emit_warnings(loaded.reading.notes)
    return loaded.reading


def _analyse_table(
    table: object,
    forecasts: Iterable[object],
    options: Mapping[str, Any],
    analysis: Callable[..., R],
    forecast_keywords: Callable[["Dataset"], dict[str, object]],
    explain: bool,
) -> TableResult[R] | Groups[R] | Reading:
    """Run an analysis on a table, or on each group of its rows."""
    parameters = inspect.signature(analysis).parameters
    if unknown := options.keys() - attrs.fields_dict(Request).keys() - (parameters.keys() - _DATA):
        raise TypeError(
            f"unexpected keyword argument {min(unknown)!r}; the manual lists those for tables"
        )
    alpha = checks.level(options.get("alpha", parameters["alpha"].default))
    score = None if options.get("score") == "all" else options.get("score")
    names, will_be_scored = list(map(_spelled, forecasts)), analysis is not calibration
    loaded, settings = _read(table, names, options, score, will_be_scored=will_be_scored)
    if explain:
        return _explained(loaded)
    settings = without_none(**settings)
    if "score" in parameters and loaded.reading.score:
        settings.setdefault("score", loaded.reading.score)
    if analysis is not model_confidence_set:  # only a ranking quotes the table's times later
        lighter = [(by, data.without_text()) for by, data in loaded.groups]
        loaded = attrs.evolve(loaded, groups=lighter)
    # Without `by` there is exactly one group, and it has no values.
    is_grouped, results = all(by for by, _ in loaded.groups), []
    with progress.task("going through the groups", len(loaded.groups) if is_grouped else 0) as task:
        for by, data in loaded.groups:
            task.begin()
            result = _run(analysis, data, forecast_keywords(data) | settings)
            results.append(_with_account(result, data, by, () if is_grouped else loaded.notes))
    groups = Groups(tuple(results), tuple(loaded.notes), alpha, reading=loaded.reading)
    emit_warnings(groups.diagnostics)
    return groups if is_grouped else results[0]


def _run(analysis: Callable[..., R], data: "Dataset", keywords: dict[str, object]) -> R:
    """Run an analysis on one group. Its result and its errors speak of the table's own rows."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ValidityWarning)  # they are raised with the table's own
            result = analysis(**without_none(**data.keywords | keywords))
    except ValueError as error:
        raise InputError(data.in_table_terms(as_message(error))) from None
    located: R = _located(result, data)
    return located


def _located(value: Column, data: "Dataset") -> Column:
    """A result, or any field of one, with the table's row numbers and times throughout."""
    if isinstance(value, Message):
        return data.in_table_terms(value)
    if isinstance(value, Timeline):
        times = data.clock.times
        if times is None or data.clock.step is None:
            times = value.times
        elif not value.schedule.keeps_order:
            times = np.maximum.accumulate(times[value.rows])
        return attrs.evolve(value, times=times, zone=data.clock.zone).paced()
    if not issubclass(type(value), Result):
        return value
    fields = {field.alias: getattr(value, field.name) for field in attrs.fields(type(value))}
    located = {name: _located(item, data) for name, item in fields.items()}
    return attrs.evolve(value, **located | {"notes": tuple(map(data.in_table_terms, value.notes))})


def _with_account(
    result: R, data: "Dataset", by: Mapping[str, str], table_notes: Sequence[str]
) -> TableResult[R]:
    account, exits = data.account, {}
    if isinstance(result, ModelConfidenceSet):
        exits = {name: (data.row(at), data.moment(at)) for name, at in result.eliminated_at.items()}
        result = attrs.evolve(result, moments={name: words for name, (_, words) in exits.items()})
    elif isinstance(result.n, int) and result.n < account.used:
        left_out = {**account.left_out, "not_counted": account.used - result.n}
        account = attrs.evolve(account, left_out=left_out)
    notes = tuple(dict.fromkeys([*table_notes, *data.notes, *result.notes]))
    reading = attrs.evolve(data.reading, notes=tuple(dict.fromkeys([*table_notes, *data.notes])))
    return TableResult(
        result=result,
        account=account,
        reading=reading,
        notes=notes,
        by=by,
        times=data.clock.times,
        exits=exits,
    )


def _spelled(forecast: object) -> str:
    """A forecaster as one string, in which a list of columns has commas between their names."""
    if isinstance(forecast, str) or not isinstance(forecast, Iterable):
        return str(forecast)
    names = map(str, forecast)
    return ",".join('"' + name.replace('"', '""') + '"' if "," in name else name for name in names)


@overload
def compare_table(
    table: object,
    *,
    benchmark: object,
    challenger: object,
    by: None = None,
    explain: Literal[False] = False,
    **options: object,
) -> TableResult[Comparison]: ...
@overload
def compare_table(
    table: object,
    *,
    benchmark: object,
    challenger: object,
    by: Names,
    explain: Literal[False] = False,
    **options: object,
) -> Groups[Comparison]: ...
@overload
def compare_table(
    table: object,
    *,
    benchmark: object,
    challenger: object,
    by: Names | None = None,
    explain: Literal[True],
    **options: object,
) -> Reading: ...
@recorded
def compare_table(
    table: object,
    *,
    benchmark: object,
    challenger: object,
    by: Names | None = None,
    explain: bool = False,
    **options: object,
) -> TableResult[Comparison] | Groups[Comparison] | Reading:
    """`compare`, on a wide or long table as the command reads it.

    Args:
        table: A pandas or polars frame, or the path of a file or of a hub's model-output folder.
            For one table of each model, pass a list of paths, or a mapping from the models' names
            to their paths or frames.
        benchmark: A column, a list of columns, a model of a long table, a constant or
            "climatology".
        challenger: Likewise.
        by: A column, or several, for a result on each group of rows.
        explain: Return the `Reading`, which says how the table is read, and run no analysis.
        options: The command's options for reading, such as `outcome`, `observed`, `time`, `where`
            and `at_least`, and the settings of `compare`, such as `score` and `alpha`. An option
            that the command repeats takes a list. `where` also takes a mapping from columns to
            values.

    Examples:
        >>> table = {"day": [2, 1, 3], "rain": [1, 0, 1], "model": [0.8, 0.3, 0.6]}
        >>> columns = {"time": "day", "outcome": "rain", "challenger": "model"}
        >>> result = compare_table(table, benchmark=0.5, **columns)
        >>> result.n, round(result.skill_score, 3)
        (3, 0.613)
    """

    def pair(data: "Dataset") -> dict[str, object]:
        first, second = data.names[0], data.names[-1]
        benchmark, challenger = data.forecasts[first], data.forecasts[second]
        return {"benchmark": benchmark, "challenger": challenger, "names": (first, second)}

    return _analyse_table(
        table, [benchmark, challenger], options | {"by": by}, compare, pair, explain
    )


@overload
def rank_table(
    table: object,
    *,
    forecasts: Iterable[object] | None = None,
    by: None = None,
    explain: Literal[False] = False,
    **options: object,
) -> TableResult[ModelConfidenceSet]: ...
@overload
def rank_table(
    table: object,
    *,
    forecasts: Iterable[object] | None = None,
    by: Names,
    explain: Literal[False] = False,
    **options: object,
) -> Groups[ModelConfidenceSet]: ...
@overload
def rank_table(
    table: object,
    *,
    forecasts: Iterable[object] | None = None,
    by: Names | None = None,
    explain: Literal[True],
    **options: object,
) -> Reading: ...
@recorded
def rank_table(
    table: object,
    *,
    forecasts: Iterable[object] | None = None,
    by: Names | None = None,
    explain: bool = False,
    **options: object,
) -> TableResult[ModelConfidenceSet] | Groups[ModelConfidenceSet] | Reading:
    """`model_confidence_set`, on a table. The other arguments are those of `compare_table`.

    Args:
        forecasts: Two or more forecasters; by default every model.
    """

    def field(data: "Dataset") -> dict[str, object]:
        if len(data.forecasts) < 2:
            raise ValueError(f"a ranking needs two or more forecasters, got {list(data.forecasts)}")
        return {"forecasts": data.forecasts}

    names = [] if forecasts is None else checks.sequence("forecasts", forecasts)
    return _analyse_table(table, names, options | {"by": by}, model_confidence_set, field, explain)


@overload
def calibration_table(
    table: object,
    *,
    forecast: object = None,
    pit: str | None = None,
    explain: Literal[False] = False,
    **options: object,
) -> TableResult[Calibration] | Groups[Calibration]: ...
@overload
def calibration_table(
    table: object,
    *,
    forecast: object = None,
    pit: str | None = None,
    explain: Literal[True],
    **options: object,
) -> Reading: ...
@recorded
def calibration_table(
    table: object,
    *,
    forecast: object = None,
    pit: str | None = None,
    explain: bool = False,
    **options: object,
) -> TableResult[Calibration] | Groups[Calibration] | Reading:
    """`calibration`, on a table. The other arguments are those of `compare_table`.

    Args:
        forecast: A column, a list of columns, or a model of a long table.
        pit: In place of that and the outcomes, a column of PIT values.
    """
    if (forecast is None) == (pit is None) or (pit is not None and options.get("outcome")):
        raise InputError(
            "calibration takes {option.forecast} with its outcomes, or else {option.pit}"
        )
    if options.get("weight") is not None:
        raise InputError(
            "calibration takes no {option.weight}; drop it, or pick rows with {option.condition}"
        )
    if options.get("cluster"):
        raise InputError(
            "calibration has only an exact test, which goes by time; drop {option.cluster}"
        )

    def single(data: "Dataset") -> dict[str, object]:
        if pit is not None:
            return {"outcomes": None, "pit": data.keywords["outcomes"]}
        return {"forecast": data.forecasts[data.names[0]], "name": data.names[0]}

    if pit is not None:  # the reader takes PIT values as the outcomes of a constant forecast
        forecast, options = "+0.5", options | {"outcome": pit, "kind": "point"}
    return _analyse_table(table, [forecast], options, calibration, single, explain)


def plan_table(
    table: object,
    *,
    benchmark: str,
    challenger: str,
    truth: str | None,
    score: ScoreName | None,
    outcome_range: Range | None,
    transform: Transform | None,
    explain: bool = False,
    **options: object,
) -> Plan | Reading:
    """`plan`, on a table of past forecasts, for the command. The default truth is the challenger.

    The `options` are those for reading a table, and the settings of `plan`.
    """
    roles = {"benchmark": benchmark, "challenger": challenger, "truth": truth or challenger}
    columns = list(dict.fromkeys(roles.values()))
    loaded, settings = _read(table, columns, options, score, needs_outcomes=False)
    if explain:
        return _explained(loaded)
    null = ScoreDominance(
        score or loaded.reading.score, outcome_range=outcome_range, transform=transform
    )
    ((_, data),) = loaded.groups
    if "climatology" in data.names and not data.account.used:
        raise InputError("the climatology is made of past outcomes; pass {option.outcome}")
    names = dict(zip(columns, data.names, strict=True))
    keywords: dict[str, Any] = {"horizon": len(data.kept)}
    keywords |= {role: data.forecasts[names[column]] for role, column in roles.items()}
    keywords |= without_none(**data.keywords | settings | {"outcomes": None})
    try:
        result = plan(process=BettingProcess(null=null), **keywords)
    except ValueError as error:
        raise InputError(data.in_table_terms(as_message(error))) from None
    notes: list[str] = [SUPPOSED_TRUTH(name=names[roles["truth"]]), *loaded.notes, *data.notes]
    notes += map(data.in_table_terms, result.notes)
    return attrs.evolve(result, notes=tuple(dict.fromkeys(notes)))
