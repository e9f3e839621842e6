"""Comparing and ranking straight from a table. They need the extra `cli`."""

import inspect
import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, overload

import attrs
import numpy as np

from betcast.analyses.calibration import Calibration, calibration
from betcast.analyses.comparison import compare
from betcast.analyses.model_set import model_confidence_set
from betcast.core import checks, progress
from betcast.core.extras import require
from betcast.core.messages import as_message
from betcast.core.types import Column
from betcast.diagnostics.base import ValidityWarning, emit_warnings
from betcast.results.calls import recorded
from betcast.results.comparison import Comparison
from betcast.results.model_set import ModelConfidenceSet
from betcast.results.timeline import Timeline
from betcast.tables.groups import Groups
from betcast.tables.request import Request
from betcast.tables.results import R, TableResult
from betcast.timing.wait_policy import WaitPolicy

if TYPE_CHECKING:
    from betcast.tables.dataset import Dataset

#: The keywords of the library's calls that come from the table.
_DATA = {"outcomes", "forecasts", "steps", "resolved", "weights", "covariates", "dim", "names"}


def _each_group(
    table: Column,
    forecasts: Sequence[object],
    options: Mapping[str, Column],
    call: Callable[..., R],
    arguments: Callable[["Dataset"], dict[str, Column]],
) -> TableResult[R] | Groups[R]:
    require("polars", "cli")
    from betcast.tables.loading import load

    reading = {name: x for name, x in options.items() if name in attrs.fields_dict(Request)}
    settings = {name: x for name, x in options.items() if name not in reading}
    parameters = inspect.signature(call).parameters
    for name in sorted(settings.keys() - (parameters.keys() - _DATA)):
        raise TypeError(f"unexpected keyword argument {name!r}; the manual lists those for tables")
    alpha = checks.level(settings.get("alpha", parameters["alpha"].default))
    request, score = Request(table=table, forecasts=forecasts, **reading), settings.get("score")
    with progress.task("reading the table"):
        policy = WaitPolicy.of(settings.get("wait"), settings.get("independent"))
        loaded = load(request, None if score == "all" else score, policy)
    if call is not model_confidence_set:
        loaded = attrs.evolve(loaded, groups=[(by, x.without_text()) for by, x in loaded.groups])
    shared, found = () if request.by else loaded.notes, []
    with progress.task("going through the groups", len(loaded.groups) * bool(request.by)) as task:
        for by, data in loaded.groups:
            task.begin()
            found.append(_result(data, by, shared, call, arguments(data) | settings))
    emit_warnings(dict.fromkeys([*loaded.notes, *(note for one in found for note in one.notes)]))
    return Groups(tuple(found), tuple(loaded.notes), alpha) if request.by else found[0]


def _result(
    data: "Dataset",
    by: Mapping[str, str],
    notes: Sequence[str],
    call: Callable[..., R],
    arguments: Mapping[str, Column],
) -> TableResult[R]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ValidityWarning)  # they are given with the table's own
            result = call(
                **{
                    name: x
                    for name, x in (data.keywords | dict(arguments)).items()
                    if x is not None
                }
            )
    except ValueError as error:
        raise ValueError(data.in_table_terms(as_message(error))) from None
    exits: dict[Hashable, tuple[int, str]] = {}
    if isinstance(result, ModelConfidenceSet):
        exits = {name: (data.row(at), data.moment(at)) for name, at in result.eliminated_at.items()}
        result = attrs.evolve(result, moments={name: words for name, (_, words) in exits.items()})
    elif isinstance(result, Comparison) and result.average_unavailable:
        result = attrs.evolve(
            result, average_unavailable=data.in_table_terms(result.average_unavailable)
        )
    account, n = data.account, getattr(result, "n", None)
    if isinstance(n, int) and n < account.used:
        left_out = {**account.left_out, "not_counted": account.used - n}
        account = attrs.evolve(account, left_out=left_out)
    return TableResult(
        result=_retimed(result, data),
        account=account,
        notes=tuple(
            dict.fromkeys([*notes, *data.notes, *(data.in_table_terms(x) for x in result.notes)])
        ),
        by=by,
        times=data.clock.times,
        exits=exits,
    )


def _retimed(result: Column, data: "Dataset") -> Column:
    """The result and its parts, with the table's own times along their paths."""
    is_set = isinstance(result, ModelConfidenceSet)
    line: Timeline = result.timeline if is_set else result.evidence.timeline
    line = attrs.evolve(line, zone=data.clock.zone)
    if data.clock.times is not None and data.clock.step is not None:
        times = data.clock.times
        times = times if line.schedule.keeps_order else np.maximum.accumulate(times[line.rows])
        line = attrs.evolve(line, times=times)
    line = line.paced()
    if is_set:
        return attrs.evolve(result, timeline=line)
    parts = {name: x for name in ("evidence", "average") if (x := getattr(result, name, None))}
    return attrs.evolve(result, **{k: attrs.evolve(x, timeline=line) for k, x in parts.items()})


