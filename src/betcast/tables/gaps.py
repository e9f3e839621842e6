"""Which cells are missing."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from betcast.core.messages import Option
from betcast.core.text import quoted
from betcast.core.types import Mask
from betcast.diagnostics.tables import MISSING_CODE_KEPT
from betcast.tables.cells import Cells, as_float, as_floats
from betcast.tables.formats.header import key

_MARKS = ["", "na", "n/a", "nan", "#n/a", "null", "none", "<na>", "nat"]


class Column(NamedTuple):
    """Cells as they are written, and what can stand in them."""

    cells: Cells
    #: Whether a number could be one of its real values.
    admits: Callable[[float], bool]
    #: Labels that the user has named, which are never missing.
    labels: Sequence[str] = ()


def _written_as(cells: Cells, words: Sequence[str]) -> Mask:
    """Where a cell is one of the words, in any case."""
    found = cells.text.str.len_bytes() <= max(map(len, map(str.encode, words)), default=-1)
    short = found.fill_null(False).to_numpy().copy()
    short[short] = (
        cells.text.filter(short).str.to_lowercase().is_in([x.strip().lower() for x in words])
    )
    return short


def holding(cells: Cells, code: str) -> Mask:
    """Where a cell is that code, or the same number."""
    found, number = _written_as(cells, [code]), as_float(code)
    return found if number is None else found | as_floats(cells.text).eq_missing(number).to_numpy()


def blanked(cells: Cells, labels: Sequence[str] = ()) -> Cells:
    """With the usual marks for a missing value turned into nulls, unless they are `labels`."""
    kept = {label.strip().lower() for label in labels}
    return cells.blanked(_written_as(cells, [mark for mark in _MARKS if mark not in kept]))


def applied(columns: Sequence[Column], codes: Sequence[str], notes: list[str]) -> list[Cells]:
    """The columns with their missing cells as nulls.

    A code that stands where it cannot be a real value is meant for such columns alone: 0.5 for a
    tied game is no reason to drop forecasts of 0.5.
    """
    missing = [np.zeros(len(column.cells.rows), dtype=bool) for column in columns]
    names: Mapping[str, str] = {key(column.cells.name): column.cells.name for column in columns}
    for given in codes:
        name, sign, code = given.rpartition("=")
        only = names.get(key(name)) if sign else None
        code, number = (code, None) if only else (given, as_float(given))
        found = [holding(x.cells, code) & (only in (None, x.cells.name)) for x in columns]
        held = [at for at, mask in enumerate(found) if mask.any()]
        foreign = [at for at in held if number is None or not columns[at].admits(number)]
        for at in foreign or held:
            missing[at] |= found[at]
        for name in dict.fromkeys(
            columns[at].cells.name for at in held if foreign and at not in foreign
        ):
            notes.append(
                MISSING_CODE_KEPT(
                    value=code, column=quoted(name), remedy=Option("missing", f"{name}={code}")
                )
            )
    return [
        blanked(column.cells, column.labels).blanked(mask)
        for column, mask in zip(columns, missing, strict=True)
    ]


def is_ordinary_amount(text: pl.Series, number: float) -> bool:
    """Whether a number is 0 or lies among a column's other amounts."""
    values = as_floats(text).drop_nulls()
    return number == 0 or bool((values < number).any() and (values > number).any())
