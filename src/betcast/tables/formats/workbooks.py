"""Open xlsx, xls and ods workbooks, and find the sheet that holds the table.

openpyxl reads xlsx, since calamine shows neither errors in cells nor formulas. calamine reads xls
and ods.
"""

import datetime as dt
import operator
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from itertools import filterfalse, islice
from typing import IO, Any, BinaryIO
from xml.parsers import expat

import polars as pl

from betcast.core.extras import require
from betcast.core.messages import InputError
from betcast.core.text import quoted
from betcast.diagnostics.tables import SHEET_CHOSEN
from betcast.tables.formats.base import (
    MAX_CELLS,
    FileOptions,
    OpenTable,
    TextColumns,
    check_density,
    check_unpacked,
)
from betcast.tables.formats.header import (
    SEARCHED_ROWS,
    HeaderMatch,
    check_header,
    find_header,
    numbered_names,
)
from betcast.tables.formats.rows import sparse_to_columns, value_as_text

_ROWS_IN_EXCEL, _NARROW = 2**20, 100
_MIDNIGHT = "T00:00:00.000"
#: In xls, the record that begins a sheet, or one that holds a number, a text or a boolean.
_XLS_RECORD = re.compile(
    rb"\x09\x08\x10\x00\x00\x06"
    rb"|(?:\x03\x02\x0e|\x7e\x02\x0a|\xfd\x00\x0a|\x05\x02\x08)\x00(?P<row>..)(?P<column>.)\x00",
    re.DOTALL,
)
#: The cells of a row that have a value, by their position.
_Row = dict[int, object]


def open_workbook(file: BinaryIO, is_zip: bool, options: FileOptions) -> OpenTable:
    """Open the named sheet, or else the one sheet whose header has most of the expected names."""
    workbook = _load(file, is_zip)
    titles = [title for title in workbook.titles if options.sheet in (None, title)]
    if not titles:
        listed = ", ".join(map(quoted, workbook.titles))
        raise ValueError(f"there is no sheet {quoted(options.sheet)}; the sheets are {listed}")
    tops = {title: list(islice(workbook.rows(title), SEARCHED_ROWS)) for title in titles}
    headers = {
        title: (HeaderMatch(any(top)), -1)
        if options.no_header
        else find_header([list(map(value_as_text, row.values())) for row in top], options.hints)
        for title, top in tops.items()
    }
    best = max(titles, key=lambda title: headers[title][0])
    (match, above), top = headers[best], tops[best]
    tied = [quoted(title) for title in titles if headers[title][0].exact == match.exact > 0]
    if len(tied) > 1:
        raise InputError(
            "the sheets {titles} all have these columns; choose one with {option.sheet}",
            titles=", ".join(tied),
        )
    notes: tuple[str, ...] = (SHEET_CHOSEN(sheet=best),) if len(workbook.titles) > 1 else ()
    widest = top if options.no_header else top[above : above + 1]
    width = 1 + max((at for row in widest for at in row), default=-1)
    if options.no_header:
        names = numbered_names(width)
    else:
        texts = [[value_as_text(row.get(at)) for at in range(width)] for row in top[: above + 20]]
        names = [name.removesuffix(_MIDNIGHT) for name in texts[above]] if top else []
        notes += check_header(texts, above, match.exact > 0)

    def read(positions: list[int], limit: int | None = None) -> TextColumns:
        # Cells cannot shift in a workbook, so notes to the right of the table are harmless.
        rows = (
            {at: x for at, x in row.items() if at < width} for row in workbook.rows(best, width)
        )
        below = islice(enumerate(rows, 1), above + 1, limit and above + 1 + limit)
        columns = sparse_to_columns(below, positions)
        if limit is None and isinstance(workbook, _OpenpyxlWorkbook):
            workbook.check_formulas(best, {at: names[at] for at in positions})
        return columns._replace(columns=list(map(_without_midnights, columns.columns)))

    return OpenTable(names, read, notes)