def _spelled(forecast: object) -> str:
    """A forecaster as the command takes it."""
    if isinstance(forecast, str) or not isinstance(forecast, Iterable):
        return str(forecast)
    names = map(str, forecast)
    return ",".join('"{}"'.format(x.replace('"', '""')) if "," in x else x for x in names)


@overload
def compare_table(
    table: Column, *, benchmark: object, challenger: object, by: None = None, **options: Column
) -> TableResult[Comparison]: ...
@overload
def compare_table(
    table: Column,
    *,
    benchmark: object,
    challenger: object,
    by: str | Sequence[str],
    **options: Column,
) -> Groups[Comparison]: ...
@recorded
def compare_table(
    table: Column,
    *,
    benchmark: object,
    challenger: object,
    by: str | Sequence[str] | None = None,
    **options: Column,
) -> TableResult[Comparison] | Groups[Comparison]:
    """`compare`, on a wide or long table as the command reads it.

    Args:
        table: A pandas or polars frame, or the path of a file or of a hub's model-output folder.
        benchmark: A column, a list of columns, a model of a long table, a constant or
            "climatology".
        challenger: Likewise.
        by: A column, or several, for a result on each group of rows.
        options: The command's options for reading, such as `outcome`, `observed`, `time`, `where`
            and `at_least`, and the settings of `compare`, such as `score` and `alpha`. An option
            that the command repeats takes a list. `where` also takes a mapping from columns to
            values.

    Examples:
        >>> table = {"day": [2, 1, 3], "rain": [1, 0, 1], "model": [0.8, 0.3, 0.6]}
        >>> columns = {"time": "day", "outcome": "rain", "challenger": "model"}
        >>> found = compare_table(table, benchmark=0.5, **columns)
        >>> found.n, round(found.skill_score, 3)
        (3, 0.613)
    """

    def pair(data: "Dataset") -> dict[str, Column]:
        first, second = data.names[0], data.names[-1]
        forecasts = {"benchmark": data.forecasts[first], "challenger": data.forecasts[second]}
        return forecasts | {"names": (first, second)}

    forecasts = [_spelled(benchmark), _spelled(challenger)]
    return _each_group(table, forecasts, options | {"by": by}, compare, pair)


@overload
def rank_table(
    table: Column, *, forecasts: Iterable[object] | None = None, by: None = None, **options: Column
) -> TableResult[ModelConfidenceSet]: ...
@overload
def rank_table(
    table: Column,
    *,
    forecasts: Iterable[object] | None = None,
    by: str | Sequence[str],
    **options: Column,
) -> Groups[ModelConfidenceSet]: ...
@recorded
def rank_table(
    table: Column,
    *,
    forecasts: Iterable[object] | None = None,
    by: str | Sequence[str] | None = None,
    **options: Column,
) -> TableResult[ModelConfidenceSet] | Groups[ModelConfidenceSet]:
    """`model_confidence_set`, on a table. The other arguments are those of `compare_table`.

    Args:
        forecasts: Two or more forecasters; by default every model.
    """

    def field(data: "Dataset") -> dict[str, Column]:
        if len(data.forecasts) < 2:
            raise ValueError(f"a ranking needs two or more forecasters, got {list(data.forecasts)}")
        return {"forecasts": data.forecasts}

    names = (
        [] if forecasts is None else list(map(_spelled, checks.sequence("forecasts", forecasts)))
    )
    return _each_group(table, names, options | {"by": by}, model_confidence_set, field)


@recorded
def calibration_table(
    table: Column, *, forecast: object = None, pit: str | None = None, **options: Column
) -> TableResult[Calibration] | Groups[Calibration]:
    """`calibration`, on a table. The other arguments are those of `compare_table`.

    Args:
        forecast: A column, a list of columns, or a model of a long table.
        pit: In place of that and the outcomes, a column of PIT values.
    """
    if (forecast is None) == (pit is None) or (pit is not None and options.get("outcome")):
        raise ValueError("calibration takes --forecast with its outcomes, or else --pit")
    if options.get("weight") is not None:
        raise ValueError("calibration takes no --weight; drop it, or pick rows with --condition")
    if options.get("cluster"):
        raise ValueError("calibration has only an exact test, which goes by time; drop --cluster")

    def one(data: "Dataset") -> dict[str, Column]:
        if pit is not None:
            return {"outcomes": None, "pit": data.keywords["outcomes"]}
        return {"forecast": data.forecasts[data.names[0]], "name": data.names[0]}

    if pit is not None:  # read as the amounts that a constant forecasts
        forecast, options = 0.5, options | {"outcome": pit, "kind": "point"}
    return _each_group(table, [_spelled(forecast)], options, calibration, one)
