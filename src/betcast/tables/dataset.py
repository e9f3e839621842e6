"""A table's columns as the library's data keywords, with an account of every row."""

import re
from collections.abc import Sequence

import attrs
import numpy as np

from betcast.analyses import climatology
from betcast.core.messages import Message
from betcast.core.text import printable
from betcast.core.types import Array, Column, Floats, Ints, Mask, ScoreName
from betcast.forecasts.aligned import AlignedForecasts
from betcast.forecasts.base import Forecast
from betcast.scores.base import Score
from betcast.scores.names import as_score, score_for
from betcast.tables import gaps, kinds, outcomes, row_checks, selection, values
from betcast.tables.cells import Cells, Sheet
from betcast.tables.forecasters import CLIMATOLOGY, Forecaster
from betcast.tables.layouts import NO_OUTCOME, Layout
from betcast.tables.request import Request
from betcast.tables.results import Account
from betcast.tables.timing import Clock, TimeReader
from betcast.timing.keywords import Timing


@attrs.frozen(eq=False, kw_only=True)
class Dataset:
    """A table, ready for the library."""

    keywords: dict[str, Column]  #: all but the forecasts
    forecasts: dict[str, Column]
    names: list[str]  #: of the forecasters, as they were asked for in turn
    clock: Clock
    cells: Cells  #: any column, for the numbers of the rows
    kept: Ints
    account: Account
    notes: list[str]

    def row(self, row: int) -> int:
        """A row of the library's, as the table numbers it."""
        return int(self.cells.rows[self.kept[row]])

    def moment(self, row: int) -> str:
        """Words for when a row's outcome came."""
        at, times = int(self.kept[row]), self.clock.cells
        return self.cells.row(at) if times is None else printable(times.text[at])

    def without_text(self) -> "Dataset":
        """To save memory, where no `moment` will be asked for."""
        cells, clock = (
            self.cells.holding(self.cells.text.clear()),
            attrs.evolve(self.clock, cells=None),
        )
        return attrs.evolve(self, cells=cells, clock=clock)

    def in_table_terms(self, message: str) -> str:
        """A message of the library, with its rows numbered as in the table."""
        if isinstance(message, Message):
            located = message.with_rows(lambda row: self.cells.row(self.kept[row.index]))
            if located != message or "at row" not in message:
                return located
        return re.sub(  # TRANSITIONAL: for messages that have no Row field yet
            r"at row (\d+)", lambda x: f"at {self.cells.row(self.kept[int(x[1])])}", message
        )


@attrs.frozen(eq=False)
class _Filled:
    """The columns that hold values, with their missing cells as nulls."""

    outcome: Cells
    forecasters: list[Forecaster]
    others: dict[str, Cells]
    marks: set[str]  #: those that the amounts use as a decimal point

    @classmethod
    def of(
        cls,
        sheet: Sheet,
        request: Request,
        outcome: str,
        forecasters: Sequence[Forecaster],
        notes: list[str],
    ) -> "_Filled":
        limit = request.threshold and request.threshold.limit
        names = [x for x in (limit, request.weight, request.condition) if x in sheet.columns]
        written = [outcomes.column(sheet[outcome], request)]
        written += [
            outcomes.column(sheet[x], request)
            if x == limit
            else gaps.Column(sheet[x], lambda v: v >= 0)
            for x in names
        ]
        written += [
            kinds.column(x, one, request) for one in forecasters for x in one.columns.values()
        ]
        filled = gaps.applied(written, request.missing, notes)
        marks = {"." if request.decimal == "point" else ","}
        if not request.decimal and (request.has_amounts or request.weight):
            marks = values.marks_in(filled)
        each = iter(filled)
        first, others = next(each), {name: next(each) for name in names}
        own = [
            attrs.evolve(one, columns={x: next(each) for x in one.columns}) for one in forecasters
        ]
        return cls(first, own, others, marks)


