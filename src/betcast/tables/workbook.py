"""Excel workbooks."""

import datetime as dt
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, BinaryIO

import attrs

from betcast.core.extras import require
from betcast.core.text import quoted
from betcast.tables import header
from betcast.tables.cells import Sheet
from betcast.tables.records import gather

MOST_UNPACKED = 2 * 2**30
_ROWS_IN_EXCEL = 2**20
_DAMAGED = "the file is not an xlsx workbook, or is damaged; save it again as xlsx or CSV"


def _text(value: object) -> str:
    if isinstance(value, dt.datetime):
        # Excel keeps times as fractions of a day, which come back a little off.
        return (value + dt.timedelta(microseconds=500)).isoformat(timespec="milliseconds")
    if isinstance(value, float) and "e" not in repr(value):
        return f"{value!r}e0" if repr(value)[-4:-3] == "." else repr(value)  # never 1.234 thousand
    return "" if value is None else str(value)


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # what a file says of its own size is often wrong
    try:
        for row in islice(sheet.iter_rows(values_only=True), _ROWS_IN_EXCEL):
            yield [_text(value) for value in row]
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise ValueError(_DAMAGED) from error


def read(file: BinaryIO, wanted: Sequence[str], sheet_name: str | None) -> Sheet:
    """The wanted columns, from the one sheet that has them."""
    openpyxl = require("openpyxl", "cli")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions, which hold no values
        try:
            unpacked = sum(entry.file_size for entry in zipfile.ZipFile(file).infolist())
            if unpacked <= MOST_UNPACKED:
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        except Exception as error:
            raise ValueError(_DAMAGED) from error
        if unpacked > MOST_UNPACKED:
            raise ValueError(f"the workbook unpacks to over {MOST_UNPACKED >> 30} GiB; use CSV")
        try:
            return _read_book(book, wanted, sheet_name)
        finally:
            book.close()


def _read_book(book: Any, wanted: Sequence[str], sheet_name: str | None) -> Sheet:
    sheets = {s.title: s for s in book.worksheets if sheet_name in (None, s.title)}
    if not sheets:
        titles = ", ".join(map(quoted, book.sheetnames))
        raise ValueError(f"there is no sheet {quoted(sheet_name)}; the sheets are {titles}")
    tops = {title: list(islice(_rows(s), header.SEARCHED_ROWS)) for title, s in sheets.items()}
    found = {title: header.likeliest(top, wanted) for title, top in tops.items()}
    complete = [title for title, (score, _) in found.items() if score[0] == len(wanted)]
    if len(complete) > 1:
        titles = ", ".join(map(quoted, complete))
        raise ValueError(f"the sheets {titles} all have these columns; choose one with --sheet")
    title = max(found, key=lambda one: found[one][0])
    skipped = found[title][1]
    names = tops[title][skipped] if tops[title] else []
    places = dict(zip(wanted, header.locate(names, wanted), strict=True))
    # Cells cannot shift in a workbook, so notes to the right of the table are harmless.
    numbered = ((number, row[: len(names)]) for number, row in enumerate(_rows(sheets[title]), 1))
    sheet = gather(islice(numbered, skipped + 1, None), names, places, pad=True)
    notes = (f"Read the sheet {quoted(title)}.",) if len(book.worksheets) > 1 else ()
    return attrs.evolve(sheet, notes=notes)
