"""Text files: their encoding, and their lines."""

import codecs
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import attrs
import numpy as np

from betcast.core.text import quoted
from betcast.tables.formats import limits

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


@attrs.frozen
class Text:
    """A file that is known to be valid in its encoding, and to have few enough lines."""

    path: Path
    encoding: str
    is_guessed: bool
    #: Whether it is UTF-8, with lines that all end alike and are short enough to hold.
    is_plain: bool

    @classmethod
    def of(cls, path: Path, encoding: str | None) -> "Text":
        with open(path, "rb") as file:
            encoding = encoding or _marked_encoding(file.read(4096))
        try:
            "".encode(encoding or "utf-8")  # refuses codecs that are not for text
            name = codecs.lookup(encoding or "utf-8").name
        except LookupError:
            raise ValueError(
                f"--encoding {quoted(encoding)} is unknown; try cp1250 or utf-16"
            ) from None
        try:
            return cls(path, name, False, _surveyed(path, name) and name.startswith("utf-8"))
        except UnicodeError:
            if encoding:
                raise ValueError(f"the file is not valid {encoding}; name its --encoding") from None
        # Digits are the same in all code pages, and a name or label that is misread is not found.
        _surveyed(path, "latin-1")
        return cls(path, _FALLBACK, True, False)

    @property
    def notes(self) -> tuple[str, ...]:
        return (f"Not UTF-8, so read as {_FALLBACK}; --encoding overrides.",) * self.is_guessed

    def open(self) -> TextIO:
        errors = "replace" if self.is_guessed else "strict"
        return open(self.path, encoding=self.encoding, errors=errors, newline="")

    def lines(self) -> Iterator[str]:
        with self.open() as file:
            while line := file.readline(limits.LONGEST_LINE + 1):
                limits.check_line(len(line))
                if "\0" in line:
                    raise ValueError(
                        "the file is not CSV, JSON, Parquet or a workbook, or needs an --encoding"
                    )
                yield line


def _surveyed(path: Path, encoding: str) -> bool:
    """Whether the lines are ordinary. Too many are refused here, in seconds and not minutes."""
    decoder, is_ordinary = codecs.getincrementaldecoder(encoding)(), True
    feeds = returns = 0
    with open(path, "rb") as file:
        while piece := file.read(limits.LONGEST_LINE // 2):
            decoder.decode(piece)
            is_ordinary &= (b"\n" in piece or not file.peek(1)) and b"\0" not in piece
            codes = np.frombuffer(piece, np.uint8)  # counted ten times as fast as bytes are
            feeds += int(np.count_nonzero(codes == ord("\n")))
            returns += int(np.count_nonzero(codes == ord("\r")))
            limits.check_rows(max(feeds, returns) - 1)
    decoder.decode(b"", final=True)
    return is_ordinary and returns in {0, feeds}
