"""From rows of text to columns: which rows belong to the table, and which are faulty."""

import datetime as dt
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np
import polars as pl

from betcast.core.text import counted, quoted
from betcast.tables.formats.grid import Body

Row = tuple[int, Sequence[str]]

_BATCH = 50_000
_REMARK = re.compile(r"\s*([#*†©]|(sources?|notes?)\b)", re.IGNORECASE)
_PROSE = re.compile(r"[^\W\d]{2}[:,.]?\s+\(?[^\W\d]{2}|\d rows?\b")


def as_text(value: object) -> str:
    """A typed value as text that reads back exactly, so that one set of rules serves all files."""
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    if isinstance(value, float):
        text = repr(float(value)).removesuffix(".0")
        return f"{text}e0" if re.search(r"\.\d{3}$", text) else text  # never 1.234 thousand
    return "" if value is None else str(value)


def _is_remark(row: Sequence[str], width: int, after_gap: bool) -> bool:
    """Whether a row is words about the table, if no row of the table follows it."""
    filled = [cell for cell in row if cell.strip()]
    is_alone = len(filled) == 1 and bool(row[0].strip())
    if _REMARK.match(filled[0]):
        return is_alone or len(row) != width
    return bool(_PROSE.search(filled[0])) and (is_alone or (after_gap and len(row) != width))


def _of_the_table(rows: Iterable[Row], width: int, notes: list[str]) -> Iterator[Row]:
    """The rows, less empty ones and a footnote."""
    held: list[Row] = []
    empty, after_gap = 0, False
    for number, row in rows:
        if not (row and row[0].strip()) and not "".join(row).strip():
            empty, after_gap = empty + 1, True
        elif (len(row) != width or not row[-1].strip()) and _is_remark(row, width, after_gap):
            held.append((number, row))
            if len(held) > 100:
                yield held.pop(0)
        else:
            yield from held
            yield number, row
            held, after_gap = [], False
    if empty:
        notes.append(f"Skipped {counted(empty, 'empty row')}.")
    if held:
        words = quoted(" ".join(held[0][1]).strip(), 40)
        notes.append(f"Skipped a footnote, from row {held[0][0]} on: {words}.")


def gather(rows: Iterable[Row], header: Sequence[str], places: list[int], pad: bool) -> Body:
    """The columns at `places` of the numbered `rows` below `header`, kept a batch at a time."""
    named, width = max(place for place, cell in enumerate(header) if cell.strip()) + 1, len(header)

    def picked(number: int, row: Sequence[str]) -> list[str]:
        if len(row) > width and "".join(row[width:]).strip():
            raise ValueError(
                f"row {number} has {len(row)} fields, but the header has {width}; "
                "put quotes around cells that hold the delimiter, such as decimal commas"
            )
        if len(row) < named and not pad:
            raise ValueError(
                f"row {number} has {len(row)} of the header's {named} fields; mend or remove "
                "it, or pass --short-rows if only empty cells at its end were left off"
            )
        return [row[place] if place < len(row) else "" for place in places]

    notes: list[str] = []
    table = ((number, picked(number, row)) for number, row in _of_the_table(rows, width, notes))
    pieces = [[pl.Series(dtype=pl.String)] for _ in places]
    numbers = [np.empty(0, dtype=np.int64)]
    while batch := list(islice(table, _BATCH)):
        own, cells = zip(*batch, strict=True)
        numbers.append(np.array(own))
        for piece, column in zip(pieces, zip(*cells, strict=True), strict=True):
            piece.append(pl.Series(column, dtype=pl.String).str.strip_chars())
    return Body([pl.concat(piece) for piece in pieces], np.concatenate(numbers), tuple(notes))
