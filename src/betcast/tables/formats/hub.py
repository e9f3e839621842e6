"""Open a forecast hub's `model-output`, which has a folder for each model and a file per round."""

import difflib
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path

import attrs

from betcast.core.text import quoted
from betcast.diagnostics.tables import HUB_FILES_READ
from betcast.tables.formats.base import OpenTable, TextColumns
from betcast.tables.formats.header import normalise_name
from betcast.tables.formats.stacks import Part, naming, stack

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
    parts = []
    for file, path in files.items():
        with naming(file), open_file(path) as table:
            parts.append(Part(_in_memory(table), path.parent.name, file))
    note = HUB_FILES_READ(files=len(files), models=len({part.model for part in parts}))
    return attrs.evolve(stack(parts, "model_id", is_hub=True), notes=(note,))


def _in_memory(table: OpenTable) -> OpenTable:
    """Read a table's named columns at once, since a hub has too many files to keep them open."""
    whole = table.read_columns(list(filter(str.strip, table.names)))
    columns = {normalise_name(name): cells.values for name, cells in whole.columns.items()}
    values = list(columns.values())

    def read(positions: list[int], limit: int | None = None) -> TextColumns:
        return TextColumns([values[at][:limit] for at in positions], whole.first.rows[:limit])

    return OpenTable(list(columns), read)
