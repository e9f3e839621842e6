"""The columns of a table, as text."""

from bisect import bisect_right
from typing import NoReturn

import attrs
import numpy as np
import polars as pl

from betcast.core.messages import Message
from betcast.core.text import printable, quoted
from betcast.core.types import Floats, Ints, Mask


@attrs.frozen
class Numbering:
    """Which file each row comes from, where there are several. Their rows are numbered on end."""

    starts: tuple[int, ...] = (0,)
    files: tuple[str, ...] = ("",)

    def words(self, row: int) -> str:
        at = bisect_right(self.starts, row) - 1
        return f"row {row - self.starts[at]}{self.files[at] and ' of '}{printable(self.files[at])}"


@attrs.frozen(eq=False)
class Cells:
    """One column's cells, trimmed. Once marks for missing values are applied, those are null."""

    name: str
    text: pl.Series
    rows: Ints  #: per cell, its row as a spreadsheet or an editor numbers it
    numbering: Numbering = Numbering()

    def holding(self, text: pl.Series) -> "Cells":
        return attrs.evolve(self, text=text)

    def blanked(self, missing: Mask) -> "Cells":
        return self.holding(self.text.set(pl.Series(missing), None)) if missing.any() else self

    def take(self, index: Ints) -> "Cells":
        return attrs.evolve(self, text=self.text.gather(index), rows=self.rows[index])

    def spread(self, source: Ints) -> "Cells":
        """`take`, with an empty cell wherever `source` is −1."""
        text = pl.concat([self.text, pl.Series([""])]).gather(source)
        return attrs.evolve(self, text=text, rows=np.append(self.rows, 0)[source])

    def differs_from(self, other: "Cells") -> Mask:
        """Where two columns hold neither the same text nor the same number."""
        is_same = (as_floats(self.text) == as_floats(other.text)).fill_null(False)
        return (self.text.ne_missing(other.text) & ~is_same).to_numpy()

    def matches(self, pattern: str) -> Mask:
        return self.text.str.contains(pattern).fill_null(False).to_numpy()

    @property
    def present(self) -> Mask:
        return self.text.is_not_null().to_numpy()

    def row(self, index: int) -> str:
        """Words for where a cell stands."""
        return self.numbering.words(int(self.rows[index]))

    def fail(self, index: int, fault: str, remedy: str = "") -> NoReturn:
        """Raise an error of the form "row 5, column 'p': 'x' fault; remedy".

        The fault and the remedy are plain text, or a `Message` if they name an argument.
        """
        value = "the missing value" if self.text[index] is None else quoted(self.text[index])
        cell = f"{self.row(index)}, column {quoted(self.name)}: {value}"
        raise ValueError(Message.joined("", [cell, " ", fault, "; " if remedy else "", remedy]))

    def refuse(self, bad: Mask, fault: str, remedy: str = "") -> None:
        """`fail` at the first `bad` cell, if there is one."""
        if bad.any():
            self.fail(int(bad.argmax()), fault, remedy)


def as_floats(text: pl.Series) -> pl.Series:
    """Numbers with a decimal point or comma; null for anything else."""
    numbers = text.cast(pl.Float64, strict=False)
    if numbers.null_count() == text.null_count():
        return numbers
    plain = text.str.replace(",", ".", literal=True).str.replace("−", "-", literal=True)
    return plain.cast(pl.Float64, strict=False)


def as_numbers(text: pl.Series) -> Floats:
    """`as_floats` as an array, with NaN for anything that is not a number."""
    return as_floats(text).to_numpy()


def as_float(text: str) -> float | None:
    """`as_floats` for one cell."""
    number: float | None = as_floats(pl.Series([text.strip()])).item()
    return number


@attrs.frozen(eq=False)
class Sheet:
    """The columns that were asked for, under the names they were asked for by."""

    columns: dict[str, Cells]
    first: Cells  #: the table's first column, which is where rows are labelled
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.first.rows)

    def __getitem__(self, name: str) -> Cells:
        return self.columns[name]

    def take(self, index: Ints) -> "Sheet":
        columns = {name: cells.take(index) for name, cells in self.columns.items()}
        return Sheet(columns, self.first.take(index), self.notes)
