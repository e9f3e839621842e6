"""Turn a long table into one with a row for each target.

A long table has a row for each model, target and part. A target is one thing that is forecast, such
as a week's cases in one place. A part is one of a forecast's levels, samples or classes.
"""

import difflib
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np
import polars as pl

from betcast.core.errors import first_row
from betcast.core.messages import InputError, Message
from betcast.core.text import counted, printable, quoted
from betcast.core.types import Ints, KindName, Mask, ScoreName
from betcast.diagnostics import forecasts as diagnostics
from betcast.scores.base import Score
from betcast.tables import missing_values
from betcast.tables.cells import Cells, TextTable, as_floats, as_numbers
from betcast.tables.forecasters import Forecaster, constant_or_climatology, shared_levels
from betcast.tables.formats.header import normalise_name
from betcast.tables.layouts import Layout
from betcast.tables.request import Request, kind_option
from betcast.tables.selection import group_numbers
from betcast.tables.times.parsing import parse

#: A hub's output types, in the order of preference, and the kind that each is read as.
_KINDS: dict[str, KindName] = {
    "quantile": "quantile",
    "sample": "ensemble",
    "pmf": "categorical",
    "median": "point",
    "mean": "point",
}
#: The output types that hold each kind. Yes/no probabilities may be of any type.
_OUTPUT_TYPES: dict[KindName | None, list[str]] = {
    kind: [name for name in _KINDS if _KINDS[name] == kind] for kind in _KINDS.values()
}


def select_models(
    table: TextTable, layout: Layout, request: Request, notes: list[str]
) -> tuple[TextTable, dict[str, str | None]]:
    """Keep the rows of the requested models.

    Returns:
        Those rows, and for each requested text the model's name in the table. The name is None for
        a constant or the climatology.
    """
    assert layout.model is not None
    column = table[layout.model]
    column.refuse((column.text == "").to_numpy(), "names no model; fill it in")
    known = column.text.unique().sort().to_list()
    names: dict[str, str | None] = {}
    for text in request.forecasts or known:
        alike = (
            [text]
            if text in known
            else [name for name in known if normalise_name(name) == normalise_name(text)]
        )
        if len(alike) != 1 and not constant_or_climatology(text, False):
            near = difflib.get_close_matches(text, known, 4, 0.6)
            raise ValueError(
                f"there is no model {quoted(text)} in the column {quoted(column.name)}; the "
                f"{'nearest' if near else 'models'} are {quoted(near or known, 300)}"
            )
        names[text] = alike[0] if len(alike) == 1 else None
    counts = dict(column.text.value_counts().rows())
    for name in filter(None, names.values()):
        for similar in difflib.get_close_matches(
            normalise_name(name), list(map(normalise_name, known)), 3, 0.85
        ):
            notes += [
                diagnostics.SIMILAR_MODEL_NAME(rare=other, rows=counts[other], model=name)
                for other in known
                if normalise_name(other) == similar and 10 * counts[other] < counts[name]
            ]
    wanted = column.text.is_in([name for name in names.values() if name is not None])
    return table.take(np.flatnonzero(wanted.to_numpy())), names


class OutputType(NamedTuple):
    """The rows of one of a hub's output types, and what they hold."""

    table: TextTable
    kind: KindName | None  #: None if only the outcomes can tell
    name: str | None = None  #: such as "mean"; None if the table has no output types


def select_output_type(  # TRANSITIONAL
    table: TextTable, layout: Layout, request: Request, notes: list[str]
) -> tuple[TextTable, KindName | None]:
    return choose_output_type(table, layout, request, None, notes)[:2]


def choose_output_type(
    table: TextTable,
    layout: Layout,
    request: Request,
    score: Score | ScoreName | None,
    notes: list[str],
) -> OutputType:
    """Keep the rows of one output type, which suits the kind and the score if they are given."""
    kind = request.stated_kind
    if layout.type_column is None or layout.model is None:
        return OutputType(table, kind or _kind_from_parts(table, layout))
    types, models = table[layout.type_column].text.str.to_lowercase(), table[layout.model].text
    present = types.unique().sort().to_list()
    fitting = [name for name in _OUTPUT_TYPES.get(kind, _KINDS) if name in present]
    fitting.sort(key=lambda x: -models.filter(types == x).n_unique())
    if not fitting and len(table):
        raise ValueError(
            f"the output types are {quoted(present)}, and none holds {kind or 'readable'} "
            f"forecasts; those that can be read are {', '.join(_KINDS)}"
        )
    if len(present) > 1:
        listed = printable(", ".join(present))
        notes.append(diagnostics.OUTPUT_TYPE_CHOSEN(chosen=fitting[0], types=listed))
    chosen = next(iter(fitting), "quantile")
    rows = table.take(np.flatnonzero((types == chosen).to_numpy()))
    return OutputType(rows, kind or _KINDS[chosen], chosen)


