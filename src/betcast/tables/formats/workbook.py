"""Workbooks: which sheet holds the table."""

import zipfile
from collections.abc import Sequence
from contextlib import ExitStack
from itertools import islice
from pathlib import Path

from betcast.core.text import quoted
from betcast.tables.formats import header, limits, records
from betcast.tables.formats.grid import Body, Grid
from betcast.tables.formats.spreadsheets import Book, CalamineBook, ExcelBook, damaged


def is_packed_book(archive: zipfile.ZipFile) -> bool:
    """Whether a zip file is an xlsx or ods workbook."""
    return bool({"[Content_Types].xml", "content.xml"} & {*archive.namelist()})


def _opened(path: Path, stack: ExitStack) -> Book:
    file = stack.enter_context(open(path, "rb"))  # noqa: SIM115
    if file.read(2) != b"PK":
        return CalamineBook(file, None)
    with damaged():
        archive = zipfile.ZipFile(file)
    limits.check_unpacked(sum(entry.file_size for entry in archive.infolist()))
    if "content.xml" in archive.namelist():
        return CalamineBook(file, archive)
    return ExcelBook(file, archive)


def grid(path: Path, hints: Sequence[str], sheet_name: str | None, stack: ExitStack) -> Grid:
    """The one sheet that has the columns."""
    book = _opened(path, stack)
    titles = [title for title in book.titles if sheet_name in (None, title)]
    if not titles:
        listed = ", ".join(map(quoted, book.titles))
        raise ValueError(f"there is no sheet {quoted(sheet_name)}; the sheets are {listed}")
    tops = {title: list(islice(book.rows(title), header.SEARCHED_ROWS)) for title in titles}
    found = {title: header.likeliest(top, hints) for title, top in tops.items()}
    title = max(found, key=lambda one: found[one][0])
    likeness, above = found[title]
    alike = [one for one in titles if found[one][0].found == likeness.found > 0]
    if len(alike) > 1:
        listed = ", ".join(map(quoted, alike))
        raise ValueError(f"the sheets {listed} all have these columns; choose one with --sheet")
    names = tops[title][above] if tops[title] else []

    def read(places: list[int]) -> Body:
        # Cells cannot shift in a workbook, so notes to the right of the table are harmless.
        numbered = ((number, row[: len(names)]) for number, row in enumerate(book.rows(title), 1))
        body = records.gather(islice(numbered, above + 1, None), names, places, pad=True)
        book.check_formulas(title, {place: names[place] for place in places})
        return body

    return Grid(names, read, (f"Read the sheet {quoted(title)}.",) * (len(book.titles) > 1))
