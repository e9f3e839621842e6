"""Put several models' tables end to end, as one long table with a column that names the model."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import attrs
import numpy as np
import polars as pl

from betcast.core.messages import InputError, Message, as_message
from betcast.core.text import printable, quoted
from betcast.core.types import Ints
from betcast.diagnostics.base import Template, as_diagnostic
from betcast.diagnostics.tables import COLUMN_NOT_IN_ALL
from betcast.tables import typed
from betcast.tables.cells import RowNumbering
from betcast.tables.formats.base import OpenTable, TextColumns, check_rows
from betcast.tables.formats.header import locate, normalise_name


class Part(NamedTuple):
    """One of the tables, the model whose forecasts it holds, and what messages call it."""

    table: OpenTable
    model: str
    file: str


@contextmanager
def naming(file: str) -> Iterator[None]:
    """Say in any error which file it is about."""
    try:
        yield
    except ValueError as error:
        raise ValueError(Message.joined(": ", [printable(file), as_message(error)])) from None


def _about(file: str, notes: Sequence[str]) -> list[str]:
    """Say in each note which file it is about."""
    return [
        Template(x.code, x.severity, "{file}: {note}")(file=printable(file), note=x)
        for x in map(as_diagnostic, notes)
    ]


def _stem(path: str) -> str:
    """The name of a file without its suffix, and without that of its compression."""
    name = Path(path)
    return (name.with_suffix("") if name.suffix.lower() in {".gz", ".zip"} else name).stem


def _by_model(tables: Sequence[object] | Mapping[object, object]) -> dict[str, object]:
    if isinstance(tables, Mapping):
        return {str(model): table for model, table in tables.items()}
    named: dict[str, object] = {}
    for table in tables:
        if not isinstance(table, str | os.PathLike):
            raise TypeError("frames have no names; pass a dict from each model's name to its frame")
        if (model := _stem(os.fspath(table))) in named:
            raise InputError(
                "{first} and {second} would both be the model {model!r}; rename one",
                first=printable(str(named[model])),
                second=printable(str(table)),
                model=model,
            )
        named[model] = table
    if not named:
        raise ValueError("the list of tables is empty; name a file for each model")
    return named


@contextmanager
def open_several(
    tables: Sequence[object] | Mapping[object, object],
    open_one: Callable[[object], AbstractContextManager[OpenTable]],
) -> Iterator[OpenTable]:
    """Open a list of files, whose stems name their models, or a mapping from models to tables."""
    with ExitStack() as opened:
        parts = []
        for model, source in _by_model(tables).items():
            is_path = isinstance(source, str | os.PathLike)
            file = str(source) if is_path else model
            if is_path and not isinstance(tables, Mapping):
                file = os.path.basename(file)
            with naming(file):
                table = opened.enter_context(open_one(source))
                locate(table.names, [], "")  # refuses an empty file
                if table.model_column is not None:
                    raise ValueError("it holds several models' tables itself; name it alone")
            parts.append(Part(table, model, file))
        model_column = "model"
        while any(part.table.has(model_column) for part in parts):
            model_column = f"({model_column})"
        notes = [note for part in parts for note in _about(part.file, part.table.notes)]
        yield attrs.evolve(stack(parts, model_column), notes=tuple(notes))


def _positions(table: OpenTable) -> dict[str, list[int]]:
    """Where each name stands in a header. Of the columns that have none, the first counts."""
    positions: dict[str, list[int]] = {}
    for at, name in enumerate(table.names):
        if name.strip() or "" not in positions:
            positions.setdefault(normalise_name(name), []).append(at)
    return positions


def stack(parts: Sequence[Part], model_column: str, is_hub: bool = False) -> OpenTable:
    """Match the tables' columns by name. A table that lacks a column has empty cells in it."""
    places = [_positions(part.table) for part in parts]
    names: dict[str, str] = {}
    unreadable = set()
    for part, place in zip(parts, places, strict=True):
        for key, (at, *others) in place.items():
            names.setdefault(key, part.table.names[at])
            if others or at in part.table.unreadable:
                unreadable.add(key)
    names[model_column] = model_column
    keys = list(names)

    def read(positions: list[int], limit: int | None = None) -> TextColumns:
        wanted = [keys[at] for at in positions]
        pieces, numbers, starts, notes, count = [], [], [0], [], 0
        for part, place in zip(parts, places, strict=True):
            with naming(part.file):
                own = [key for key in wanted if key in place]
                columns, rows, own_notes = _read_part(
                    part.table, place, own, limit and max(1, limit // len(parts))
                )
            pieces.append(columns | {model_column: pl.repeat(part.model, len(rows), eager=True)})
            numbers.append(rows + starts[-1])
            starts.append(int(numbers[-1].max(initial=starts[-1])) + 1)
            notes += _about(part.file, own_notes)
            check_rows(count := count + len(rows))
        stacked = []
        for key in wanted:
            lacking = [part.file for part, x in zip(parts, pieces, strict=True) if key not in x]
            if lacking and key and not is_hub:
                notes.append(COLUMN_NOT_IN_ALL(column=names[key], files=quoted(lacking, 200)))
            blank = pl.Series(dtype=pl.String)
            stacked.append(
                typed.concat(
                    [
                        x[key] if key in x else typed.blanks(blank, len(x[model_column]))
                        for x in pieces
                    ]
                )
            )
        numbering = RowNumbering(tuple(starts[:-1]), tuple(part.file for part in parts))
        return TextColumns(stacked, np.concatenate(numbers), tuple(notes), numbering)

    return OpenTable(
        list(names.values()),
        read,
        hint=next((part.table.hint for part in parts if part.table.hint), ""),
        time_index=parts[0].table.time_index,
        model_column=model_column,
        unreadable=frozenset(at for at, key in enumerate(keys) if key in unreadable),
    )


def _read_part(
    table: OpenTable, place: Mapping[str, list[int]], keys: Sequence[str], limit: int | None
) -> tuple[dict[str, pl.Series], Ints, tuple[str, ...]]:
    """Read one table's columns by their normalised names, with its row numbers and notes."""
    locate(table.names, [key for key in keys if len(place[key]) > 1], "")  # refuses a repeated name
    positions = sorted(place[key][0] for key in keys) or [0]
    columns, rows, notes, _ = table.read(positions, limit)
    by_position = dict(zip(positions, columns, strict=True))
    return {key: by_position[place[key][0]] for key in keys}, rows, notes
