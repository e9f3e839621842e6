"""A file's columns as the library's data keywords, with an account of every row."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import attrs
import numpy as np
import polars as pl
from numpy.typing import NDArray

from betcast._base.text import counted, printable, quoted
from betcast._base.types import Floats, Ints, Mask
from betcast._files import calendar, dates, values
from betcast._files.cells import Cells, as_floats
from betcast._files.source import read_sheet


@attrs.frozen(kw_only=True)
class Request:
    """What to read, and how: the command's options of the same names."""

    file: str
    outcome: str
    forecasts: Sequence[str]
    above: str | None
    yes: Sequence[str]
    no: Sequence[str]
    condition: str | None
    time: str | None
    issued: str | None
    lag: int
    step: str | None
    date_order: str | None
    percent: Sequence[str] | None
    missing: Sequence[str]
    no_codes: bool
    decimal: str | None
    encoding: str | None
    sheet: str | None
    short_rows: bool

    def __attrs_post_init__(self) -> None:
        if not self.time and (self.issued or self.step):
            raise ValueError("--issued and --step need --time, the column of the outcomes' times")
        if self.issued and (self.step or self.lag != 1):
            raise ValueError(
                "--issued already says when forecasts were made; drop --lag and --step"
            )
        if self.above is not None and (self.yes or self.no):
            raise ValueError("--above is for amounts, and --yes and --no for labels; choose one")
        for name in set(self.percent or ()) - set(self.forecasts):
            raise ValueError(f"--percent takes forecast columns, got {quoted(name)}")


@attrs.frozen(eq=False, kw_only=True)
class Dataset:
    """A file, ready for the library."""

    keywords: dict[str, Any]  #: the outcomes, the condition and the schedule
    forecasts: dict[Hashable, Floats]
    rows: Ints  #: per row, its number in the file
    times: NDArray[Any] | None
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
        *request.forecasts,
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
    forecasts = _forecasts(request, cells, notes)
    outcomes = _outcomes(request, cells, threshold)
    offered = sum(~np.isnan(column) for column in forecasts.values()) >= min(2, len(forecasts))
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
        keywords={
            "outcomes": outcomes[kept],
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


def _forecasts(
    request: Request, cells: dict[str, Cells], notes: list[str]
) -> dict[Hashable, Floats]:
    in_percent = () if request.percent is None else request.percent or request.forecasts
    found: dict[Hashable, Floats] = {
        name: values.probabilities(cells[name], name in in_percent) for name in request.forecasts
    }
    if request.percent is not None and not request.percent:
        small = [name for name, x in found.items() if (x > 0).any() and not (x > 0.01).any()]
        if len(small) == len(found):
            notes.append("No forecast exceeds 1%: check that --percent is meant.")
        elif small:
            raise ValueError(
                f"the column {quoted(small[0])} never exceeds 1, though others do; "
                "name the columns that are in percent, as in --percent COLUMN ..."
            )
    return found


def _outcomes(request: Request, cells: dict[str, Cells], threshold: float | None) -> Floats:
    column = cells[request.outcome]
    if request.above is None:
        hint = "for amounts pass --above, for other labels --yes and --no, and "
        return values.binary(column, request.yes, request.no, hint)
    if threshold is not None and not np.isfinite(threshold):
        raise ValueError(f"--above must be a finite number or a column, got {request.above}")
    columns = [column] if threshold is not None else [column, cells[request.above]]
    if request.decimal:
        marks = {"." if request.decimal == "point" else ","}
    else:
        marks = values.decimal_marks([*columns, *(cells[name] for name in request.forecasts)])
    amount, *other = (values.amounts(one, marks, not request.no_codes) for one in columns)
    limit = other[0] if threshold is None else threshold
    return np.where(np.isnan(amount) | np.isnan(limit), np.nan, amount > limit)


def _timing(
    request: Request, cells: dict[str, Cells], usable: Mask, notes: list[str]
) -> tuple[Mask, dict[str, Any], NDArray[Any] | None, str | None]:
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


def _skips_weekends(times: NDArray[Any]) -> bool:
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
