"""From a row for each model, target and quantile to a row for each target."""

import difflib
from collections.abc import Sequence

import attrs
import numpy as np
import polars as pl

from betcast.core.text import counted, printable, quoted
from betcast.core.types import Ints, KindName, Mask
from betcast.tables import gaps
from betcast.tables.cells import Cells, Sheet, as_floats
from betcast.tables.forecasters import Forecaster, shared_levels, stand_in
from betcast.tables.formats.header import key
from betcast.tables.layouts import Layout
from betcast.tables.request import Request
from betcast.tables.selection import codes
from betcast.tables.times.parsing import parse

#: A hub's output types, in the order in which they are preferred.
_KINDS: dict[str, KindName] = {
    "quantile": "quantile",
    "sample": "ensemble",
    "pmf": "categorical",
    "median": "point",
    "mean": "point",
}


def of_models(
    sheet: Sheet, layout: Layout, request: Request, notes: list[str]
) -> tuple[Sheet, dict[str, str | None]]:
    """The rows of the models asked for, and each one's name in the table; None for a stand-in."""
    assert layout.model is not None
    column = sheet[layout.model]
    column.refuse((column.text == "").to_numpy(), "names no model; fill it in")
    known = column.text.unique().sort().to_list()
    names: dict[str, str | None] = {}
    for text in request.forecasts or known:
        alike = [text] if text in known else [name for name in known if key(name) == key(text)]
        if len(alike) != 1 and not stand_in(text, False):
            near = difflib.get_close_matches(text, known, 4, 0.6)
            raise ValueError(
                f"there is no model {quoted(text)} in the column {quoted(column.name)}; the "
                f"{'nearest' if near else 'models'} are {quoted(near or known, 300)}"
            )
        names[text] = alike[0] if len(alike) == 1 else None
    counts = dict(column.text.value_counts().rows())
    for name in filter(None, names.values()):
        for other in difflib.get_close_matches(key(name), list(map(key, known)), 3, 0.85):
            for stray in (x for x in known if key(x) == other and 10 * counts[x] < counts[name]):
                notes.append(
                    f"{quoted(stray)}, on {counted(counts[stray], 'row')}, is taken for another "
                    f"model than {quoted(name)}: is it mistyped?"
                )
    wanted = column.text.is_in([name for name in names.values() if name is not None])
    return sheet.take(np.flatnonzero(wanted.to_numpy())), names


def of_one_type(
    sheet: Sheet, layout: Layout, request: Request, notes: list[str]
) -> tuple[Sheet, KindName | None]:
    """The rows of one output type, and its kind; None if only the outcomes can tell."""
    kind = request.stated_kind
    if layout.type_column is None or layout.model is None:
        return sheet, kind or _kind_of_parts(sheet, layout)
    types, models = sheet[layout.type_column].text.str.to_lowercase(), sheet[layout.model].text
    present = types.unique().sort().to_list()
    fitting = [x for x in _KINDS if x in present and kind in (None, _KINDS[x], "binary")]
    fitting.sort(key=lambda x: -models.filter(types == x).n_unique())
    if not fitting and len(sheet):
        raise ValueError(
            f"the output types are {quoted(present)}, and none holds {kind or 'readable'} "
            f"forecasts; those that can be read are {', '.join(_KINDS)}"
        )
    if len(present) > 1:
        notes.append(
            f"Took the output type {fitting[0]}, of {printable(', '.join(present))}; "
            "--kind or --where picks another."
        )
    chosen = next(iter(fitting), "quantile")
    return sheet.take(np.flatnonzero((types == chosen).to_numpy())), kind or _KINDS[chosen]


def _kind_of_parts(sheet: Sheet, layout: Layout) -> KindName | None:
    if layout.part is None or layout.part_type is not None:
        return _KINDS.get(layout.part_type or "")
    numbers = as_floats(sheet[layout.part].text)
    if not numbers.null_count() and numbers.is_between(0, 1, "none").all():
        return "quantile"
    raise ValueError(
        f"the column {quoted(layout.part)} holds no levels between 0 and 1; for samples pass "
        "--kind ensemble, for classes --kind categorical, and for percentiles --kind quantile"
    )


