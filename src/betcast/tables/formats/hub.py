"""Open a forecast hub's `model-output`, which has a folder for each model and a file per round."""

import difflib
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path

import numpy as np
import polars as pl

from betcast.core.messages import Message, as_message
from betcast.core.text import quoted
from betcast.diagnostics.tables import HUB_FILES_READ
from betcast.tables.cells import RowNumbering
from betcast.tables.formats.base import OpenTable, TextColumns, check_rows
from betcast.tables.formats.header import normalise_name

_SUFFIXES = {".csv", ".tsv", ".parquet", ".pq", ".json", ".jsonl", ".xlsx", ".xls", ".ods"}


def is_table(path: Path) -> bool:
    """Whether a file has the name of a table, and is neither hidden nor Excel's lock file."""
    plain = path.with_suffix("") if path.suffix.lower() in {".gz", ".zip"} else path
    return plain.suffix.lower() in _SUFFIXES and not path.name.startswith((".", "~$"))


def _find_tables(root: Path, models: Sequence[str]) -> list[Path]:
    """List the tables of the `models`, or of all models if none is named."""
    folders = {
        folder.name: sorted(filter(Path.is_file, folder.iterdir()))
        for folder in sorted(root.iterdir())
        if folder.is_dir() and not folder.name.startswith(".")
    }
    if not any(is_table(path) for paths in folders.values() for path in paths):
        raise ValueError(
            f"{root} is a folder, but not a hub's model-output with a folder of tables for each "
            "model; name a file"
        )
    chosen = [
        name
        for name in folders
        if not models or normalise_name(name) in map(normalise_name, models)
    ]
    for model in models:
        # A name without a folder may be a constant or the climatology, unless it looks mistyped.
        close = difflib.get_close_matches(model, folders, 3, 0.7)
        if normalise_name(model) not in map(normalise_name, folders) and (close or not chosen):
            names = ", ".join(map(quoted, close or list(folders)[:12]))
            raise ValueError(f"there is no folder for {quoted(model)}; there are {names}")
    paths = [path for name in chosen for path in folders[name]]
    for path in paths:
        if path.suffix in {".arrow", ".rds"}:
            name = path.relative_to(root)
            raise ValueError(f"{name} is in a format that is not read; save it as CSV")
    if not any(map(is_table, paths)):
        raise ValueError(f"{root} has no tables for these models; check their names")
    return list(filter(is_table, paths))


def open_hub(
    root: Path,
    models: Sequence[str],
    open_file: Callable[[Path], AbstractContextManager[OpenTable]],
) -> OpenTable:
    """Put the files end to end, matching their columns by name, and add the column `model_id`."""
    if (root / "model-output").is_dir():
        root = root / "model-output"
    files = {str(path.relative_to(root)): path for path in _find_tables(root, models)}
    frames, numbers, starts, count = [], [], [0], 0
    for file, path in files.items():
        try:
            with open_file(path) as table:
                sheet = table.read_columns(list(filter(str.strip, table.names)))
        except ValueError as error:
            raise ValueError(Message.joined(": ", [file, as_message(error)])) from None
        frame = pl.DataFrame(
            {normalise_name(name): cells.text for name, cells in sheet.columns.items()}
        )
        frames.append(frame.with_columns(model_id=pl.lit(path.parent.name)))
        numbers.append(sheet.first.rows + starts[-1])
        starts.append(int(numbers[-1].max(initial=starts[-1])) + 1)
        check_rows(count := count + len(sheet))
    whole = pl.concat(frames, how="diagonal").fill_null("")
    rows, numbering = np.concatenate(numbers), RowNumbering(tuple(starts[:-1]), tuple(files))

    def read(positions: list[int]) -> TextColumns:
        return TextColumns(list(map(whole.to_series, positions)), rows, (), numbering)

    folders = {path.parent for path in files.values()}
    return OpenTable(whole.columns, read, (HUB_FILES_READ(files=len(files), models=len(folders)),))
