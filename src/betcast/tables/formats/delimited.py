"""CSV and its relatives.

polars reads a file whose rows are all well formed. It would pad short rows and miscount rows that
span lines, so any other file goes through `csv`, row by row, where faults can be named.
"""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from betcast.tables.formats import header, records
from betcast.tables.formats.grid import Body, Grid
from betcast.tables.formats.text import Text

if TYPE_CHECKING:
    from _csv import Reader

_DELIMITERS = ",;\t|"


def _split(lines: Iterable[str], delimiter: str, strict: bool = False) -> "Reader":
    if delimiter == " ":  # any run of spaces and tabs
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _fields(line: str, delimiter: str) -> list[str]:
    with suppress(csv.Error):
        return next(_split([line], delimiter), [])
    return []


def _find_header(top: Sequence[str], hints: Sequence[str]) -> tuple[str, int]:
    """The delimiter, and how many lines stand above the header."""
    found = {}
    for delimiter in _DELIMITERS + " ":
        found[delimiter] = header.likeliest([_fields(line, delimiter) for line in top], hints)
        if found[delimiter][0].found == len(hints):
            break
    best = max(found.keys() - {" "}, key=lambda one: (found[one][0], -_DELIMITERS.index(one)))
    if " " in found and found[" "][0].found > found[best][0].found:  # any title has spaces
        best = " "
    return best, found[best][1]


def grid(text: Text, hints: Sequence[str], pad: bool) -> Grid:
    top = list(islice(text.lines(), header.SEARCHED_ROWS))
    delimiter, above = _find_header(top, hints)
    names = _fields(top[above], delimiter) if top else []
    below = [_fields(line, delimiter) for line in top[above + 1 :] if line.strip()]
    if _has_row_names(names, below, delimiter):
        names = ["", *names]

    def read(places: list[int]) -> Body:
        if text.is_plain and delimiter != " ":
            with suppress(pl.exceptions.PolarsError):
                if _is_well_formed(text, delimiter, above + 1, len(names)):
                    return _by_polars(text, delimiter, above + 1, len(names), places)
        return records.gather(_rows(text, delimiter, above + 1), names, places, pad)

    hint = f" (read as {text.encoding}; if these look wrong, pass --encoding)" * text.is_guessed
    return Grid(names, read, text.notes, hint)


def _has_row_names(names: list[str], rows: list[list[str]], delimiter: str) -> bool:
    """Whether each row begins with its number, which has no heading: R's write.table does so."""
    return (
        delimiter in " \t"
        and len(rows) > 1
        and all(len(row) == len(names) + 1 and row[-1] and row[0].isdigit() for row in rows)
        and len({row[0] for row in rows}) == len(rows)
    )


def _scan(text: Text, skip: int, width: int, separator: str, quote: str | None) -> pl.LazyFrame:
    return pl.scan_csv(
        text.path.resolve(),
        glob=False,
        has_header=False,
        skip_lines=skip,
        separator=separator,
        quote_char=quote,
        schema={str(place): pl.String for place in range(width)},
    )


def _is_well_formed(text: Text, delimiter: str, skip: int, width: int) -> bool:
    """Whether each line is one row of `width` fields, with more than its first one filled."""
    mark = re.escape(delimiter).replace("\\\t", "\t")
    field = rf'(?:"[^"\r]*"|[^"\r{mark}]*)'
    line = pl.col("0").fill_null("")
    is_row = line.str.contains(rf"^{field}(?:{mark}{field}){{{width - 1}}}$")
    is_filled = line.str.contains(rf'^{field}{mark}.*[^\s"{mark}]')
    lines = _scan(text, skip, 1, "\0", None)
    return bool(lines.select((is_row & is_filled).all()).collect(engine="streaming").item())


def _by_polars(text: Text, delimiter: str, skip: int, width: int, places: list[int]) -> Body:
    cells = pl.nth(places).str.strip_chars().fill_null("")
    frame = _scan(text, skip, width, delimiter, '"').select(cells).collect(engine="streaming")
    return Body(frame.get_columns(), np.arange(len(frame)) + skip + 1)


def _rows(text: Text, delimiter: str, skip: int) -> Iterator[tuple[int, list[str]]]:
    reader = _split(islice(text.lines(), skip, None), delimiter, strict=True)
    number = skip + 1
    try:
        for row in reader:
            yield number, row
            number = skip + reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"row {number} cannot be read ({error}); check its quotes") from None