def _kind_from_parts(table: TextTable, layout: Layout) -> KindName | None:
    if layout.part is None or layout.part_type is not None:
        return _KINDS.get(layout.part_type or "")
    numbers = as_floats(table[layout.part].text)
    if not numbers.null_count() and numbers.is_between(0, 1, "none").all():
        return "quantile"
    template = (
        "the column {name!r} holds no levels between 0 and 1; for samples pass {ensemble}, for "
        "classes {categorical}, and for percentiles {quantile}"
    )
    options = {kind: kind_option(kind) for kind in _KINDS.values()}
    raise InputError(template, name=layout.part, **options)


def guess_single_value_kind(table: TextTable, layout: Layout, request: Request) -> KindName:
    """Take single numbers for probabilities if the options or nearly all outcomes are yes/no."""
    assert layout.outcome is not None
    if request.threshold or request.yes or request.no or request.has_scale:
        return "binary"
    outcomes = as_floats(table[layout.outcome].text).drop_nulls().drop_nans()
    return "binary" if 10 * outcomes.is_in([0.0, 1.0]).sum() >= 9 * len(outcomes) else "point"


def _targets(table: TextTable, layout: Layout, parts: Ints, models: Ints) -> Ints:
    """Number the target of each row.

    Models may send one round's forecasts on different days. So if there is a horizon, the origin is
    ignored, unless that would give some model two forecasts of one target.
    """
    exact = group_numbers([table[name].text for name in layout.target], len(table))
    if layout.origin is None or layout.horizon is None:
        return exact
    rest = [
        table[name].text
        for name in layout.target
        if normalise_name(name) != normalise_name(layout.origin)
    ]
    loose = group_numbers(rest, len(table))
    rows = [pl.DataFrame([x, models, parts], schema=[*"abc"]).n_unique() for x in (exact, loose)]
    return loose if rows[0] == rows[1] else exact


def refuse_repeats(cells: Cells, identity: Sequence[Ints], remedy: str) -> None:
    """Refuse two rows that are alike in all of `identity`."""
    frame = pl.DataFrame({str(at): x for at, x in enumerate(identity)})
    repeats = np.flatnonzero(
        ~frame.select(pl.struct(pl.all()).is_first_distinct()).to_series().to_numpy()
    )
    if len(repeats):
        row = int(repeats[0])
        first = int(np.argmax(np.all([x == x[row] for x in identity], axis=0)))
        fault = (
            f"is a second value for one model and target, beside that of "
            f"{cells.describe_row(first)} ({counted(len(repeats), 'row')} in all)"
        )
        cells.fail(row, fault, remedy)


def _part_labels(table: TextTable, layout: Layout, request: Request) -> pl.Series:
    """Say which level, sample or class each row holds."""
    if layout.part is None or not request.forecast_kind.own_axes:
        return pl.repeat("", len(table), eager=True)
    cells = table[layout.part]
    if not request.takes("levels"):
        return cells.text
    levels = as_numbers(cells.text.str.strip_chars("q% "))
    levels = levels / (100 if np.nanmax(levels, initial=0) > 1 else 1)
    remedy = Message("mend it, or leave it out with {option.where}")
    cells.refuse(~((levels > 0) & (levels < 1)), "is not a level between 0 and 1", remedy)
    return pl.Series(levels.round(7))


def pivot(
    table: TextTable,
    layout: Layout,
    request: Request,
    names: dict[str, str | None],
    notes: list[str],
    score: Score | ScoreName | None = None,
    by_order: bool = False,
) -> tuple[TextTable, Request, list[Forecaster]]:
    """Spread each model's values over columns, with a row for each target.

    Returns:
        The rows, the request completed with the table's levels or labels, and the forecasters.
    """
    assert layout.model is not None
    assert layout.value is not None
    values, model = table[layout.value], table[layout.model].text
    labels, models = _part_labels(table, layout, request), group_numbers([model], len(table))
    parts = group_numbers([labels.cast(pl.String)], len(table))
    targets = _targets(table, layout, parts, models)
    remedy = Message(
        "keep one, or name the column that tells them apart with {option.part} or {option.target}"
    )
    refuse_repeats(values, [targets, models, parts], remedy)
    is_single = not request.forecast_kind.own_axes
    if not (is_single or request.takes("levels") or request.takes("labels")):
        # The parts are samples, whose names may change from one target to the next.
        frame = pl.DataFrame({"target": targets, "model": models})
        labels = frame.select(pl.int_range(pl.len()).over("target", "model")).to_series()
    rows = {
        text: np.flatnonzero((model == name).to_numpy()) for text, name in names.items() if name
    }
    has = {
        text: labels.gather(at).unique(maintain_order=True).to_list() for text, at in rows.items()
    }
    request = _with_headings(request, {text: x for text, x in has.items() if x}, notes)
    shared = (
        request.levels if request.takes("levels") else request.takes("labels") and request.labels
    )
    count, forecasters = int(targets.max(initial=-1)) + 1, []
    for text, name in names.items():
        if name is None:
            if (constant := constant_or_climatology(text, is_single)) is None:
                raise ValueError(f"there is no model {quoted(text)}, and a constant is one number")
            forecasters.append(constant)
            continue
        headings = list(shared or has[text] or [0])
        places = (
            labels.gather(rows[text])
            .replace_strict(headings, range(len(headings)), default=-1, return_dtype=pl.Int64)
            .to_numpy()
        )
        source = np.full((len(headings) + 1, count), -1)  # the last row takes the unwanted parts
        source[places, targets[rows[text]]] = rows[text]
        columns = {
            str(x): values.take_or_empty(at) for x, at in zip(headings, source, strict=False)
        }
        forecasters.append(Forecaster(text, name, columns))
    covered = {
        names[text] or text: np.bincount(targets[at], minlength=count) > 0
        for text, at in rows.items()
    }
    _check_shared_targets(table, layout, model, covered, notes)
    return _per_target(table, layout, request, targets), request, forecasters


