"""The rows of a workbook's sheets, as text.

openpyxl reads xlsx, since calamine shows neither errors in cells nor formulas. calamine reads xls
and ods.
"""

import datetime as dt
import re
import warnings
import zipfile
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import IO, BinaryIO
from xml.parsers import expat

from betcast.core.extras import require
from betcast.core.text import quoted
from betcast.tables.formats import limits, records

_ROWS_IN_EXCEL = 2**20


@contextmanager
def damaged() -> Iterator[None]:
    """Both libraries pass on whatever their parsers raise, which for calamine may be a panic."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no values
            yield
    except (KeyboardInterrupt, GeneratorExit, MemoryError):
        raise
    except BaseException as error:
        raise ValueError(
            "the workbook is damaged, needs a password, or is not xlsx, xls or ods; "
            "save it as xlsx or CSV"
        ) from error


def _text(value: object) -> str:
    if isinstance(value, dt.datetime):
        # Spreadsheets keep times as fractions of a day, which come back a little off.
        stamp = (value + dt.timedelta(microseconds=500)).isoformat(timespec="milliseconds")
        return stamp.removesuffix("T00:00:00.000")
    return records.as_text(value)


class Book(ABC):
    titles: list[str]

    @abstractmethod
    def rows(self, title: str) -> Iterator[list[str]]:
        """All the rows of a sheet, from its first."""

    def check_formulas(self, title: str, columns: Mapping[int, str]) -> None:  # noqa: B027
        """Refuse columns of formulas that have no values, if the format shows that."""


class ExcelBook(Book):
    def __init__(self, file: BinaryIO, archive: zipfile.ZipFile) -> None:
        self._file, self._archive = file, archive
        self._load = require("openpyxl", "cli").load_workbook
        with damaged():
            self._values = self._load(file, read_only=True, data_only=True)
        self.titles = [sheet.title for sheet in self._values.worksheets]

    def _cells(self, title: str, formulas: bool = False) -> Iterator[Sequence[object]]:
        with damaged():
            sheet = (self._load(self._file, read_only=True) if formulas else self._values)[title]
            sheet.reset_dimensions()  # what a file says of its own size is often wrong
            rows = islice(sheet.iter_rows(values_only=True), _ROWS_IN_EXCEL)
        while True:
            with damaged():
                batch = list(islice(rows, 100))
            if not batch:
                return
            yield from batch

    def rows(self, title: str) -> Iterator[list[str]]:
        return ([_text(value) for value in row] for row in self._cells(title))

    def _holds(self, prefix: str, pattern: bytes) -> bool:
        for name in self._archive.namelist():
            if name.startswith(prefix):
                with damaged(), self._archive.open(name) as part:
                    if any(re.search(pattern, x) for x in iter(lambda: part.read(2**22), b"")):
                        return True
        return False

    def check_formulas(self, title: str, columns: Mapping[int, str]) -> None:
        if not self._holds("xl/worksheets/", rb"<(\w+:)?f[ >]"):
            return
        # A program that cannot calculate stores nothing, or 0 with a request to calculate.
        is_asked = self._holds("xl/workbook.xml", rb'fullCalcOnLoad="(1|true)"')
        placeholders = {None, 0} if is_asked else {None}
        first_row: dict[int, int] = {}
        calculated = set()
        pairs = zip(self._cells(title, formulas=True), self._cells(title), strict=True)
        for number, (formulas, values) in enumerate(pairs, 1):
            for place in columns:
                if place < len(values) and formulas[place] != values[place]:
                    first_row.setdefault(place, number)
                    if values[place] not in placeholders:
                        calculated.add(place)
        for place in sorted(first_row.keys() - calculated) if is_asked or not calculated else ():
            raise ValueError(
                f"row {first_row[place]}, column {quoted(columns[place])}: its formulas were "
                "never calculated, so the file holds no values for them; open it in a "
                "spreadsheet program, recalculate and save it, or write values"
            )


class CalamineBook(Book):
    def __init__(self, file: BinaryIO, archive: zipfile.ZipFile | None) -> None:
        calamine = require("python_calamine", "cli")
        if archive is not None:
            with damaged(), archive.open("content.xml") as content:
                is_small = _OdsSize().fits(content)
            if not is_small:
                raise ValueError(
                    f"the workbook unpacks to over {limits.MOST_CELLS:,} cells; save it as CSV"
                )
        file.seek(0)
        with damaged():
            self._book = calamine.CalamineWorkbook.from_filelike(file)
            self.titles = list(self._book.sheet_names)

    def rows(self, title: str) -> Iterator[list[str]]:
        with damaged():
            rows = self._book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        return ([_text(value) for value in row] for row in rows)


class _OdsSize:
    """Counts the cells that calamine would hold: a few bytes can repeat one a billion times."""

    def __init__(self) -> None:
        self._earlier = self._height = self._width = self._row = self._column = 0

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self._earlier += self._height * self._width
            self._height = self._width = self._row = 0
        elif tag == "table:table-row":
            self._row += int(attributes.get("table:number-rows-repeated", 1))
            self._column = 0
        elif tag.endswith("table-cell"):
            self._column += int(attributes.get("table:number-columns-repeated", 1))
            if any(name.startswith("office:") or name == "table:formula" for name in attributes):
                self._height, self._width = self._row, max(self._width, self._column)

    def fits(self, content: IO[bytes]) -> bool:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        while piece := content.read(2**20):
            parser.Parse(piece)
            if self._earlier + self._height * self._width > limits.MOST_CELLS:
                return False
        return True