def kind_of_single_values(sheet: Sheet, layout: Layout, request: Request) -> KindName:
    """Probabilities of an event, unless the outcomes or the values say otherwise."""
    assert layout.outcome is not None
    assert layout.value is not None
    if (
        request.threshold
        or request.yes
        or request.no
        or (request.odds, request.percent) != (None,) * 2
    ):
        return "binary"
    outcomes = as_floats(sheet[layout.outcome].text).drop_nulls().drop_nans()
    return "binary" if 10 * outcomes.is_in([0.0, 1.0]).sum() >= 9 * len(outcomes) else "point"


def _targets(sheet: Sheet, layout: Layout, parts: Ints, models: Ints) -> Ints:
    """Per row, its target. Models may send one round's forecasts on different days."""
    exact = codes([sheet[name].text for name in layout.target], len(sheet))
    if layout.origin is None or layout.horizon is None:
        return exact
    rest = [sheet[name].text for name in layout.target if key(name) != key(layout.origin)]
    loose = codes(rest, len(sheet))
    rows = [pl.DataFrame([x, models, parts], schema=[*"abc"]).n_unique() for x in (exact, loose)]
    return loose if rows[0] == rows[1] else exact


def refuse_repeats(cells: Cells, identity: Sequence[Ints], remedy: str) -> None:
    """Refuse two rows that are alike in all of `identity`."""
    frame = pl.DataFrame({str(at): x for at, x in enumerate(identity)})
    repeats = np.flatnonzero(
        ~frame.select(pl.struct(pl.all()).is_first_distinct()).to_series().to_numpy()
    )
    for row in repeats[:1].tolist():
        first = int(np.argmax(np.all([x == x[row] for x in identity], axis=0)))
        cells.fail(
            row,
            f"is a second value for one model and target, beside that of {cells.row(first)} "
            f"({counted(len(repeats), 'row')} in all); {remedy}",
        )


def _part_labels(sheet: Sheet, layout: Layout, kind: KindName | None) -> pl.Series:
    if layout.part is None or kind in {"point", "binary"}:
        return pl.repeat("", len(sheet), eager=True)
    cells = sheet[layout.part]
    if kind != "quantile":
        return cells.text
    levels = as_floats(cells.text.str.strip_chars("q% ")).fill_null(np.nan).to_numpy()
    levels = levels / (100 if np.nanmax(levels, initial=0) > 1 else 1)
    cells.refuse(
        ~((levels > 0) & (levels < 1)),
        "is not a level between 0 and 1; mend it, or leave it out with --where",
    )
    return pl.Series(levels.round(7))


def pivot(
    sheet: Sheet, layout: Layout, request: Request, names: dict[str, str | None], notes: list[str]
) -> tuple[Sheet, Request, list[Forecaster]]:
    """A row for each target, the request with the table's levels or labels, and the forecasters."""
    assert layout.model is not None
    assert layout.value is not None
    kind, values, model = request.stated_kind, sheet[layout.value], sheet[layout.model].text
    labels, models = _part_labels(sheet, layout, kind), codes([model], len(sheet))
    parts = codes([labels.cast(pl.String)], len(sheet))
    targets = _targets(sheet, layout, parts, models)
    remedy = "keep one, or name the column that tells them apart with --part or --target"
    refuse_repeats(values, [targets, models, parts], remedy)
    if kind == "ensemble":  # samples need not have the same names from one target to the next
        frame = pl.DataFrame({"target": targets, "model": models})
        labels = frame.select(pl.int_range(pl.len()).over("target", "model")).to_series()
    rows = {
        text: np.flatnonzero((model == name).to_numpy()) for text, name in names.items() if name
    }
    own = {text: labels.gather(x).unique(maintain_order=True).to_list() for text, x in rows.items()}
    request, headings = _headings(request, {text: x for text, x in own.items() if x}, notes)
    count, forecasters = int(targets.max(initial=-1)) + 1, []
    for text, name in names.items():
        if name is None:
            forecasters.append(
                stand_in(text, kind in {"binary", "point"}) or Forecaster(text, text)
            )
            continue
        wanted = headings or own[text] or [0]
        places = (
            labels.gather(rows[text])
            .replace_strict(wanted, range(len(wanted)), default=-1, return_dtype=pl.Int64)
            .to_numpy()
        )
        source = np.full((len(wanted) + 1, count), -1)  # the last is for parts that are not wanted
        source[places, targets[rows[text]]] = rows[text]
        columns = {str(x): values.spread(at) for x, at in zip(wanted, source, strict=False)}
        forecasters.append(Forecaster(text, name, columns))
    _count_skipped(
        sheet, layout, {names[x] or x: targets[at] for x, at in rows.items()}, count, notes
    )
    return _per_target(sheet, layout, request, targets), request, forecasters