def _with_headings(
    request: Request, parts: dict[str, list[float | str]], notes: list[str]
) -> Request:
    """Complete the request with the levels or the labels, which all the models must share."""
    if request.takes("levels"):
        levels = {name: list(map(float, has)) for name, has in parts.items()}
        return attrs.evolve(request, levels=shared_levels(levels, request.levels) or [0.5])
    if not request.takes("labels"):
        return request
    labels = list(dict.fromkeys(str(label) for has in parts.values() for label in has))
    if not request.labels:
        notes.append(diagnostics.CLASS_ORDER_ASSUMED())
    elif set(request.labels) != set(labels):
        raise InputError(
            "{argument.labels} must put the table's classes in order: {labels}",
            labels=quoted(labels, 200),
        )
    return attrs.evolve(request, labels=request.labels or labels)


def _check_shared_targets(
    table: TextTable, layout: Layout, model: pl.Series, covered: dict[str, Mask], notes: list[str]
) -> None:
    """Refuse models that share no target, and note how many targets each one skips."""
    masks = np.array(list(covered.values()), dtype=bool, ndmin=2)
    if masks.any(axis=1).sum() > 1 and masks.sum(axis=0).max() < 2:
        culprits = [name for name in layout.target if _depends_on_model(table[name].text, model)]
        raise InputError(
            "the models share no target, since they differ in {columns}; name the columns that say "
            "what is forecast with {option.target}",
            columns=quoted(culprits or list(layout.target), 200),
        )
    if skipped := [
        f"{printable(name)} {(~x).sum():,}" for name, x in covered.items() if not x.all()
    ]:
        notes.append(diagnostics.TARGETS_SKIPPED(total=masks.shape[1], counts=", ".join(skipped)))


def _depends_on_model(text: pl.Series, model: pl.Series) -> bool:
    """Whether most of a column's values are used by a single model."""
    return pl.DataFrame({"value": text, "model": model}).n_unique() < 1.5 * text.n_unique()


def _per_target(table: TextTable, layout: Layout, request: Request, targets: Ints) -> TextTable:
    """Keep one row of each target: that with the earliest origin, or else the first.

    The outcome, weight and so on are taken from whichever of the target's rows has them.
    """
    order = np.arange(len(table))
    if layout.origin is not None and len(table):
        origins = parse(
            missing_values.apply_usual_marks(table[layout.origin]),
            request.date_order,
            [table[layout.time[0]].text],
        )
        order = np.argsort(origins.instants, kind="stable")
    kept = table.take(_first_per_target(targets, order))
    names = [layout.outcome, request.weight, request.condition, request.limit]
    for name in (*names, *request.event, *request.cluster):
        if name in table.columns:
            kept.columns[name] = _agreed_values(table[name], targets)
    return kept


def _first_per_target(targets: Ints, order: Ints) -> Ints:
    """For each target, the row that comes first in that `order`."""
    return order[np.unique(targets[order], return_index=True)[1]]


def _agreed_values(cells: Cells, targets: Ints) -> Cells:
    """For each target, the value that its rows give, if any do. They must all give the same."""
    known = missing_values.apply_usual_marks(cells).present
    first = _first_per_target(targets, np.argsort(~known, kind="stable"))
    if (row := first_row(known & cells.differs_from(cells.take(first[targets])))) is not None:
        other = cells.describe_row(first[targets[row]])
        cells.fail(row, f"differs from {other}, which has the same target", "mend one")
    return cells.take(first)
