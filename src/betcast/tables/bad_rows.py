"""Refuse, leave out or sort the rows on which a forecast is impossible or unreadable."""

from collections.abc import Callable

import numpy as np

from betcast.core.messages import InputError, Message, as_message
from betcast.core.types import Floats, Mask
from betcast.diagnostics import bad_rows as diagnostics
from betcast.forecasts.base import Forecast, TableColumns
from betcast.forecasts.headings import levels_from_headings
from betcast.tables.cells import BadCells, Cells
from betcast.tables.forecasters import Forecaster
from betcast.tables.request import Request

# Many bad rows are no slips, but a sign of the wrong scale or columns. So above these shares of a
# forecaster's rows, leaving them out gives a warning, is no longer suggested, and is refused.
_WARNED_ABOVE, _SUGGESTED_UP_TO, _ALLOWED_UP_TO = 0.05, 1 / 3, 0.5


class RowScreen:
    """Reads one forecaster's columns, and collects the rows that hold no possible forecast.

    It never sees the outcomes. A row that is left out has no forecast, and keeps its place in time.

    Attributes:
        is_bad: The rows that have been found so far.
    """

    def __init__(self, request: Request, model: Forecaster, count: int) -> None:
        self._request, self._model = request, model
        self.is_bad = np.zeros(count, dtype=bool)
        self._first_fault: Message | None = None
        self._would_sorting_help = False

    def parse(self, cells: Cells, read: Callable[[Cells], Floats]) -> Floats:
        """Read a column, with NaN for the cells that `read` finds bad."""
        while True:  # each pass removes all the cells that have one fault
            try:
                return read(cells)
            except BadCells as error:
                self._first_fault = self._first_fault or as_message(error)
                self.is_bad |= error.mask
                cells = cells.with_missing(error.mask)

    def build(self, table: TableColumns, notes: list[str]) -> Forecast | Floats:
        """Make the forecasts from the parsed columns. Refuse bad rows, or leave them out."""
        table = _blanked(table, self.is_bad)
        if self._request.sort_quantiles:
            table = self._sorted(table, notes)
        try:
            forecast = self._from_columns(table)
        except ValueError as error:
            impossible = self._request.forecast_kind.impossible_rows(table)
            # If the fault was not that of some rows, this raises it again.
            forecast = self._from_columns(_blanked(table, impossible))
            if self._first_fault is None:
                self._first_fault = as_message(error)
                self._would_sorting_help = self._request.takes("levels") and bool(
                    _sort_quantiles(table)[1][impossible].all()
                )
            self.is_bad |= impossible
        if self._first_fault is not None:
            self._refuse_or_note(self._first_fault, notes)
        return forecast

    def _from_columns(self, table: TableColumns) -> Forecast | Floats:
        try:
            return self._request.forecast_kind.from_columns(table)
        except ValueError as error:
            message = as_message(error).with_rows(lambda row: self._describe_row(row.index))
            raise ValueError(message) from None

    def _describe_row(self, index: int) -> str:
        """Name a row as the table does. In a long table, that is a row with one of its values."""
        columns = list(self._model.columns.values())
        return next((x for x in columns if x.present[index]), columns[0]).describe_row(index)

    def _counts(self, marked: Mask) -> tuple[dict[str, object], float]:
        """The fields that describe the `marked` rows, and their share of the forecaster's rows.

        A single row may be a slip in a table of any size, so its share is 0.
        """
        rows = np.count_nonzero(marked)
        total = np.count_nonzero(np.any([x.present for x in self._model.columns.values()], axis=0))
        first = self._describe_row(int(np.argmax(marked)))
        fields = {"name": self._model.name, "rows": rows, "total": total, "first": first}
        return fields, (rows / total if rows > 1 or rows == total else 0.0)

    def _sorted(self, table: TableColumns, notes: list[str]) -> TableColumns:
        table, crossed = _sort_quantiles(table)
        if crossed.any():
            fields, share = self._counts(crossed)
            notes.append(diagnostics.QUANTILES_SORTED(**fields))
            if share > _ALLOWED_UP_TO:
                notes.append(diagnostics.MOST_QUANTILES_SORTED(name=self._model.name, share=share))
        return table

    def _refuse_or_note(self, fault: Message, notes: list[str]) -> None:
        fields, share = self._counts(self.is_bad)
        if self._request.skip_bad_rows and share <= _ALLOWED_UP_TO:
            notes.append(diagnostics.BAD_ROWS_SKIPPED(**fields))
            if share > _WARNED_ABOVE:
                notes.append(diagnostics.MANY_BAD_ROWS(name=self._model.name, share=share))
            return
        template = "{fault}. The forecaster {name!r} has {rows:#bad row} of {total:,}"
        sentences = [Message(template, fault=fault, **fields)]
        if self._would_sorting_help and share <= _ALLOWED_UP_TO:
            sentences.append(diagnostics.SORT_HINT)
        if self._request.skip_bad_rows:
            sentences.append(Message("{argument.skip_bad_rows} leaves out half of them at most"))
        elif share <= _SUGGESTED_UP_TO:
            sentences.append(diagnostics.SKIP_HINT)
        raise InputError(Message.joined("; ", sentences))


def _blanked(table: TableColumns, rows: Mask) -> TableColumns:
    if not rows.any():
        return table
    return table._replace(
        values={name: np.where(rows, np.nan, x) for name, x in table.values.items()}
    )


def _sort_quantiles(table: TableColumns) -> tuple[TableColumns, Mask]:
    """Sort each row's values into the order of their levels, and mark the rows that changed."""
    headings = list(table.values)
    levels = levels_from_headings(headings) or table.levels or range(len(headings))
    headings = [headings[at] for at in np.argsort(levels)]
    written = np.stack([table.values[name] for name in headings])
    crossed = np.asarray((written[1:] < written[:-1]).any(axis=0))
    written[:, crossed] = np.sort(written[:, crossed], axis=0)
    columns = dict(zip(headings, written, strict=True))
    return table._replace(values={name: columns[name] for name in table.values}), crossed
