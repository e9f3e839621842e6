"""Open files, a folder, data frames or standard input. A file's content decides its format."""

import gzip
import os
import shutil
import stat
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence, Sized
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import IO, BinaryIO

from betcast.core.messages import InputError
from betcast.core.text import quoted
from betcast.tables.formats import delimited, frames, hub, json, stacks, text, workbooks
from betcast.tables.formats.base import FileOptions as FileOptions
from betcast.tables.formats.base import OpenTable, check_bytes, check_rows, check_unpacked
from betcast.tables.formats.header import HAS_NAMES

#: The bytes with which files of each format begin.
_GZIP, _ZIP, _XLS, _PARQUET = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_OTHER_ARCHIVES = (b"BZh91AY", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf", b"Rar!\x1a")


def are_several(source: object) -> bool:
    """Whether `source` is a list of tables, or maps names to tables rather than to columns."""
    if isinstance(source, Mapping):
        return bool(source) and all(map(_is_table, source.values()))
    return isinstance(source, list | tuple) and all(map(_is_table, source))


def _is_table(source: object) -> bool:
    if isinstance(source, Mapping):
        return all(isinstance(x, Sized) and not isinstance(x, str) for x in source.values())
    return hasattr(type(source), "columns") or isinstance(source, str | os.PathLike)


@contextmanager
def open_table(
    source: object, options: FileOptions, models: Sequence[str] = ()
) -> Iterator[OpenTable]:
    """Open the table in `source`. From a hub's folder only `models` are read, if any are named."""
    if isinstance(source, list | tuple | Mapping) and are_several(source):
        with stacks.open_several(source, lambda table: open_table(table, options)) as table:
            yield table
    elif not isinstance(source, str | os.PathLike):
        if options.no_header:
            raise InputError(HAS_NAMES)
        yield frames.open_frame(source)
    elif os.path.isdir(source):
        yield hub.open_hub(Path(source), models, lambda path: open_table(path, options))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            path = _on_disk(os.fspath(source), Path(scratch, "piped"))
            path = _unpack(path, Path(scratch, "unpacked"))
            with open(path, "rb") as file:
                yield _open_file(path, file, options, Path(scratch))


def _on_disk(name: str, copy: Path) -> Path:
    """Return the path of a regular file. A pipe cannot be read twice, so it is saved as `copy`."""
    if name != "-" and stat.S_ISREG((status := os.stat(name)).st_mode):
        check_bytes(status.st_size)
        return Path(name)
    with (
        nullcontext(sys.stdin.buffer) if name == "-" else open(name, "rb") as stream,
        open(copy, "wb") as file,
    ):
        while piece := stream.read(2**20):
            file.write(piece)
            check_bytes(file.tell())
    return copy


def _unpack(path: Path, target: Path) -> Path:
    """Extract the table in a gzip or zip file to `target`. Return any other file as it is."""
    with open(path, "rb") as file:
        start = file.read(8)
    try:
        if start.startswith(_GZIP):
            return _extract(lambda: gzip.open(path), target)
        if start.startswith(_ZIP):
            with zipfile.ZipFile(path) as archive:
                check_unpacked(sum(entry.file_size for entry in archive.infolist()))
                if not {"[Content_Types].xml", "content.xml"} & {*archive.namelist()}:  # xlsx, ods
                    return _extract(lambda: archive.open(_only_table(archive)), target)
    except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile, RuntimeError) as error:
        raise ValueError(
            "the compressed file or workbook is damaged, or needs a password; save it again"
        ) from error
    return path


def _only_table(archive: zipfile.ZipFile) -> str:
    names = [x for x in archive.namelist() if not (x.endswith("/") or Path(x).name.startswith("."))]
    names = [name for name in names if hub.is_table(Path(name))] or names
    if len(names) != 1:
        raise ValueError(
            f"the zip file must hold one table, got {quoted(names, 120)}; unpack it and name one"
        )
    return names[0]


def _extract(open_stream: Callable[[], IO[bytes] | gzip.GzipFile], target: Path) -> Path:
    """Measure the content before writing any of it, so that too large a file fills no disk."""
    size = lines = 0
    with open_stream() as stream:
        while piece := stream.read(2**16):
            size, lines = size + len(piece), lines + piece.count(b"\n")
            check_unpacked(size)
            check_rows(lines - 1)
    with open_stream() as stream, open(target, "wb") as file:
        shutil.copyfileobj(stream, file)
    return target


def _open_file(path: Path, file: BinaryIO, options: FileOptions, scratch: Path) -> OpenTable:
    """Choose the format of an unpacked file, which is open as `file`, by its first bytes."""
    start = file.read(8)
    if start.startswith((_GZIP, *_OTHER_ARCHIVES)):
        raise ValueError("the file is compressed twice, or not by gzip or zip; unpack it first")
    if start.startswith((_ZIP, _XLS)):
        return workbooks.open_workbook(file, start.startswith(_ZIP), options)
    if options.sheet is not None:
        raise InputError(
            "{argument.sheet} is for xlsx, xls and ods, and this file is none; drop it"
        )
    if start[:5] in {_PARQUET + b"\x15", _PARQUET}:  # and not text with a column called PAR1
        if options.no_header:
            raise InputError(HAS_NAMES)
        return frames.open_parquet(path, scratch / "plain.parquet")
    text_file = text.open_text(path, options.encoding)
    if json.is_json(text_file):
        return json.open_json(text_file, options)
    return delimited.open_delimited(text_file, options)
