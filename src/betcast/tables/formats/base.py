"""What all formats share: the table that they return, and the limits on its size."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import attrs
import polars as pl

from betcast.core.types import Ints
from betcast.tables.cells import Cells, RowNumbering, TextTable
from betcast.tables.formats.header import locate, normalise_name

MAX_BYTES = 8 * 2**30
MAX_UNPACKED_BYTES = 2 * 2**30
MAX_ROWS = 50_000_000
#: This limit is for formats that are held in memory whole.
MAX_CELLS = 2**24


def check_bytes(size: int) -> None:
    """Refuse a file that is too large."""
    if size > MAX_BYTES:
        raise ValueError(f"the file has over {MAX_BYTES:,} bytes; use the Python library")


def check_unpacked(size: int) -> None:
    """Refuse a compressed file whose content is too large."""
    if size > MAX_UNPACKED_BYTES:
        raise ValueError(
            f"the file unpacks to over {MAX_UNPACKED_BYTES >> 30} GiB; use plain CSV or Parquet"
        )


def check_rows(count: int) -> None:
    """Refuse a table that has too many rows."""
    if count > MAX_ROWS:
        raise ValueError(f"the file has more than {MAX_ROWS:,} rows; use the Python library")


class TextColumns(NamedTuple):
    """Some columns below the header, as text without surrounding spaces, and their row numbers."""

    columns: list[pl.Series]
    rows: Ints
    notes: tuple[str, ...] = ()
    numbering: RowNumbering = RowNumbering()


@attrs.frozen(eq=False)
class OpenTable:
    """An open table. Its header is known, and its columns are read only when they are asked for.

    Attributes:
        names: The header, as it was written.
        read: Reads the columns at the given positions.
        notes: What was assumed in order to open the table.
        hint: Advice to add to the error for a column that is not found.
        time_index: The columns that came from a pandas index of dates.
    """

    names: list[str]
    read: Callable[[list[int]], TextColumns]
    notes: tuple[str, ...] = ()
    hint: str = ""
    time_index: tuple[str, ...] = ()

    def has(self, name: str) -> bool:
        """Whether there is a column of this name, whatever its case and spacing."""
        return normalise_name(name) in map(normalise_name, self.names)

    def first_present(self, names: Sequence[str]) -> str | None:
        """The first of `names` that is a column, if any is."""
        return next(filter(self.has, names), None)

    def read_columns(self, wanted: Sequence[str]) -> TextTable:
        """Read the wanted columns, and file them under the names by which they are asked for."""
        positions = locate(self.names, wanted, self.hint)
        distinct = sorted({0, *positions.values()})
        columns, rows, notes, numbering = self.read(distinct)
        cells = {
            at: Cells(self.names[at].strip(), text, rows, numbering)
            for at, text in zip(distinct, columns, strict=True)
        }
        return TextTable(
            {name: cells[at] for name, at in positions.items()}, cells[0], self.notes + notes
        )
