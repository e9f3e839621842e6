"""A column of a file, as text, and the limits on what is read."""

from typing import NoReturn

import attrs
import numpy as np
import polars as pl

from betcast.core.text import quoted
from betcast.core.types import Ints, Mask

MOST_BYTES = 8 * 2**30
MOST_ROWS = 50_000_000
LONGEST_LINE = 2**20

_MISSING = ["", "na", "n/a", "nan", "#n/a", "null", "none", "<na>", "nat"]


@attrs.frozen(eq=False)
class Cells:
    """One column's cells, trimmed, and null where they are missing."""

    name: str
    text: pl.Series
    rows: Ints  #: per cell, its row as a spreadsheet or an editor numbers it

    def without(self, codes: list[str]) -> "Cells":
        """With the usual marks for a missing value, and `codes`, turned into nulls."""
        cell = pl.col("cell")
        missing = cell.str.to_lowercase().is_in(_MISSING + [code.strip().lower() for code in codes])
        if codes:
            numeric = as_floats(pl.Series(codes)).drop_nulls().to_list()
            missing |= pl.lit(as_floats(self.text).is_in(numeric).fill_null(False))
        kept = self.text.to_frame("cell").select(pl.when(~missing).then(cell))
        return attrs.evolve(self, text=kept.to_series())

    def matches(self, pattern: str) -> Mask:
        return self.text.str.contains(pattern).fill_null(False).to_numpy()

    @property
    def present(self) -> Mask:
        return self.text.is_not_null().to_numpy()

    def fail(self, index: int, fault: str) -> NoReturn:
        """Raise an error about one cell."""
        value = "the missing value" if self.text[index] is None else quoted(self.text[index])
        raise ValueError(f"row {self.rows[index]}, column {quoted(self.name)}: {value} {fault}")

    def refuse(self, bad: Mask, fault: str) -> None:
        """Raise an error about the first `bad` cell, if there is one."""
        if bad.any():
            self.fail(int(np.argmax(bad)), fault)


def as_floats(text: pl.Series) -> pl.Series:
    """Numbers with a decimal point or comma; null for anything else."""
    plain = text.str.replace(",", ".", literal=True).str.replace("−", "-", literal=True)
    return plain.cast(pl.Float64, strict=False)


@attrs.frozen(eq=False)
class Sheet:
    """The columns that were asked for, under the names they were asked for by."""

    columns: dict[str, Cells]
    empty_rows: int = 0
    notes: tuple[str, ...] = ()


def check_rows(count: int) -> None:
    if count > MOST_ROWS:
        raise ValueError(f"the file has more than {MOST_ROWS:,} rows; use the Python library")
