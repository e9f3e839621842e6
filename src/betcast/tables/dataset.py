"""A file's columns as the library's data keywords, with an account of every row."""

import re
from collections.abc import Hashable

import attrs
import numpy as np
import polars as pl

from betcast.core.text import counted, printable
from betcast.core.types import Array, Column, Floats, Ints, KindName, Mask
from betcast.tables import calendar, dates, kinds, values
from betcast.tables.cells import Cells, as_floats
from betcast.tables.request import Request
from betcast.tables.source import read_sheet


@attrs.frozen(eq=False, kw_only=True)
class Dataset:
    """A file, ready for the library."""

    kind: KindName
    keywords: dict[str, Column]  #: the outcomes, the condition and the schedule
    forecasts: dict[Hashable, Column]
    rows: Ints  #: per row, its number in the file
    times: Array | None
    time_cells: pl.Series | None
    read: int
    left_out: dict[str, int]
    step: str | None
    notes: list[str]

    @property
    def used(self) -> int:
        return self.read - sum(self.left_out.values())

    def moment(self, row: int) -> str:
        """Words for when a row's outcome came."""
        return (
            f"row {self.rows[row]}" if self.time_cells is None else printable(self.time_cells[row])
        )

    def in_file_terms(self, message: str) -> str:
        """A message of the library, with its rows numbered as in the file."""
        return re.sub(r"at row (\d+)", lambda found: f"at row {self.rows[int(found[1])]}", message)


def load(request: Request) -> Dataset:
    """Read a file. A row is used if it has an outcome and a pair of forecasts."""
    threshold = None if request.above is None else as_floats(pl.Series([request.above])).item()
    above = request.above if threshold is None else None
    named = [
        request.outcome,
        *request.forecast_columns,
        above,
        request.condition,
        request.time,
        request.issued,
    ]
    sheet = read_sheet(
        request.file,
        [name for name in named if name is not None],
        encoding=request.encoding,
        sheet=request.sheet,
        pad=request.short_rows,
    )
    cells = {name: column.without(list(request.missing)) for name, column in sheet.columns.items()}
    notes = list(sheet.notes)
    if sheet.empty_rows:
        notes.append(f"Skipped {counted(sheet.empty_rows, 'empty row')}.")
    forecasts = kinds.forecasts(request, cells, notes)
    outcomes = _outcomes(request, cells, sheet.columns[request.outcome], threshold)
    offered = sum(map(kinds.present, forecasts.values())) >= min(2, len(forecasts))
    condition = None if request.condition is None else values.binary(cells[request.condition]) == 1
    reasons = {"no_forecast": ~np.asarray(offered), "no_outcome": np.isnan(outcomes)}
    reasons["condition_not_met"] = (
        np.zeros(len(outcomes), bool) if condition is None else ~condition
    )
    usable, left_out = np.ones(len(outcomes), dtype=bool), {}
    for reason, mask in reasons.items():
        left_out[reason] = int((usable & mask).sum())
        usable &= ~mask
    if not usable.any():
        notes.append("No row is usable, so the result says nothing.")
    kept, timing, times, step = _timing(request, cells, usable, notes)
    return Dataset(
        kind=request.kind,
        keywords={
            "outcomes": kinds.labelled(request, outcomes[kept]),
            "condition": None if condition is None else condition[kept],
            **timing,
        },
        forecasts={name: column[kept] for name, column in forecasts.items()},
        rows=cells[request.outcome].rows[kept],
        times=times,
        time_cells=None if request.time is None else cells[request.time].text.filter(kept),
        read=len(outcomes),
        left_out=left_out,
        step=step,
        notes=notes,
    )


def _outcomes(
    request: Request, cells: dict[str, Cells], as_written: Cells, threshold: float | None
) -> Floats:
    """Numbers; for classes, each outcome's place among the labels."""
    column = cells[request.outcome]
    if request.labels:
        return values.classes(as_written, column, request.labels)
    if request.is_real:
        return values.amounts(column, kinds.decimal_marks(request, cells), not request.no_codes)
    if request.above is None:
        hint = "for amounts pass --above, for other labels --yes and --no, and "
        return values.binary(column, request.yes, request.no, hint)
    if threshold is not None and not np.isfinite(threshold):
        raise ValueError(f"--above must be a finite number or a column, got {request.above}")
    columns = [column] if threshold is not None else [column, cells[request.above]]
    marks = kinds.decimal_marks(request, cells)
    amount, *other = (values.amounts(one, marks, not request.no_codes) for one in columns)
    limit = other[0] if threshold is None else threshold
    return np.where(np.isnan(amount) | np.isnan(limit), np.nan, amount > limit)


def _timing(
    request: Request, cells: dict[str, Cells], usable: Mask, notes: list[str]
) -> tuple[Mask, dict[str, Column], Array | None, str | None]:
    """The rows that have a place in time, the schedule's keywords, their times and the step."""
    lag = request.lag
    if request.time is None:
        return np.ones(len(usable), dtype=bool), {"lag": lag}, None, None
    time, issued = cells[request.time], cells.get(request.issued or "")
    for column in filter(None, (time, issued)):
        column.refuse(usable & ~column.present, "leaves a usable row without a time; fill it in")
    ends = dates.parse(time, request.date_order, issued)
    if issued is None:
        kept = time.present
        ends = dates.Times(ends.instants[kept], ends.local[kept], ends.kind)
        steps, words = calendar.places(ends, request.step, lag)
        _note_stray_time(steps, time.rows[kept], notes)
        if lag > 1 and words == "1 day" and not request.step and _skips_weekends(ends.local):
            notes.append(
                "No time is on a weekend: if the lag counts working days, pass --step row."
            )
        return kept, {"lag": lag, "steps": steps}, ends.instants, words
    starts, kept = dates.parse(issued, request.date_order, time), issued.present
    if starts.kind != ends.kind and time.present.any() and kept.any():
        raise ValueError(f"--issued holds {starts.kind} but --time holds {ends.kind}; use one kind")
    issued.refuse(
        kept & time.present & (starts.instants.astype(np.int64) >= ends.instants.astype(np.int64)),
        "is not before the row's --time; give finer times if the forecast came first",
    )
    resolved = np.ma.masked_array(ends.instants, ~time.present)[kept]
    if not time.present[kept].all():
        notes.append("Rows without a --time are still open, and their bets count as lost.")
    return kept, {"issued": starts.instants[kept], "resolved": resolved}, ends.instants[kept], None


def _skips_weekends(times: Array) -> bool:
    return len(times) >= 10 and bool(np.is_busday(times.astype("datetime64[D]")).all())


def _note_stray_time(steps: Ints, rows: Ints, notes: list[str]) -> None:
    """Point out a first or last time that lies further off than the others span."""
    distinct = pl.Series(steps).unique().sort().to_numpy()
    if len(distinct) < 10:
        return
    for stray, gap in (
        (distinct[0], distinct[1] - distinct[0]),
        (distinct[-1], distinct[-1] - distinct[-2]),
    ):
        if 2 * gap > distinct[-1] - distinct[0]:
            row = rows[np.argmax(steps == stray)]
            notes.append(
                f"Row {row} lies {counted(gap, 'step')} from all the others: is its time mistyped?"
            )