def _load(file: BinaryIO, is_zip: bool) -> "_OpenpyxlWorkbook | _CalamineWorkbook":
    if is_zip:
        with _parsing():
            archive = zipfile.ZipFile(file)
        check_unpacked(sum(entry.file_size for entry in archive.infolist()))
        if "content.xml" not in archive.namelist():
            return _OpenpyxlWorkbook(file, archive)
        with _parsing(), archive.open("content.xml") as content:
            cells, written = _count_ods_cells(content)
        if cells > MAX_CELLS:
            raise ValueError(f"the workbook unpacks to over {MAX_CELLS:,} cells; save it as CSV")
        check_density(cells, written)
    else:
        file.seek(0)
        whole = file.read()
        check_density(_count_xls_cells(whole), len(whole) // 6)  # a cell takes 6 bytes or more
    return _CalamineWorkbook(file)


@contextmanager
def _parsing() -> Iterator[None]:
    """Turn whatever a library's parser raises, which may be a Rust panic, into a plain error."""
    try:
        # The warnings are about styles and extensions, which hold no values.
        with warnings.catch_warnings(action="ignore"):
            yield
    except (KeyboardInterrupt, GeneratorExit, MemoryError):
        raise
    except BaseException as error:
        raise ValueError(
            "the workbook is damaged, needs a password, or is not xlsx, xls or ods; "
            "save it as xlsx or CSV"
        ) from error


def _filled(cells: Iterable[tuple[int, object]]) -> _Row:
    """Keep the cells that have a value."""
    return {at: _rounded(value) for at, value in cells if value is not None and value != ""}


def _cell_value(cell: Any) -> object:
    """Read one of openpyxl's cells. Only its format tells a date from a time stamp at midnight."""
    value = cell.value
    if isinstance(value, dt.datetime) and value.time() == dt.time():
        return value if "h" in cell.number_format.lower() else value.date()
    return value


def _without_midnights(text: pl.Series) -> pl.Series:
    """Write time stamps as dates if all are at midnight, since many programs store dates so."""
    has_clock = text.str.contains(r"T\d\d:\d\d:") & ~text.str.ends_with(_MIDNIGHT)
    return text if has_clock.any() else text.str.strip_suffix(_MIDNIGHT)


def _rounded(value: object) -> object:
    """Write a time stamp. Spreadsheets keep it as a fraction of a day, which is a little off."""
    if not isinstance(value, dt.datetime):
        return value
    return (value + dt.timedelta(microseconds=500)).isoformat(timespec="milliseconds")


class _OpenpyxlWorkbook:
    """An xlsx workbook."""

    def __init__(self, file: BinaryIO, archive: zipfile.ZipFile) -> None:
        self._file, self._archive = file, archive
        self._load = require("openpyxl", "cli").load_workbook
        with _parsing():
            self._values = self._load(file, read_only=True, data_only=True)
        self.titles: list[str] = [sheet.title for sheet in self._values.worksheets]

    def rows(self, title: str, width: int | None = None, formulas: bool = False) -> Iterator[_Row]:
        """Yield a sheet's values or `formulas` by row. Cells beyond `width` may be left out."""
        is_padding = partial(operator.is_, require("openpyxl.cell.read_only", "cli").EMPTY_CELL)
        with _parsing():
            sheet = (self._load(self._file, read_only=True) if formulas else self._values)[title]
            sheet.reset_dimensions()  # what a file says of its own size is often wrong
            # Without a width, a row is padded up to its last cell, which may be the 16,384th. With
            # one, even empty rows are padded, so only a small width saves time.
            narrow = width if width and width <= _NARROW else None
            rows = islice(sheet.iter_rows(max_col=narrow), _ROWS_IN_EXCEL)
        while True:
            with _parsing():
                chunk = [
                    _filled((x.column - 1, _cell_value(x)) for x in filterfalse(is_padding, row))
                    for row in islice(rows, 100)
                ]
            if not chunk:
                return
            yield from chunk

    def _contains(self, prefix: str, pattern: bytes) -> bool:
        """Whether the pattern occurs in a part of the archive whose name has this prefix."""
        for name in self._archive.namelist():
            if name.startswith(prefix):
                with _parsing(), self._archive.open(name) as part:
                    if any(re.search(pattern, x) for x in iter(lambda: part.read(2**22), b"")):
                        return True
        return False

    def check_formulas(self, title: str, columns: Mapping[int, str]) -> None:
        """Refuse a column of formulas that have no values. `columns` are names by position."""
        if not self._contains("xl/worksheets/", rb"<(\w+:)?f[ >]"):
            return
        # A program that cannot calculate stores nothing, or 0 with a request to calculate.
        is_requested = self._contains("xl/workbook.xml", rb'fullCalcOnLoad="(1|true)"')
        placeholders = {None, 0} if is_requested else {None}
        first_rows: dict[int, int] = {}
        calculated = set()
        pairs = zip(self.rows(title, formulas=True), self.rows(title), strict=True)
        for number, (formulas, values) in enumerate(pairs, 1):
            for at, formula in formulas.items():
                if at in columns and formula != values.get(at):
                    first_rows.setdefault(at, number)
                    if values.get(at) not in placeholders:
                        calculated.add(at)
        if (uncalculated := first_rows.keys() - calculated) and (is_requested or not calculated):
            at = min(uncalculated)
            raise ValueError(
                f"row {first_rows[at]}, column {quoted(columns[at])}: its formulas were "
                "never calculated, so the file holds no values for them; open it in a "
                "spreadsheet program, recalculate and save it, or write values"
            )


class _CalamineWorkbook:
    """An xls or ods workbook."""

    def __init__(self, file: BinaryIO) -> None:
        calamine = require("python_calamine", "cli")
        file.seek(0)
        with _parsing():
            self._workbook = calamine.CalamineWorkbook.from_filelike(file)
            self.titles: list[str] = self._workbook.sheet_names

    def rows(self, title: str, width: int | None = None) -> Iterator[_Row]:
        """Yield the rows of a sheet, up to any `width`."""
        with _parsing():
            rows = self._workbook.get_sheet_by_name(title).to_python(skip_empty_area=False)
        for row in rows:
            yield _filled(enumerate(row[:width])) if row.count("") < len(row) else {}


def _count_xls_cells(content: bytes) -> int:
    """Estimate the cells that calamine would hold, which fill a rectangle on each sheet."""
    earlier = height = width = 0
    for record in _XLS_RECORD.finditer(content):
        if record["row"] is None:
            earlier, height, width = earlier + height * width, 0, 0
        else:
            height = max(height, int.from_bytes(record["row"], "little") + 1)
            width = max(width, record["column"][0] + 1)
    return earlier + height * width


def _count_ods_cells(content: IO[bytes]) -> tuple[int, int]:
    """Count the cells that calamine would hold, and those that the file spells out.

    A few bytes of ods can repeat a cell without end.
    """
    earlier = height = width = row = column = written = 0

    def count(tag: str, attributes: dict[str, str]) -> None:
        nonlocal earlier, height, width, row, column, written
        if tag == "table:table":
            earlier += height * width
            height = width = row = 0
        elif tag == "table:table-row":
            row += int(attributes.get("table:number-rows-repeated", 1))
            column = 0
        elif tag.endswith("table-cell"):
            written += 1
            column += int(attributes.get("table:number-columns-repeated", 1))
            if any(name.startswith("office:") or name == "table:formula" for name in attributes):
                height, width = row, max(width, column)

    parser = expat.ParserCreate()
    parser.StartElementHandler = count
    while earlier + height * width <= MAX_CELLS and (piece := content.read(2**20)):
        parser.Parse(piece)
    return earlier + height * width, written
