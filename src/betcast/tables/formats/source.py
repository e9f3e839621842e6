"""Opening a file, a folder, a frame or standard input. A file's format is told by its content."""

import gzip
import os
import shutil
import stat
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

import attrs

from betcast.core.text import quoted
from betcast.core.types import Column
from betcast.tables.formats import delimited, folder, frames, json, limits, parquet, workbook
from betcast.tables.formats.grid import Grid
from betcast.tables.formats.text import Text

_GZIP, _ZIP, _OLD_EXCEL = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_UNREAD = (b"BZh91AY", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf", b"Rar!\x1a")


@attrs.frozen
class Reading:
    """How to read a file."""

    #: Names that the header probably holds, by which it is told from a title.
    hints: Sequence[str]
    encoding: str | None = None
    sheet: str | None = None
    short_rows: bool = False


@contextmanager
def opened(source: Column, reading: Reading, models: Sequence[str] = ()) -> Iterator[Grid]:
    """The table in `source`. Of a hub's folder only `models` are read, if any are named."""
    if not isinstance(source, str | os.PathLike):
        yield frames.grid(source)
    elif os.path.isdir(source):
        yield folder.grid(Path(source), models, lambda path: opened(path, reading))
    else:
        with ExitStack() as stack:
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            path = _unpacked(_on_disk(os.fspath(source), scratch), scratch)
            yield _grid(path, reading, stack)


def _on_disk(name: str, scratch: Path) -> Path:
    if name != "-" and stat.S_ISREG((status := os.stat(name)).st_mode):
        limits.check_bytes(status.st_size)
        return Path(name)
    with ExitStack() as stack:  # a pipe cannot be read twice
        stream = sys.stdin.buffer if name == "-" else stack.enter_context(open(name, "rb"))
        file = stack.enter_context(open(scratch / "piped", "wb"))
        while piece := stream.read(2**20):
            file.write(piece)
            limits.check_bytes(file.tell())
    return scratch / "piped"


def _start(path: Path) -> bytes:
    with open(path, "rb") as file:
        return file.read(8)


def _unpacked(path: Path, scratch: Path) -> Path:
    """The table inside a gzip or zip file; any other file as it is."""
    start = _start(path)
    try:
        if start.startswith(_GZIP):
            return _extracted(lambda: gzip.open(path), scratch)
        if start.startswith(_ZIP):
            with zipfile.ZipFile(path) as archive:
                limits.check_unpacked(sum(entry.file_size for entry in archive.infolist()))
                if not workbook.is_packed_book(archive):
                    member = _only_table(archive)
                    return _extracted(lambda: archive.open(member), scratch)
    except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile, RuntimeError) as error:
        raise ValueError(
            "the compressed file or workbook is damaged, or needs a password; save it again"
        ) from error
    return path


def _only_table(archive: zipfile.ZipFile) -> str:
    names = [
        name
        for name in archive.namelist()
        if not name.endswith("/") and not Path(name).name.startswith(".")
    ]
    if len(names) > 1:
        names = [name for name in names if folder.is_table(Path(name))] or names
    if len(names) != 1:
        raise ValueError(
            f"the zip file must hold one table, got {quoted(names, 120)}; unpack it and name one"
        )
    return names[0]


def _extracted(open_stream: Callable[[], IO[bytes] | gzip.GzipFile], scratch: Path) -> Path:
    size = lines = 0
    with open_stream() as stream:  # measured first, so that too large a file fills no disk
        while piece := stream.read(2**16):
            size, lines = size + len(piece), lines + piece.count(b"\n")
            limits.check_unpacked(size)
            limits.check_rows(lines - 1)
    with open_stream() as stream, open(scratch / "unpacked", "wb") as file:
        shutil.copyfileobj(stream, file)
    return scratch / "unpacked"


def _grid(path: Path, reading: Reading, stack: ExitStack) -> Grid:
    start = _start(path)
    if start.startswith((_GZIP, *_UNREAD)):
        raise ValueError("the file is compressed twice, or not by gzip or zip; unpack it first")
    if start.startswith((_ZIP, _OLD_EXCEL)):
        return workbook.grid(path, reading.hints, reading.sheet, stack)
    if reading.sheet is not None:
        raise ValueError("--sheet is for xlsx, xls and ods, and this file is none; drop it")
    if start.startswith(b"PAR1") and start[4:5] in {b"\x15", b""}:  # not a column "PAR1"
        return parquet.grid(path)
    text = Text.of(path, reading.encoding)
    if json.is_json(text):
        return json.grid(text)
    return delimited.grid(text, reading.hints, reading.short_rows)
