"""Opening a file or standard input, and telling its format by its content."""

import os
import stat
import sys
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from typing import BinaryIO, cast

from betcast.tables import cells, delimited, parquet, workbook
from betcast.tables.cells import Sheet

_UNREAD = {
    b"\xd0\xcf\x11\xe0": "is an old or password-protected Excel workbook; save it as xlsx or CSV",
    b"\x1f\x8b": "is compressed with gzip; unpack it, or pipe it in and name the file -",
}


def _check_size(size: int) -> None:
    if size > cells.MOST_BYTES:
        raise ValueError(f"the file has over {cells.MOST_BYTES:,} bytes; use the Python library")


def read_sheet(
    path: str, wanted: Sequence[str], *, encoding: str | None, sheet: str | None, pad: bool
) -> Sheet:
    """The wanted columns of the file at `path`, or of standard input if that is "-"."""
    wanted = list(dict.fromkeys(wanted))
    with ExitStack() as stack:
        file: BinaryIO = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
        if path != "-" and stat.S_ISREG((status := os.stat(path)).st_mode):
            _check_size(status.st_size)
        else:  # a pipe cannot be read twice
            stream, file = file, cast(BinaryIO, stack.enter_context(tempfile.TemporaryFile()))
            while piece := stream.read(2**20):
                file.write(piece)
                _check_size(file.tell())
            file.seek(0)
        start = file.read(8)
        file.seek(0)
        for mark, fault in _UNREAD.items():
            if start.startswith(mark):
                raise ValueError(f"the file {fault}")
        if start.startswith(b"PK\x03\x04"):
            return workbook.read(file, wanted, sheet)
        if sheet is not None:
            raise ValueError("--sheet is for xlsx workbooks, and this file is none; drop it")
        if start.startswith(b"PAR1") and start[4:5] in {b"\x15", b""}:  # not a column "PAR1"
            return parquet.read(file, wanted)
        return delimited.read(file, wanted, encoding, pad)
