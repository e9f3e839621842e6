"""Turn rows of text into columns. Skip empty rows and a footnote, and refuse faulty rows."""

import datetime as dt
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice

import numpy as np
import polars as pl

from betcast.core.messages import InputError, Option
from betcast.core.text import quoted
from betcast.diagnostics.tables import EMPTY_ROWS_SKIPPED, FOOTNOTE_SKIPPED
from betcast.tables.formats.base import TextColumns, check_density
from betcast.tables.formats.header import numbered_names

NumberedRow = tuple[int, Sequence[str]]

#: Rows are converted this many at a time, because Python's strings take far more memory.
_CHUNK = 50_000
_REMARK = re.compile(r"\s*([#*†©]|```|(sources?|notes?)\b)", re.IGNORECASE)
_PROSE = re.compile(r"[^\W\d]{2}[:,.]?\s+\(?[^\W\d]{2}|\d rows?\b")


def value_as_text(value: object) -> str:
    """Write one value of a column that has no single type, such as a workbook's.

    A number with three decimals gets an exponent, as in 1.234e0, so that its point cannot be taken
    for a thousands mark.
    """
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    if isinstance(value, float):
        text = repr(float(value)).removesuffix(".0")
        return f"{text}e0" if re.search(r"\.\d{3}$", text) else text
    return "" if value is None else str(value)


def _may_be_footnote(row: Sequence[str], width: int, after_gap: bool) -> bool:
    """Whether a row looks like words about the table. `after_gap` is true below an empty row."""
    filled = list(filter(str.strip, row))
    is_alone = len(filled) == 1 and bool(row[0].strip())
    if _REMARK.match(filled[0]):
        return is_alone or len(row) != width
    return bool(_PROSE.search(filled[0])) and (is_alone or (after_gap and len(row) != width))


def _data_rows(rows: Iterable[NumberedRow], width: int, notes: list[str]) -> Iterator[NumberedRow]:
    """Skip empty rows and a footnote. Words count as a footnote only if no data follow them."""
    footnote: list[NumberedRow] = []
    empty, after_gap = 0, False
    for number, row in rows:
        if not (row and row[0].strip()) and not "".join(row).strip():
            empty, after_gap = empty + 1, True
        elif (len(row) != width or not row[-1].strip()) and _may_be_footnote(row, width, after_gap):
            footnote.append((number, row))
            if len(footnote) > 100:
                yield footnote.pop(0)
        else:
            yield from footnote
            yield number, row
            footnote, after_gap = [], False
    if empty:
        notes.append(EMPTY_ROWS_SKIPPED(count=empty))
    if footnote:
        number, row = footnote[0]
        notes.append(FOOTNOTE_SKIPPED(row=number, text=quoted(" ".join(row).strip(), 40)))


def to_columns(
    rows: Iterable[NumberedRow], header: Sequence[str], positions: list[int], pad: bool
) -> TextColumns:
    """Collect the columns at `positions`. If `pad` is true, rows may leave off their last cells."""
    needed, width = max(at for at, cell in enumerate(header) if cell.strip()) + 1, len(header)

    made = written = 0

    def pick(number: int, row: Sequence[str]) -> list[str]:
        nonlocal made, written
        if len(row) < len(positions):
            made, written = made + len(positions), written + len(row)
            check_density(made, written)
        if len(row) > width and "".join(row[width:]).strip():
            raise ValueError(
                f"row {number} has {len(row)} fields, but the header has {width}; "
                "put quotes around cells that hold the delimiter, such as decimal commas"
            )
        if len(row) < needed and not pad:
            fault = f"row {number} has {len(row)} of the header's {needed} fields"
            raise InputError(
                "{fault}; mend or remove it, or pass {option} if only empty cells at its end were "
                "left off, and not if a cell in the middle is missing or the file was cut short",
                fault=fault,
                option=Option("short_rows", True),
            )
        return [row[at] if at < len(row) else "" for at in positions]

    notes: list[str] = []
    picked = ((number, pick(number, row)) for number, row in _data_rows(rows, width, notes))
    pieces: list[list[pl.Series]] = []
    numbers = [np.empty(0, dtype=np.int64)]
    while chunk := list(islice(picked, _CHUNK)):
        chunk_numbers, cells = zip(*chunk, strict=True)
        numbers.append(np.array(chunk_numbers))
        # All the columns are converted in one call, since there may be very many.
        flat = [cell for column in zip(*cells, strict=True) for cell in column]
        text = pl.Series(flat, dtype=pl.String).str.strip_chars()
        pieces.append([text.slice(at, len(chunk)) for at in range(0, len(flat), len(chunk))])
    columns = pieces[0] if pieces else [pl.Series(dtype=pl.String) for _ in positions]
    for piece in pieces[1:]:
        for column, more in zip(columns, piece, strict=True):
            column.append(more)
    return TextColumns(columns, np.concatenate(numbers), tuple(notes))


def sparse_to_columns(
    rows: Iterable[tuple[int, Mapping[int, object]]], positions: list[int]
) -> TextColumns:
    """`to_columns` for rows that list only the cells which they have, by position.

    Each row is cut down to its first cell, the wanted ones, and the rest as one. That is enough to
    tell an empty row or a footnote, and takes no time for the cells that a row does not have.
    """
    kept = sorted({0, *positions})
    places = {at: place for place, at in enumerate(kept)}

    def narrowed() -> Iterator[NumberedRow]:
        made = written = 0
        for number, cells in rows:
            row = [""] * (len(kept) + 2) if cells else []
            made, written = made + len(row), written + len(cells)
            check_density(made, written)
            for at, value in cells.items():
                if at in places:
                    row[places[at]] = value_as_text(value)
                elif not row[-2]:
                    row[-2] = value_as_text(value).strip()
            yield number, row

    return to_columns(
        narrowed(), numbered_names(len(kept) + 2), [places[at] for at in positions], True
    )
