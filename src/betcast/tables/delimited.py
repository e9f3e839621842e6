"""CSV and its relatives."""

import codecs
import csv
import io
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import BinaryIO

import attrs

from betcast.core.text import quoted
from betcast.tables import header
from betcast.tables.cells import LONGEST_LINE, Sheet, check_rows
from betcast.tables.records import gather

_DELIMITERS = ",;\t|"
_FALLBACK = "cp1252"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def _marked_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 5 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _check_lines(file: BinaryIO) -> None:
    """Count line ends first, so that too long a file is refused in seconds, not minutes."""
    feeds = returns = 0
    while piece := file.read(2**22):
        feeds, returns = feeds + piece.count(b"\n"), returns + piece.count(b"\r")
        check_rows(max(feeds, returns) - 1)
    file.seek(0)


def read(file: BinaryIO, wanted: Sequence[str], encoding: str | None, pad: bool) -> Sheet:
    """The wanted columns of a text file."""
    _check_lines(file)
    encoding = encoding or _marked_encoding(file.read(4096))
    try:
        return _read_as(file, wanted, encoding or "utf-8", pad)
    except LookupError:
        raise ValueError(
            f"--encoding {quoted(encoding)} is unknown; try cp1250 or utf-16"
        ) from None
    except UnicodeError:
        if encoding:
            raise ValueError(f"the file is not valid {encoding}; name its --encoding") from None
    # Digits are the same in all code pages, and a name or label that is misread is not found.
    sheet = _read_as(file, wanted, _FALLBACK, pad, guessed=True)
    return attrs.evolve(sheet, notes=(f"Not UTF-8, so read as {_FALLBACK}; --encoding overrides.",))


def _lines(text: io.TextIOBase) -> Iterator[str]:
    while line := text.readline(LONGEST_LINE + 1):
        if len(line) > LONGEST_LINE:
            raise ValueError(
                f"the file has a line of over {LONGEST_LINE:,} characters; is it a table?"
            )
        if "\0" in line:
            raise ValueError("the file is not CSV, TSV, xlsx or Parquet, or needs an --encoding")
        yield line


def _fields(line: str, delimiter: str) -> list[str]:
    with suppress(csv.Error):
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return []


def _read_as(
    file: BinaryIO, wanted: Sequence[str], encoding: str, pad: bool, guessed: bool = False
) -> Sheet:
    file.seek(0)
    text = io.TextIOWrapper(file, encoding, "replace" if guessed else "strict", newline="")
    try:
        top = list(islice(_lines(text), header.SEARCHED_ROWS))
        candidates = {}
        for delimiter in _DELIMITERS:
            candidates[delimiter] = header.likeliest([_fields(x, delimiter) for x in top], wanted)
            if candidates[delimiter][0][0] == len(wanted):
                break
        delimiter = max(candidates, key=lambda one: candidates[one][0])
        skipped = candidates[delimiter][1]
        names = _fields(top[skipped], delimiter) if top else []
        hint = f" (read as {encoding}; if these look wrong, pass --encoding)" if guessed else ""
        places = dict(zip(wanted, header.locate(names, wanted, hint), strict=True))
        text.seek(0)
        rows = _rows(islice(_lines(text), skipped + 1, None), delimiter, skipped + 1)
        return gather(rows, names, places, pad)
    finally:
        text.detach()


def _rows(lines: Iterator[str], delimiter: str, offset: int) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = offset + 1
    try:
        for row in reader:
            yield number, row
            number = offset + reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"row {number} cannot be read ({error}); check its quotes") from None