def _headings(
    request: Request, own: dict[str, list[object]], notes: list[str]
) -> tuple[Request, Sequence[object]]:
    """The levels or the labels, which all the models must share."""
    if request.stated_kind == "quantile":
        numbers = {name: [float(str(x)) for x in each] for name, each in own.items()}
        levels = shared_levels(numbers, request.levels) or [0.5]
        return attrs.evolve(request, levels=levels), levels
    if request.stated_kind != "categorical":
        return request, []
    found = list(dict.fromkeys(str(x) for each in own.values() for x in each))
    if request.labels and set(request.labels) != set(found):
        raise ValueError(f"--labels must put the table's classes in order: {quoted(found, 200)}")
    if not request.labels:
        notes.append("The classes are ranked as they first appear; --labels gives another order.")
    return attrs.evolve(request, labels=request.labels or found), request.labels or found


def _count_skipped(
    sheet: Sheet, layout: Layout, targets: dict[str, Ints], count: int, notes: list[str]
) -> None:
    has = {name: np.bincount(own, minlength=count) > 0 for name, own in targets.items()}
    if sum(x.any() for x in has.values()) > 1 and np.sum(list(has.values()), axis=0).max() < 2:
        assert layout.model is not None
        model = sheet[layout.model].text
        apart = [x for x in layout.target if _is_own(sheet[x].text, model)] or list(layout.target)
        raise ValueError(
            f"the models share no target, since they differ in {quoted(apart, 200)}; name the "
            "columns that say what is forecast with --target"
        )
    skipped = [f"{printable(name)} {count - x.sum():,}" for name, x in has.items() if not x.all()]
    if skipped:
        notes.append(f"Targets skipped, of {count:,}: {', '.join(skipped)}.")


def _is_own(text: pl.Series, model: pl.Series) -> bool:
    """Whether most of a column's values belong to one model."""
    pairs = pl.DataFrame({"value": text, "model": model}).n_unique()
    return pairs < 1.5 * text.n_unique()


def _per_target(sheet: Sheet, layout: Layout, request: Request, targets: Ints) -> Sheet:
    """Each target's first row, or that with its outcome, or its earliest origin."""
    order = np.arange(len(sheet))
    if layout.origin is not None and len(sheet):
        origins = parse(
            gaps.blanked(sheet[layout.origin]), request.date_order, [sheet[layout.time[0]].text]
        )
        order = np.argsort(origins.instants, kind="stable")
    found = sheet.take(order[np.unique(targets[order], return_index=True)[1]])
    limit = request.threshold and request.threshold.limit
    for name in (
        layout.outcome,
        request.weight,
        request.condition,
        limit,
        *request.event,
        *request.cluster,
    ):
        if name in sheet.columns:
            found.columns[name] = _agreed(sheet[name], targets)
    return found


def _agreed(cells: Cells, targets: Ints) -> Cells:
    """The one value that the rows of each target give, if any of them do."""
    known: Mask = gaps.blanked(cells).present
    order = np.argsort(~known, kind="stable")
    first = order[np.unique(targets[order], return_index=True)[1]]
    for row in np.flatnonzero(known & cells.differs_from(cells.take(first[targets])))[:1].tolist():
        cells.fail(
            row,
            f"differs from {cells.row(first[targets[row]])}, which has the same target; mend one",
        )
    return cells.take(first)
