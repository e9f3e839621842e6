"""Read a table as a request asks, and make a data set of each group of its rows."""

import os
from collections.abc import Sequence
from contextlib import ExitStack

import attrs
import numpy as np

from betcast.core.messages import Argument, InputError, Message, as_message
from betcast.core.text import printable
from betcast.core.types import ScoreName
from betcast.diagnostics.loading import (
    NOT_FORECASTS,
    ROWS_PICKED,
    SELECTED_BY_OUTCOME,
    SELECTED_BY_OUTCOME_TIME,
)
from betcast.scores.base import Score
from betcast.tables import forecasters, layouts, long, row_checks, selection
from betcast.tables.cells import TextTable, as_float
from betcast.tables.dataset import Dataset, build_dataset
from betcast.tables.formats.base import OpenTable
from betcast.tables.formats.header import normalise_name
from betcast.tables.formats.source import FileOptions, open_table
from betcast.tables.observed import Observed
from betcast.tables.reading import NO_OUTCOME
from betcast.tables.request import Request
from betcast.tables.selection import Where
from betcast.tables.timing import TimeReader
from betcast.timing.wait_policy import WaitPolicy

_MOST_GROUPS = 10_000


@attrs.frozen(eq=False)
class Loaded:
    """A table's groups of rows, or all its rows as one, and the notes that concern them all."""

    groups: list[tuple[dict[str, str], Dataset]]
    notes: list[str]


def _named_columns(request: Request) -> list[str]:
    """The columns that the options name, apart from forecasts."""
    limit = request.threshold and request.threshold.limit
    single = (request.outcome, request.condition, request.weight)
    return [
        *(name for name in single if name is not None),
        *([limit] if limit is not None and as_float(limit) is None else []),
        *request.time,
        *request.issued,
        *request.event,
        *request.cluster,
        *request.by,
        *(Where.parse(text).column for text in request.where),
    ]


def _header_hints(request: Request) -> list[str]:
    """The column names by which the header row can be found in a file."""
    roles = [x for x in (request.model, request.value, request.part) if x is not None]
    forecasts = [
        text for text in request.forecasts if not forecasters.constant_or_climatology(text, False)
    ]
    if request.forecast_kind.own_axes:  # each is a list of columns, of which the first will do
        forecasts = [text.split(",")[0].partition("..")[0] for text in forecasts]
    known = layouts.SIGNS if request.outcome is None or request.observed is not None else ()
    return list(dict.fromkeys([*_named_columns(request), *(roles or forecasts), *known]))


def load(
    request: Request,
    score: Score | ScoreName | None,
    policy: WaitPolicy,
    needs_outcomes: bool = True,
) -> Loaded:
    """Read a table. `score` is what a climatology will be judged by."""
    reading = FileOptions(
        _header_hints(request), request.encoding, request.sheet, request.short_rows
    )
    with ExitStack() as stack:
        grid = stack.enter_context(open_table(request.table, reading, request.forecasts))
        loader = _Loader(request, grid, policy)
        if request.observed is not None:
            loader.read_observed(stack)
        loader.read(needs_outcomes)
    return Loaded(loader.datasets(score), loader.notes)


