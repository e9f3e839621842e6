"""Find the encoding of a text file, and read its lines."""

import codecs
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import attrs
import numpy as np

from betcast.core.messages import InputError
from betcast.diagnostics.tables import ENCODING_GUESSED, ENCODINGS_MIXED
from betcast.tables.formats.base import check_rows

_MAX_LINE = 2**20
_NOT_TEXT = (
    "line {number:,} holds a zero byte, so the file is damaged, is not CSV, JSON, Parquet or a "
    "workbook, or needs an {argument.encoding}"
)
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
}


_AS_CP1252 = "betcast.cp1252"


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """Decode the bytes that are not valid in a guessed encoding as Windows would."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_AS_CP1252, _as_cp1252)


@attrs.frozen
class TextFile:
    """A file that has been checked to be valid in its encoding, and not to have too many lines.

    Attributes:
        is_guessed: Whether the encoding is only a guess, because the file is not valid UTF-8.
        is_plain: Whether the file is UTF-8 with short lines that all end alike, as polars needs.
    """

    path: Path
    encoding: str
    is_guessed: bool
    is_plain: bool

    @property
    def notes(self) -> tuple[str, ...]:
        if not self.is_guessed:
            return ()
        is_utf8 = self.encoding == "utf-8"
        return (ENCODINGS_MIXED() if is_utf8 else ENCODING_GUESSED(encoding=self.encoding),)

    def open(self) -> TextIO:
        errors = _AS_CP1252 if self.is_guessed else "strict"
        return open(self.path, encoding=self.encoding, errors=errors, newline="")

    def lines(self) -> Iterator[str]:
        """Yield the lines, and refuse one that shows that the file is no table of text."""
        with self.open() as file:
            for number, line in enumerate(iter(lambda: file.readline(_MAX_LINE + 1), ""), 1):
                if len(line) > _MAX_LINE:
                    raise ValueError(
                        f"the file has a line of over {_MAX_LINE:,} characters; is it a table?"
                    )
                if "\0" in line:
                    raise InputError(_NOT_TEXT, number=number)
                yield line


def open_text(path: Path, encoding: str | None) -> TextFile:
    """Open a file in the given encoding, or else the one that it shows, UTF-8 or cp1252."""
    with open(path, "rb") as file:
        encoding = encoding or _evident_encoding(file.read(4096))
    try:
        name = codecs.lookup(encoding or "utf-8").name
        "".encode(name)  # refuses codecs that are not for text
    except LookupError:
        raise InputError(
            "{argument.encoding} {name!r} is unknown; try cp1250 or utf-16", name=encoding
        ) from None
    try:
        return TextFile(path, name, False, _survey(path, name) and name.startswith("utf-8"))
    except UnicodeError:
        if encoding:
            raise InputError(
                "the file is not valid {name}; name its {argument.encoding}", name=encoding
            ) from None
    # A wrong guess is safe: digits are the same in all code pages, and a name or label that is
    # misread will not be found.
    _survey(path, "latin-1")
    return TextFile(path, "utf-8" if _is_mostly_utf8(path) else "cp1252", True, False)


def _is_mostly_utf8(path: Path) -> bool:
    """Whether nearly all the file's letters beyond ASCII are valid UTF-8, as no code page's are."""
    valid = invalid = 0
    with open(path, encoding="utf-8", errors="replace") as file:
        while piece := file.read(2**20):
            stray = piece.count("\ufffd")
            valid += len(piece) - len(piece.encode("ascii", "ignore")) - stray
            invalid += stray
    return valid > 3 * invalid


def _evident_encoding(start: bytes) -> str | None:
    """Tell the encoding from a byte-order mark, or from the zero bytes of UTF-16 without one."""
    for encoding, marks in _BYTE_ORDER_MARKS.items():
        if start.startswith(marks):
            return encoding
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 5 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _survey(path: Path, encoding: str) -> bool:
    """Decode the whole file, and return whether its lines are short and all end alike.

    A file with too many lines is refused here, which takes seconds where parsing takes minutes.
    """
    decoder, is_ordinary = codecs.getincrementaldecoder(encoding)(), True
    feeds = returns = 0
    with open(path, "rb") as file:
        while piece := file.read(_MAX_LINE // 2):
            decoder.decode(piece)
            is_ordinary &= (b"\n" in piece or not file.peek(1)) and b"\0" not in piece
            codes = np.frombuffer(piece, np.uint8)  # NumPy counts ten times as fast as `bytes`
            feeds += int(np.count_nonzero(codes == ord("\n")))
            returns += int(np.count_nonzero(codes == ord("\r")))
            check_rows(max(feeds, returns) - 1)
    decoder.decode(b"", final=True)
    return is_ordinary and returns in {0, feeds}
