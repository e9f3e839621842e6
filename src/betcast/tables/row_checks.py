"""Rows that should not be there, and dates that have been overlooked."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import polars as pl

from betcast.core.text import counted, quoted
from betcast.core.types import Floats
from betcast.diagnostics.base import Doubt
from betcast.tables import gaps
from betcast.tables.cells import Cells, Sheet
from betcast.tables.formats.grid import Grid
from betcast.tables.formats.header import key
from betcast.tables.layouts import LEADS, ORIGINS, TIMES, Layout
from betcast.tables.request import Request
from betcast.tables.times.parsing import parse

_SUMMARY = (
    r"(?i)^((grand|sub|overall)[ -]?)?"
    r"(totals?|sum|averages?|avg\.?|means?|median|overall|summe|gesamt|mittelwert|moyenne):?$"
)


def refuse_totals(sheet: Sheet, columns: Sequence[Cells]) -> None:
    """Refuse a row at either end that is labelled as a summary, in a way that no other row is."""
    ends = sorted({0, *range(max(len(sheet) - 4, 0), len(sheet))} if len(sheet) > 1 else ())
    for cells in (sheet.first, *columns):
        for row in np.compress(cells.take(np.array(ends, int)).matches(_SUMMARY), ends).tolist():
            if (cells.text == cells.text[row]).sum() == 1:
                condition = quoted(f"{cells.name}!={cells.text[row]}")
                cells.fail(
                    row,
                    f"marks a row of totals or averages; remove it, or pass --where {condition}. "
                    "If it is an ordinary row, give it another label",
                )


def of_last_row(columns: Sequence[Floats], cells: Cells) -> list[str]:
    """A note if the last row is, in every column, the mean or the sum of those above."""
    varied = [
        x
        for x in columns
        if len(x) > 3 and np.nanmax(x[:-1], initial=-np.inf) > np.nanmin(x[:-1], initial=np.inf)
    ]
    for summary in (np.nanmean, np.nansum) if len(varied) > 2 else ():
        if all(abs(x[-1] - summary(x[:-1])) <= 0.02 * np.nanstd(x[:-1]) for x in varied):
            row = cells.row(len(cells.rows) - 1)
            return [
                Doubt(f"The last row, {row}, looks like a summary of the others; if so, remove it.")
            ]
    return []


def _repeats(columns: Sequence[pl.Series]) -> int:
    frame = pl.DataFrame({str(at): text for at, text in enumerate(columns)})
    return len(frame) - frame.hash_rows().n_unique()


def of_duplicates(grid: Grid, sheet: Sheet, has_times: bool, forecasts: Sequence[str]) -> list[str]:
    """A note on forecasts that repeat others in every column. Without dates that is no surprise."""
    is_dated = has_times or grid.first_of([*TIMES, "id"]) is not None
    if not is_dated or not _repeats([cells.text for cells in sheet.columns.values()]):
        return []
    total = len(sheet)
    if filled := [gaps.blanked(sheet[name]).present for name in forecasts]:
        sheet = sheet.take(np.flatnonzero(np.any(filled, axis=0)))
    body = grid.read([place for place, name in enumerate(grid.names) if name.strip()])
    chosen = np.isin(body.rows, sheet.first.rows)
    every = [text.filter(chosen) for text in body.columns]
    if not (count := _repeats([*every, *(cells.text for cells in sheet.columns.values())])):
        return []
    return [
        Doubt(
            f"{counted(count, 'row')} of {total:,} repeat another in every column, and count "
            "again. If they are copies, remove them; if not, add a column that tells them apart."
        )
    ]


def of_assumed_lag(grid: Grid, layout: Layout, request: Request) -> list[str]:
    """A note if the lag is 1 only because nothing said otherwise, and that may be wrong."""
    if request.lag or request.issued or request.event or layout.origin or layout.horizon:
        return []
    others = [x for x in grid.names if key(x) not in map(key, (*layout.time, *request.forecasts))]
    telling = [x for x in others if key(x) in ORIGINS or re.fullmatch(LEADS, key(x))]
    if not telling and layout.name == "wide":
        return []
    why = (
        f"though the table has {quoted(telling[0])}"
        if telling
        else "as no column of a known name gives it"
    )
    return [
        Doubt(
            f"The lag is taken to be 1, {why}. If forecasts were made further ahead the result is "
            "invalid; pass --lag or --issued."
        )
    ]


def of_unused_dates(cells: Cells, order: str | None) -> list[str]:
    """A note if a column of dates, which was not named as the time, repeats or goes back."""
    cells = gaps.blanked(cells)
    for own in [order] if order else ["dmy", "mdy"]:
        with suppress(ValueError):
            times = parse(cells, own).instants[cells.present]
            if (times[1:] > times[:-1]).all():
                return []
            return [
                Doubt(
                    f"The rows are taken one after another, but the times in {quoted(cells.name)} "
                    f"repeat or go back. Unless each outcome was known before the next row's "
                    f"forecast, pass --time {quoted(cells.name)}."
                )
            ]
    return []
