"""The columns of a table as text, together with the row numbers that errors cite.

Every format is turned into text first, so that one set of rules reads the values of all of them.
"""

from bisect import bisect_right
from collections.abc import Iterable
from typing import NoReturn

import attrs
import numpy as np
import polars as pl

from betcast.core.errors import first_row
from betcast.core.messages import Message
from betcast.core.text import printable, quoted
from betcast.core.types import Floats, Ints, Mask
from betcast.timing.calendar import ranks


@attrs.frozen
class RowNumbering:
    """Which file each row comes from, for a table that was put together from several.

    Row r of the file `files[k]` has the number `starts[k] + r` in the whole table.
    """

    starts: tuple[int, ...] = (0,)
    files: tuple[str, ...] = ("",)

    def describe(self, row: int) -> str:
        """Name a row as "row 5", or as "row 5 of a.csv" if its file has a name."""
        at = bisect_right(self.starts, row) - 1
        return f"row {row - self.starts[at]}{self.files[at] and ' of '}{printable(self.files[at])}"


@attrs.frozen(eq=False)
class Cells:
    """The cells of one column, as text without surrounding spaces.

    An empty cell is "" at first. Cells become null once they have been found to be missing.

    Attributes:
        rows: The row number of each cell, as a spreadsheet or a text editor shows it.
    """

    name: str
    text: pl.Series
    rows: Ints
    numbering: RowNumbering = RowNumbering()

    def with_text(self, text: pl.Series) -> "Cells":
        """The same column with other text in it."""
        return attrs.evolve(self, text=text)

    def with_missing(self, missing: Mask) -> "Cells":
        """The same column with nulls in the cells that are `missing`."""
        return self.with_text(self.text.set(pl.Series(missing), None)) if missing.any() else self

    def take(self, index: Ints) -> "Cells":
        """The cells at these positions."""
        return attrs.evolve(self, text=self.text.gather(index), rows=self.rows[index])

    def take_or_empty(self, source: Ints) -> "Cells":
        """The cells at these positions, with an empty cell wherever the position is −1."""
        text = pl.concat([self.text, pl.Series([""])]).gather(source)
        return attrs.evolve(self, text=text, rows=np.append(self.rows, 0)[source])

    def differs_from(self, other: "Cells") -> Mask:
        """Where two columns hold neither the same text nor the same number."""
        is_same = (as_floats(self.text) == as_floats(other.text)).fill_null(False)
        return (self.text.ne_missing(other.text) & ~is_same).to_numpy()

    def matches(self, pattern: str) -> Mask:
        """Where a regular expression is found in the cell."""
        return self.text.str.contains(pattern).fill_null(False).to_numpy()

    @property
    def present(self) -> Mask:
        """Where the cell is not missing."""
        return self.text.is_not_null().to_numpy()

    def describe_row(self, index: int) -> str:
        """Name the row of the cell at `index`, for a message."""
        return self.numbering.describe(int(self.rows[index]))

    def fail(self, index: int, fault: str, remedy: str = "") -> NoReturn:
        """Raise an error of the form "row 5, column 'p': 'x' fault; remedy".

        The fault and the remedy are plain text, or a `Message` if they name an argument.
        """
        value = "the missing value" if self.text[index] is None else quoted(self.text[index])
        cell = f"{self.describe_row(index)}, column {quoted(self.name)}: {value} "
        raise ValueError(Message.joined("", [cell, fault, "; " if remedy else "", remedy]))

    def refuse(self, bad: Mask, fault: str, remedy: str = "") -> None:
        """Raise the error of `fail` for the first `bad` cell, if there is one."""
        if (index := first_row(bad)) is not None:
            self.fail(index, fault, remedy)


@attrs.frozen(eq=False)
class TextTable:
    """The columns that have been read from a table.

    Attributes:
        columns: The columns, under the names by which they were asked for.
        first: The table's first column. It is always read, because a row of totals is labelled
            there.
        notes: What was skipped or assumed while the file was read.
    """

    columns: dict[str, Cells]
    first: Cells
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.first.rows)

    def __getitem__(self, name: str) -> Cells:
        return self.columns[name]

    def take(self, index: Ints) -> "TextTable":
        """The rows at these positions."""
        columns = {name: cells.take(index) for name, cells in self.columns.items()}
        return TextTable(columns, self.first.take(index), self.notes)


def as_floats(text: pl.Series) -> pl.Series:
    """Read numbers that have a decimal point or comma. Anything else becomes null."""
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


def combined_ranks(columns: Iterable[pl.Series], count: int) -> Ints:
    """Number the distinct rows from 0, sorted by the first column, then the second, and so on.

    The columns have `count` rows and no nulls.
    """
    combined = np.zeros(count, dtype=np.int64)
    for column in columns:
        column_ranks = column.rank("dense").to_numpy().astype(np.int64)
        combined = ranks(combined * (column_ranks.max(initial=0) + 1) + column_ranks)
    return combined