def dataset_of(
    sheet: Sheet,
    request: Request,
    layout: Layout,
    forecasters: Sequence[Forecaster],
    keeper: TimeReader,
    score: Score | ScoreName | None,
    notes: list[str],
) -> Dataset:
    """From a row for each target. One is used if it has an outcome and a pair of forecasts."""
    assert layout.outcome is not None
    kinds.check_scales(request, forecasters)
    filled = _Filled.of(sheet, request, layout.outcome, forecasters, notes)
    forecasts = kinds.forecasts(request, filled.forecasters, len(sheet), filled.marks, notes)
    limits = filled.others.get(request.threshold.limit) if request.threshold else None
    y = outcomes.read(request, sheet[layout.outcome], filled.outcome, limits, filled.marks, notes)
    if layout.name == "wide" and request.stated_kind == "point":
        notes += row_checks.of_last_row([y, *(x.values for x in forecasts.values())], sheet.first)
    known: dict[str, Column] = {"outcomes": kinds.labelled(request, y)}
    reasons = {"no_outcome": np.isnan(y), "condition_not_met": np.zeros(len(y), dtype=bool)}
    if request.condition is not None:
        known["condition"] = values.binary(filled.others[request.condition]) == 1
        reasons["condition_not_met"] = ~known["condition"]
    wants_climate = any(one.is_climatology for one in forecasters)
    present = sum(map(kinds.present, forecasts.values()), np.full(len(y), wants_climate, np.int32))
    needed = min(2, len(forecasts) + wants_climate)
    usable = (present >= needed) & ~np.any(list(reasons.values()), axis=0)
    if request.weight is not None:
        known["weights"] = _weights(filled.others[request.weight], filled.marks, usable, request)
        reasons["no_weight"] = ~(known["weights"] > 0)
    for keyword, names in {"event": request.event, "cluster": request.cluster}.items():
        for name in names:
            is_blank = (sheet[name].text == "").to_numpy()
            sheet[name].refuse(usable & is_blank, f"names no {keyword}; fill it in")
        if names:
            known[keyword] = selection.codes([sheet[name].text for name in names], len(y))
    clock = keeper.clock(sheet, usable, notes)
    kept = np.flatnonzero(clock.kept)
    every = slice(None) if clock.kept.all() else kept
    keywords = {name: x[every] for name, x in known.items()} | clock.keywords
    forecasts = {name: x[every] for name, x in forecasts.items()}
    if wants_climate:
        series = selection.codes([sheet[name].text for name in layout.series], len(y))[kept]
        found = _climatology(
            forecasts, y[kept], keywords, series, score, clock.times if layout.target else None
        )
        forecasts[CLIMATOLOGY] = found
        present[kept] -= ~kinds.present(found)
        notes.append(climatology.NOTE)
    left_out = _left_out({"no_forecast": present < needed} | reasons)
    if sum(left_out.values()) == len(y) and layout.outcome != NO_OUTCOME:
        notes.append("No row is usable, so the result says nothing.")
    account = Account(
        layout=layout.name,
        kind=request.stated_kind or "binary",
        levels=request.levels,
        labels=request.labels or None,
        read=len(y),
        left_out=left_out,
        lag=clock.lag,
        step=clock.step,
        time=clock.words,
    )
    return Dataset(
        keywords=keywords,
        forecasts={one.name: forecasts[one.name] for one in forecasters},
        names=[one.name for one in forecasters],
        clock=clock,
        cells=sheet.first,
        kept=kept,
        account=account,
        notes=notes,
    )


def _weights(cells: Cells, marks: set[str], usable: Mask, request: Request) -> Floats:
    weights = values.amounts(cells, marks, not request.no_codes)
    cells.refuse(usable & ~(weights >= 0), "is no weight of 0 or more; mend it")
    return np.where(weights >= 0, weights, np.nan)


def _left_out(reasons: dict[str, Mask]) -> dict[str, int]:
    """How many rows are left out, by the first reason that applies."""
    counts, earlier = {}, np.zeros(1, dtype=bool)
    for reason, mask in reasons.items():
        counts[reason], earlier = int((mask & ~earlier).sum()), earlier | mask
    return counts


def _climatology(
    others: dict[str, Column],
    outcomes: Floats,
    keywords: dict[str, Column],
    series: Ints,
    score: Score | ScoreName | None,
    due: Array | None,
) -> Column:
    """Each series' own, in the kind of the `others`. Rows that are `due` together count once."""
    if not others:
        raise ValueError(f"the {CLIMATOLOGY} needs a forecaster to be compared with; name one")
    kind = AlignedForecasts.of(others).kind
    judge, parts = score_for(kind, as_score(score)), []
    groups = selection.members(series) or [np.empty(0, dtype=np.int64)]
    names = keywords.keys() & {"lag", "steps", "issued", "resolved", "event"}
    schedule = Timing(**{name: keywords[name] for name in names}).schedule(len(outcomes))
    for rows, own_schedule in zip(groups, schedule.split(groups), strict=True):
        once = None if due is None else np.unique(due[rows], return_index=True)[1]
        parts.append(climatology.climatology(kind, judge, outcomes[rows], own_schedule, once))
    found = kind.wrap(np.concatenate(parts)[np.argsort(np.concatenate(groups))])
    if isinstance(found, Forecast):
        found.name = CLIMATOLOGY
    return found
