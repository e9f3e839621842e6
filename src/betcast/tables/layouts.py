"""Telling a table's layout by its header."""

import attrs

from betcast.core.text import quoted
from betcast.tables.formats.grid import Grid
from betcast.tables.formats.header import key
from betcast.tables.request import Request

#: What the columns of known layouts are called, likeliest first.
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
#: Columns that may tell of the lag, though not surely enough to go by.
LEADS = (
    r"horizon|lead(_?time|_days|_hours)?|.*_ahead"
    r"|forecast_(week|time)|model_date|run_(date|time)|made_on"
    r"|(scored|predicted|labell?ed|resolved|settled)_(at|on|date|time)"
)
OUTCOMES = ("oracle_value", "observation", "observed", "y")
#: Stands for the outcomes' column where none is needed.
NO_OUTCOME = "(no outcome)"
_PARTS = {"quantile_level": "quantile", "sample_id": "sample", "predicted_label": "pmf"}
#: Names by which to find the header of a known layout.
SIGNS = ("output_type", "output_type_id", "value", "model", "predicted", "unique_id", "cutoff")


@attrs.frozen(kw_only=True)
class Layout:
    """The roles of a table's columns. A wide table has a column for each model, and no `model`."""

    name: str
    outcome: str | None = None
    model: str | None = None
    value: str | None = None
    part: str | None = None  #: each row's level, sample or class
    part_type: str | None = None  #: which of those it is, in a hub's words
    type_column: str | None = None  #: the column that says so, if any
    target: tuple[str, ...] = ()  #: the columns that say what is forecast
    time: tuple[str, ...] = ()
    origin: str | None = None
    #: Whether an outcome that is due at the origin was known by then.
    knows_origin: bool = False
    horizon: str | None = None

    @property
    def columns(self) -> list[str]:
        roles = (self.model, self.value, self.part, self.type_column, self.origin, self.horizon)
        return [*(name for name in roles if name is not None), *self.target, *self.time]

    @property
    def series(self) -> list[str]:
        """The columns that tell one series of outcomes from another."""
        others = {key(name) for name in (*self.time, self.origin, self.horizon) if name is not None}
        return [name for name in self.target if key(name) not in others]


def recognise(grid: Grid, request: Request) -> Layout:
    """The layout, with what the options say put before what the header suggests."""
    wide = Layout(name="wide", outcome=request.outcome, time=request.time)
    if request.model is not None or request.value is not None or request.part is not None:
        found = _known(grid) or Layout(name="long")
    elif all(map(grid.has, ("unique_id", "ds"))) and not _known(grid):
        is_own = bool(request.outcome and not grid.has("cutoff"))
        is_own |= bool(request.issued) or request.time not in {(), ("ds",)}
        return (
            wide if is_own or any("," in x for x in request.forecasts) else _nixtla(grid, request)
        )
    elif (known := _known(grid)) and not (
        request.forecasts and all(map(grid.has, request.forecasts))
    ):
        found = known
    elif request.target:
        raise ValueError("--target is for long tables; name their --model and --value columns")
    else:
        return wide
    stated = {name: getattr(request, name) for name in ("outcome", "model", "value", "part")}
    found = attrs.evolve(found, **{name: x for name, x in stated.items() if x is not None})
    if found.model is None or found.value is None:
        raise ValueError(
            "a long table needs --model, the column that names the models, and --value, that of "
            "their forecasts; of a hub's files, name the model-output folder"
        )
    return _with_times(found, grid, request)


def _known(grid: Grid) -> Layout | None:
    outcome = grid.first_of(OUTCOMES[:3])
    if all(map(grid.has, ("output_type", "output_type_id", "value"))):
        return Layout(
            name="hubverse",
            outcome=outcome,
            model=grid.first_of(["model_id", "model"]),
            value="value",
            part="output_type_id",
            type_column="output_type",
        )
    if grid.has("model") and grid.has("predicted"):
        part = grid.first_of(list(_PARTS))
        return Layout(
            name="scoringutils",
            outcome=outcome,
            model="model",
            value="predicted",
            part=part,
            part_type=part and _PARTS[part],
        )
    return None


def _nixtla(grid: Grid, request: Request) -> Layout:
    return Layout(
        name="Nixtla",
        outcome=request.outcome or "y",
        target=tuple(filter(grid.has, ("unique_id", "ds", "cutoff"))),
        time=("ds",),
        origin=grid.first_of(["cutoff"]),
        knows_origin=True,
    )


def _with_times(layout: Layout, grid: Grid, request: Request) -> Layout:
    time = request.time or tuple(filter(None, [grid.first_of(TIMES)])) or grid.time_index
    if not time:
        raise ValueError(
            f"a long table needs --time, the column that says when each outcome came; the columns "
            f"are {quoted(grid.names, 200)}"
        )
    if key(time[0]) in ORIGINS and grid.has("horizon") and request.observed is not None:
        raise ValueError(
            f"{quoted(time[0])} is when forecasts were made, so outcomes cannot be joined on it; "
            "add a column target_end_date, from it and the horizon"
        )
    origin = grid.first_of([name for name in ORIGINS if name not in map(key, time)])
    if request.issued and list(map(key, request.issued)) != [origin]:
        origin = None
    roles = (layout.model, layout.value, layout.part, layout.type_column, layout.outcome)
    threshold = request.threshold and request.threshold.limit
    others = {key(x) for x in (*roles, request.weight, request.condition) if x is not None}
    others |= {"", "output_type", "model_version", "team_abbr", "model_abbr", key(threshold or "")}
    rest = tuple(name for name in grid.names if key(name) not in others)
    stated = (*request.target, *time, *request.issued, *filter(None, [origin]), *request.by)
    return attrs.evolve(
        layout,
        time=time,
        origin=origin,
        knows_origin=origin == "cutoff",
        horizon=grid.first_of(["horizon"]),
        target=tuple({key(x): x for x in (stated if request.target else rest)}.values()),
    )
