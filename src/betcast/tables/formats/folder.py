"""A hub's `model-output` folder: a folder for each model, with a file for each round."""

import difflib
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path

import numpy as np
import polars as pl

from betcast.core.text import counted, quoted
from betcast.tables.cells import Numbering
from betcast.tables.formats import header, limits
from betcast.tables.formats.grid import Body, Grid

_SUFFIXES = {".csv", ".tsv", ".parquet", ".pq", ".json", ".jsonl", ".xlsx", ".xls", ".ods"}
_MODEL = "model_id"


def is_table(path: Path) -> bool:
    """Whether a file is named as a table is."""
    plain = path.with_suffix("") if path.suffix.lower() in {".gz", ".zip"} else path
    return plain.suffix.lower() in _SUFFIXES and not path.name.startswith((".", "~$"))


def _files(root: Path, models: Sequence[str]) -> tuple[list[Path], list[Path]]:
    """The tables of the models, and any files of theirs in a format that cannot be read."""
    folders = {
        folder.name: sorted(path for path in folder.iterdir() if path.is_file())
        for folder in sorted(root.iterdir())
        if folder.is_dir() and not folder.name.startswith(".")
    }
    if not any(is_table(path) for paths in folders.values() for path in paths):
        raise ValueError(
            f"{root} is a folder, but not a hub's model-output with a folder of tables for each "
            "model; name a file"
        )
    keys = set(map(header.key, models))
    chosen = [paths for name, paths in folders.items() if not keys or header.key(name) in keys]
    for model in models:
        if header.key(model) not in map(header.key, folders):
            near = difflib.get_close_matches(model, folders, 3, 0.7)
            if near or not chosen:
                listed = ", ".join(map(quoted, near or list(folders)[:12]))
                raise ValueError(f"there is no folder for {quoted(model)}; there are {listed}")
    paths = [path for own in chosen for path in own]
    return list(filter(is_table, paths)), [x for x in paths if x.suffix in {".arrow", ".rds"}]


def grid(
    root: Path, models: Sequence[str], open_file: Callable[[Path], AbstractContextManager[Grid]]
) -> Grid:
    """All the files end to end, with their columns matched by name."""
    if (root / "model-output").is_dir():
        root = root / "model-output"
    paths, unread = _files(root, models)
    for path in unread:
        raise ValueError(
            f"{path.relative_to(root)} is in a format that is not read; save it as CSV"
        )
    frames, numbers, starts, count = [], [], [0], 0
    for path in paths:
        try:
            with open_file(path) as one:
                sheet = one.sheet([name for name in one.names if name.strip()])
        except ValueError as error:
            raise ValueError(f"{path.relative_to(root)}: {error}") from None
        own = {header.key(name): cells.text for name, cells in sheet.columns.items()}
        frames.append(pl.DataFrame(own).with_columns(pl.lit(path.parent.name).alias(_MODEL)))
        numbers.append(sheet.first.rows + starts[-1])
        starts.append(int(numbers[-1].max(initial=starts[-1])) + 1)
        limits.check_rows(count := count + len(sheet))
    if not frames:
        raise ValueError(f"{root} has no tables for these models; check their names")
    whole = pl.concat(frames, how="diagonal").fill_null("")
    numbering = Numbering(tuple(starts[:-1]), tuple(str(x.relative_to(root)) for x in paths))

    def read(places: list[int]) -> Body:
        return Body([whole.to_series(at) for at in places], np.concatenate(numbers), (), numbering)

    found = counted(len({path.parent for path in paths}), "model")
    return Grid(whole.columns, read, (f"Read {counted(len(paths), 'file')} of {found}.",))
