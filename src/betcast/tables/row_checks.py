"""Look for rows that do not belong in a table.

Apart from `refuse_totals`, each check returns a list that holds its warning, or nothing.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from betcast.core.messages import Message, Option
from betcast.core.types import Floats
from betcast.diagnostics import loading as diagnostics
from betcast.tables import missing_values, typed
from betcast.tables.cells import Cells, TextTable
from betcast.tables.formats.base import OpenTable
from betcast.tables.layouts import TIMES

#: Copies that raise the variance of a mean by less than this share cannot change an answer.
_HARMLESS = 0.02
_SUMMARY = (
    r"(?i)^((grand|sub|overall)[ -]?)?"
    r"(totals?|sum|averages?|avg\.?|means?|median|overall|summe|gesamt|mittelwert|moyenne):?$"
)


def refuse_totals(table: TextTable, columns: Sequence[Cells]) -> None:
    """Refuse a row at either end that has a label such as "Total", which no other row has."""
    ends = sorted({0, *range(max(len(table) - 4, 0), len(table))} if len(table) > 1 else ())
    for cells in (table.first, *columns):
        for row in np.compress(cells.take(np.array(ends, int)).matches(_SUMMARY), ends).tolist():
            if (cells.text == cells.label(row)).sum() == 1:
                remedy = Message(
                    "remove it, or pass {option}. If it is an ordinary row, give it another label",
                    option=Option("where", f"{cells.name}!={cells.label(row)}"),
                )
                cells.fail(row, "marks a row of totals or averages", remedy)


def check_last_row(columns: Sequence[Floats], cells: Cells) -> list[str]:
    """Warn if the last row is the mean or the sum of the rows above, in all columns that vary."""
    varied = [
        (values[:-1], values[-1])
        for values in columns
        if len(values) > 3
        and np.nanmax(values[:-1], initial=-np.inf) > np.nanmin(values[:-1], initial=np.inf)
    ]
    is_summary = len(varied) > 2 and any(
        all(abs(last - summary(above)) <= 0.02 * np.nanstd(above) for above, last in varied)
        for summary in (np.nanmean, np.nansum)
    )
    return [diagnostics.LAST_ROW_IS_SUMMARY(row=cells.describe_row(-1))] if is_summary else []


def _count_repeats(table: TextTable, *more_columns: pl.Series) -> int:
    """Count the rows that repeat another, or give 0 if they are too few to matter."""
    columns = [*more_columns, *(cells.values for cells in table.columns.values())]
    columns = list(map(typed.comparable, columns))
    frame = pl.DataFrame({str(at): text for at, text in enumerate(columns)})
    hashes = frame.hash_rows()
    if not (count := len(frame) - hashes.n_unique()):
        return 0
    sizes = hashes.unique_counts().to_numpy().astype(float)
    return count if sizes @ sizes > (1 + _HARMLESS) * len(frame) else 0


def check_duplicates(
    grid: OpenTable, table: TextTable, has_times: bool, forecasts: Sequence[str]
) -> list[str]:
    """Warn of rows with forecasts that repeat another row in every column of the file.

    In a table without dates or identifiers, repeats are to be expected. The file's other columns
    are read only if there are repeats in those that have been read already.
    """
    total = len(table)
    if not (has_times or grid.first_present([*TIMES, "id"])) or not _count_repeats(table):
        return []
    if filled := [missing_values.apply_usual_marks(table[name]).present for name in forecasts]:
        table = table.take(np.flatnonzero(np.any(filled, axis=0)))
    whole = grid.read(
        [at for at, name in enumerate(grid.names) if name.strip() and at not in grid.unreadable]
    )
    is_kept = np.isin(whole.rows, table.first.rows)
    count = _count_repeats(table, *(text.filter(is_kept) for text in whole.columns))
    return [diagnostics.DUPLICATE_ROWS(count=count, total=total)] if count else []
