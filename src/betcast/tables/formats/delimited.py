"""Open CSV files, and their relatives with semicolons, tabs, bars or spaces between the cells.

polars reads a file whose rows are all well formed. It would pad short rows and miscount rows that
span lines, so any other file goes through `csv`, row by row, where faults can be named.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from betcast.core.messages import Message
from betcast.tables.formats.base import FileOptions, OpenTable, TextColumns
from betcast.tables.formats.header import SEARCHED_ROWS, check_header, find_header, numbered_names
from betcast.tables.formats.rows import NumberedRow, to_columns
from betcast.tables.formats.text import TextFile

if TYPE_CHECKING:
    from _csv import Reader


#: For more columns than this, polars is slower than `csv`.
_MOST_COLUMNS = 2000


def open_delimited(file: TextFile, options: FileOptions) -> OpenTable:
    """Find the delimiter and the header by the names that are expected in it."""
    top = list(islice(file.lines(), SEARCHED_ROWS))
    notes = file.notes
    if options.no_header:
        delimiter, skip = _commonest_delimiter(top), 0
        names = numbered_names(len(_fields(next(filter(str.strip, top), ""), delimiter)))
    else:
        delimiter, above, is_expected = _find_delimiter(top, options.hints)
        names, skip = _fields(top[above], delimiter) if top else [], above + 1
        likeliest = delimiter if is_expected else _commonest_delimiter(top)
        notes += check_header([_fields(x, likeliest) for x in top[: skip + 20]], above, is_expected)
        below = (_fields(line, delimiter) for line in top[skip:] if line.strip())
        if delimiter in " \t" and _has_row_names(len(names), list(below)):
            names = ["", *names]

    # An old version of polars would read the header as a row if no other followed it.
    has_rows = len(top) > skip
    suits_polars = file.is_plain and delimiter != " " and has_rows and len(names) <= _MOST_COLUMNS

    def read(positions: list[int], limit: int | None = None) -> TextColumns:
        if limit is None and suits_polars:
            with suppress(pl.exceptions.PolarsError):
                if _is_well_formed(file, delimiter, skip, len(names)):
                    cells = pl.nth(positions).str.strip_chars().fill_null("")
                    scan = _scan(file, delimiter, skip, len(names), '"')
                    frame = scan.select(cells).collect(engine="streaming")
                    return TextColumns(frame.get_columns(), np.arange(len(frame)) + skip + 1)
        rows = islice(_numbered_rows(file, delimiter, skip), limit)
        return to_columns(rows, names, positions, options.short_rows or limit is not None)

    hint = Message(
        " (read as {name}; if these look wrong, pass {option.encoding})", name=file.encoding
    )
    return OpenTable(names, read, notes, hint if file.is_guessed else "")


def _split(lines: Iterable[str], delimiter: str, strict: bool = False) -> "Reader":
    if delimiter == " ":  # which stands for any run of spaces and tabs
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _fields(line: str, delimiter: str) -> list[str]:
    with suppress(csv.Error):
        return next(_split([line], delimiter), [])
    return []


def _find_delimiter(top: Sequence[str], expected: Sequence[str]) -> tuple[str, int, bool]:
    """Find the delimiter that gives the best header.

    Returns:
        The delimiter, the number of lines above the header, and whether it has an expected name.
    """
    matches, above = {}, {}
    for delimiter in ",;\t| ":
        match, above[delimiter] = find_header([_fields(x, delimiter) for x in top], expected)
        # Any title has spaces, so they win only by finding more of the names.
        matches[delimiter] = (match.exact, -1) if delimiter == " " else match
        if match.exact == len(expected):
            break
    best = max(matches, key=matches.__getitem__)
    return best, above[best], matches[best][0] > 0


def _commonest_delimiter(top: Sequence[str]) -> str:
    """Find a delimiter that splits most lines alike. Commas and spaces may be parts of cells."""
    lines = list(filter(str.strip, top[:20]))
    for delimiter in "\t;|, ":
        widths = Counter(len(_fields(line, delimiter)) for line in lines)
        if any(width > 1 and 2 * count > len(lines) for width, count in widths.items()):
            return delimiter
    return ","


def _has_row_names(width: int, rows: list[list[str]]) -> bool:
    """Whether each row begins with its number, which has no heading, as R's write.table writes."""
    are_numbered = all(len(row) == width + 1 and row[-1] and row[0].isdigit() for row in rows)
    return are_numbered and 1 < len(rows) == len({row[0] for row in rows})


def _scan(file: TextFile, delimiter: str, skip: int, width: int, quote: str | None) -> pl.LazyFrame:
    return pl.scan_csv(
        file.path.resolve(),
        glob=False,
        has_header=False,
        skip_lines=skip,
        separator=delimiter,
        quote_char=quote,
        schema={str(at): pl.String for at in range(width)},
    )


def _is_well_formed(file: TextFile, delimiter: str, skip: int, width: int) -> bool:
    """Whether each line is one row of `width` fields, with something in a field after its first."""
    mark = re.escape(delimiter).replace("\\\t", "\t")
    field = rf'(?:"[^"\r]*"|[^"\r{mark}]*)'
    line = pl.col("0").fill_null("")
    is_row = line.str.contains(rf"^{field}(?:{mark}{field}){{{width - 1}}}$")
    is_filled = line.str.contains(rf'^{field}{mark}.*[^\s"{mark}]')
    lines = _scan(file, "\0", skip, 1, None)
    return bool(lines.select((is_row & is_filled).all()).collect(engine="streaming").item())


def _numbered_rows(file: TextFile, delimiter: str, skip: int) -> Iterator[NumberedRow]:
    """Yield each row with the number of the line on which it begins."""
    reader = _split(islice(file.lines(), skip, None), delimiter, strict=True)
    number = skip + 1
    try:
        for row in reader:
            yield number, row
            number = skip + reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"row {number} cannot be read ({error}); check its quotes") from None