class _Loader:
    """The stages of reading, each of which narrows the rows or completes the request."""

    def __init__(self, request: Request, grid: OpenTable, policy: WaitPolicy) -> None:
        self._request, self._grid, self._policy = request, grid, policy
        self._layout = layouts.recognise(grid, request)
        dated = {*self._layout.time, self._layout.origin, self._layout.horizon}
        series = tuple(
            x for x in self._layout.target if normalise_name(x) not in dated and x not in dated
        )
        self._layout = attrs.evolve(self._layout, series=series)
        self._observed: Observed | None = None
        self._columns: dict[str, dict[str, str]] = {}
        self._models: dict[str, str | None] = {}
        self.notes: list[str] = []
        if not self._layout.time and grid.time_index:
            if len(grid.time_index) > 1:
                raise InputError(
                    "the index has several levels of dates, {levels}; name the {argument.time}",
                    levels=grid.time_index,
                )
            self._layout = attrs.evolve(self._layout, time=grid.time_index)

    def read_observed(self, stack: ExitStack) -> None:
        request, source = self._request, self._request.observed
        name = os.path.basename(source) if isinstance(source, str | os.PathLike) else "observed"
        lacking = [x for x in _named_columns(request) if not self._grid.has(x)]
        hints = [*lacking, *layouts.OUTCOMES[:2], *filter(None, self._grid.names[:50])]
        try:
            grid = stack.enter_context(open_table(source, FileOptions(hints, request.encoding)))
            self._observed = Observed.from_grid(grid, self._grid, self._layout, lacking, name)
        except ValueError as error:
            message = Message("{argument.observed}: {error}", error=as_message(error))
            raise ValueError(message) from None
        self._layout = attrs.evolve(self._layout, outcome=self._observed.outcome)

    def read(self, needs_outcomes: bool) -> None:
        if self._layout.outcome is None and not needs_outcomes:
            self._layout = attrs.evolve(self._layout, outcome=NO_OUTCOME)
        layout, grid, observed = self._layout, self._grid, self._observed
        if layout.outcome is None:
            raise InputError(
                "the table has no outcomes that are known by name; pass {option.outcome}, "
                "their column, or {option.observed}, their file"
            )
        named = [
            layout.outcome,
            *_named_columns(self._request),
            *filter(
                None,
                (
                    layout.model,
                    layout.value,
                    layout.part,
                    layout.type_column,
                    layout.origin,
                    layout.horizon,
                ),
            ),
            *layout.target,
            *layout.time,
        ]
        if layout.model is None:
            self._find_forecasts(named)
        forecasts = [name for columns in self._columns.values() for name in columns.values()]
        wanted = [*named, *forecasts]
        if observed is not None:
            wanted = [x for x in wanted if x not in observed.brought] + list(observed.keys)
        wanted = [name for name in wanted if name != NO_OUTCOME]
        unused = None if layout.time else grid.first_present(layouts.TIMES)
        sheet = grid.read_columns(list(dict.fromkeys([*wanted, *filter(None, [unused])])))
        if layout.outcome == NO_OUTCOME:
            sheet.columns[layout.outcome] = sheet.first.take_or_empty(np.full(len(sheet), -1))
        self.notes += sheet.notes
        self._time_reader = TimeReader.for_sheet(self._request, layout, self._policy, sheet)
        self._sheet = sheet = self._narrowed(sheet)
        if layout.layout == "wide":
            row_checks.refuse_totals(
                sheet, [sheet[name] for name in (layout.outcome, *layout.time)]
            )
            self.notes += row_checks.check_duplicates(grid, sheet, bool(layout.time), forecasts)
        self.notes += row_checks.check_assumed_lag(grid, layout, self._request)
        if unused is not None and not self._request.by and not self._request.event:
            self.notes += row_checks.check_unused_dates(sheet[unused], self._request.date_order)

    def _find_forecasts(self, taken: Sequence[str]) -> None:
        request, grid = self._request, self._grid
        if self._layout.layout == "Nixtla":
            request, self._columns = forecasters.nixtla_columns(grid, request, taken, self.notes)
        else:
            request.check_kind()
            if not request.forecasts:
                names = forecasters.choose_forecast_columns(
                    grid, request, [*taken, *layouts.TIMES], self.notes
                )
                request = attrs.evolve(request, forecasts=names)
            self._columns = forecasters.wide_columns(grid, request)
        self._request = request

    def _picked(self, sheet: TextTable, conditions: Sequence[Where]) -> TextTable:
        picked = selection.pick_rows(sheet, conditions, self._request.date_order)
        if conditions:
            words = printable(" and ".join("".join(where) for where in conditions))
            self.notes.append(ROWS_PICKED(picked=len(picked), total=len(sheet), conditions=words))
        return picked

    def _narrowed(self, sheet: TextTable) -> TextTable:
        """The rows that were asked for and are forecasts, with their outcomes."""
        request, layout, notes = self._request, self._layout, self.notes
        conditions, kind = list(map(Where.parse, request.where)), request.stated_kind
        # A condition on a column of the second table has to wait for the join.
        later = [where for where in conditions if where.column not in sheet.columns]
        if layout.model is not None:
            sheet, self._models = long.select_models(sheet, layout, request, notes)
        sheet = self._picked(sheet, [where for where in conditions if where not in later])
        if layout.model is not None:
            if not request.forecasts:
                self._models = long.select_models(sheet, layout, request, [])[1]
            sheet, kind = long.select_output_type(sheet, layout, request, notes)
        if layout.layout != "wide" and not (ahead := self._time_reader.are_forecasts(sheet)).all():
            notes.append(NOT_FORECASTS(count=int((~ahead).sum())))
            sheet = sheet.take(np.flatnonzero(ahead))
        if self._observed is not None:
            has_labels = attrs.evolve(request, kind=kind).takes("labels")
            sheet = self._observed.joined(sheet, layout, has_labels, request.date_order, notes)
        sheet = self._picked(sheet, later)
        if layout.model is not None:
            kind = kind or long.guess_single_value_kind(sheet, layout, request)
            self._request = attrs.evolve(request, kind=kind)
        self._check_selection([where.column for where in conditions])
        return sheet

    def _check_selection(self, picking: list[str]) -> None:
        """Warn if rows are picked, grouped or weighted by something that was unknown at issue."""
        request = self._request
        settling = request.time if request.issued and not self._layout.origin else ()
        selections = {
            "where": picking,
            "by": request.by,
            "weight": [request.weight],
            "condition": [request.condition],
        }
        for option, names in selections.items():
            for name in dict.fromkeys(filter(None, names)):
                if normalise_name(name) == normalise_name(self._layout.outcome or ""):
                    self.notes.append(SELECTED_BY_OUTCOME(selection=Argument(option), column=name))
                elif name in settling:
                    self.notes.append(SELECTED_BY_OUTCOME_TIME(selection=Argument(option)))

    def datasets(self, score: Score | ScoreName | None) -> list[tuple[dict[str, str], Dataset]]:
        by, sheet = self._request.by, self._sheet
        if (
            by
            and selection.group_numbers([sheet[x].text for x in by], len(sheet)).max(initial=0)
            >= _MOST_GROUPS
        ):
            raise InputError(
                "{argument.by} makes over {most:,} groups; name a coarser column", most=_MOST_GROUPS
            )
        datasets = []
        for values, rows in selection.split_by(sheet, by) if by else [({}, sheet)]:
            try:
                datasets.append((values, self._dataset(rows, score)))
            except ValueError as error:
                if not by:
                    raise
                group = printable(", ".join(f"{name}={value}" for name, value in values.items()))
                message = Message("where {group}: {error}", group=group, error=as_message(error))
                raise ValueError(message) from None
        return datasets

    def _dataset(self, sheet: TextTable, score: Score | ScoreName | None) -> Dataset:
        request, layout, notes = self._request, self._layout, list[str]()
        if layout.model is not None:
            sheet, request, models = long.pivot(sheet, layout, request, self._models, notes)
        else:
            models = forecasters.wide_forecasters(sheet, self._columns, request)
            if layout.target:
                target = selection.group_numbers(
                    [sheet[name].text for name in layout.target], len(sheet)
                )
                long.refuse_repeats(sheet[layout.time[0]], [target], "keep one")
        request.check_kind()
        return build_dataset(sheet, request, layout, models, self._time_reader, score, notes)
