"""Recognise a table's layout from its header."""

import attrs

from betcast.core.messages import InputError
from betcast.core.text import quoted
from betcast.tables.formats.base import OpenTable
from betcast.tables.formats.header import normalise_name
from betcast.tables.reading import Reading
from betcast.tables.request import Request

#: The names that known layouts give to these columns, with the likeliest first.
TIMES = (
    "target_end_date",
    "target_date",
    "valid_date",
    "valid_time",
    "ds",
    "date",
    "time",
    "datetime",
    "timestamp",
)
ORIGINS = (
    *("reference_date", "origin_date", "forecast_date", "cutoff", "issue_date", "issue_time"),
    *("issued", "issued_at", "origin", "init_date", "init_time", "forecast_reference_time"),
)
#: Columns that suggest a lag above 1. They lead to a warning, but do not set the lag.
LEADS = (
    r"horizon|lead(_?time|_days|_hours)?|.*_ahead"
    r"|forecast_(week|time)|model_date|run_(date|time)|made_on"
    r"|(scored|predicted|labell?ed|resolved|settled)_(at|on|date|time)"
)
OUTCOMES = ("oracle_value", "observation", "observed", "y")
_PARTS = {"quantile_level": "quantile", "sample_id": "sample", "predicted_label": "pmf"}
#: Names that help to find the header row of a known layout.
SIGNS = ("output_type", "output_type_id", "value", "model", "predicted", "unique_id", "cutoff")


Layout = Reading  # TRANSITIONAL


def recognise(grid: OpenTable, request: Request) -> Layout:
    """Work out the layout. What the options state overrides what the header suggests."""
    wide = Layout(layout="wide", outcome=request.outcome, time=request.time)
    known = _known_long_layout(grid)
    stated = {name: getattr(request, name) for name in ("outcome", "model", "value", "part")}
    stated = {name: column for name, column in stated.items() if column is not None}
    if not stated.keys() - {"outcome"}:  # no option says that the table is long
        if known is None and grid.has("unique_id") and grid.has("ds"):
            return wide if _overrides_nixtla(grid, request) else _nixtla(grid, request)
        if known is None or (request.forecasts and all(map(grid.has, request.forecasts))):
            if not request.target:
                return wide
            raise InputError(
                "{argument.target} is for long tables; name their {argument.model} and "
                "{argument.value} columns"
            )
    layout = attrs.evolve(known or Layout(layout="long"), **stated)
    if layout.model is None or layout.value is None:
        raise InputError(
            "a long table needs {option.model}, the column that names the models, and "
            "{option.value}, that of their forecasts; of a hub's files, name the model-output "
            "folder"
        )
    return _with_times(layout, grid, request)


def _known_long_layout(grid: OpenTable) -> Layout | None:
    outcome = grid.first_present(OUTCOMES[:3])
    if all(map(grid.has, ("output_type", "output_type_id", "value"))):
        return Layout(
            layout="hubverse",
            outcome=outcome,
            model=grid.first_present(["model_id", "model"]),
            value="value",
            part="output_type_id",
            type_column="output_type",
        )
    if grid.has("model") and grid.has("predicted"):
        part = grid.first_present(list(_PARTS))
        return Layout(
            layout="scoringutils",
            outcome=outcome,
            model="model",
            value="predicted",
            part=part,
            part_type=part and _PARTS[part],
        )
    return None


def _overrides_nixtla(grid: OpenTable, request: Request) -> bool:
    """Whether the options describe a plain wide table, though its header looks like Nixtla's."""
    return (
        bool((request.outcome and not grid.has("cutoff")) or request.issued)
        or request.time not in {(), ("ds",)}
        or any("," in text for text in request.forecasts)
    )


def _nixtla(grid: OpenTable, request: Request) -> Layout:
    return Layout(
        layout="Nixtla",
        outcome=request.outcome or "y",
        target=tuple(filter(grid.has, ("unique_id", "ds", "cutoff"))),
        time=("ds",),
        origin=grid.first_present(["cutoff"]),
        knows_origin=True,
    )


def _with_times(layout: Layout, grid: OpenTable, request: Request) -> Layout:
    """Add the columns of a long table that hold its times and identify its targets."""
    time = request.time or tuple(filter(None, [grid.first_present(TIMES)])) or grid.time_index
    if not time:
        raise InputError(
            "a long table needs {option.time}, the column that says when each outcome came; the "
            "columns are {columns}",
            columns=quoted(grid.names, 200),
        )
    if normalise_name(time[0]) in ORIGINS and grid.has("horizon") and request.observed is not None:
        raise ValueError(
            f"{quoted(time[0])} is when forecasts were made, so outcomes cannot be joined on it; "
            "add a column target_end_date, from it and the horizon"
        )
    origin = grid.first_present([name for name in ORIGINS if name not in map(normalise_name, time)])
    if request.issued and list(map(normalise_name, request.issued)) != [origin]:
        origin = None
    roles = (layout.model, layout.value, layout.part, layout.type_column, layout.outcome)
    others = {
        normalise_name(x) for x in (*roles, request.weight, request.condition, request.limit) if x
    }
    others |= {"", "output_type", "model_version", "team_abbr", "model_abbr"}
    rest = tuple(name for name in grid.names if normalise_name(name) not in others)
    stated = (*request.target, *time, *request.issued, *filter(None, [origin]), *request.by)
    return attrs.evolve(
        layout,
        time=time,
        origin=origin,
        knows_origin=origin == "cutoff",
        horizon=grid.first_present(["horizon"]),
        target=tuple({normalise_name(x): x for x in (stated if request.target else rest)}.values()),
    )
