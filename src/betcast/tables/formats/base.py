"""What all formats share: the table that they return, and the limits on its size."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Protocol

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
#: A sample has this many rows, or fewer if it would have more cells than this.
_SAMPLE_ROWS, _SAMPLE_CELLS = 2000, 200_000
#: Looking at a column takes milliseconds, so a sample has at most this many from each side.
_SAMPLE_SIDE = 500


@attrs.frozen
class FileOptions:
    """The options that say how to open a file.

    Attributes:
        hints: Names that the header probably holds, by which it is told from a title.
        sheet: The sheet of a workbook that holds the table.
        short_rows: Whether rows of text may leave off empty cells at their end.
        no_header: Whether the first row holds data. The columns are then called 1, 2 and so on.
    """

    hints: Sequence[str]
    encoding: str | None = None
    sheet: str | None = None
    short_rows: bool = False
    no_header: bool = False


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


def check_density(cells: int, written: int) -> None:
    """Refuse a table that has far more `cells` than are `written` in its file."""
    if cells > 2**21 + 100 * written:
        raise ValueError(
            f"the table has over {2**21:,} cells, and its file fills fewer than 1 in 100 of them; "
            "remove the stray cells or fields"
        )


class TextColumns(NamedTuple):
    """Some columns below the header, as the values of `Cells`, and their row numbers."""

    columns: list[pl.Series]
    rows: Ints
    notes: tuple[str, ...] = ()
    numbering: RowNumbering = RowNumbering()


class Reader(Protocol):
    def __call__(self, positions: list[int], limit: int | None = None) -> TextColumns:
        """Read the columns at these positions, or only about `limit` rows at their top."""


@attrs.frozen(eq=False)
class OpenTable:
    """An open table. Its header is known, and its columns are read only when they are asked for.

    Attributes:
        names: The header, as it was written.
        read: Reads the columns at the given positions.
        notes: What was assumed in order to open the table.
        hint: Advice to add to the error for a column that is not found.
        time_index: The columns that came from a pandas index of dates.
        model_column: The column that was added to say which model's table each row came from.
        unreadable: The positions of the columns whose type cannot be read, such as lists.
    """

    names: list[str]
    read: Reader
    notes: tuple[str, ...] = ()
    hint: str = ""
    time_index: tuple[str, ...] = ()
    model_column: str | None = None
    unreadable: frozenset[int] = frozenset()

    @cached_property
    def _normal_names(self) -> frozenset[str]:
        return frozenset(map(normalise_name, self.names))

    def has(self, name: str) -> bool:
        """Whether there is a column of this name, whatever its case and spacing."""
        return normalise_name(name) in self._normal_names

    def first_present(self, names: Sequence[str]) -> str | None:
        """The first of `names` that is a column, if any is."""
        return next(filter(self.has, names), None)

    def read_columns(self, wanted: Sequence[str]) -> TextTable:
        """Read the wanted columns, and file them under the names by which they are asked for."""
        return self._read_cells(locate(self.names, wanted, self.hint), None)

    def sample(self) -> TextTable:
        """The first rows of every column that can be read and has a name of its own.

        Of a very wide table, it has only the columns at both sides.
        """
        return self._sample

    @cached_property
    def _sample(self) -> TextTable:
        locate(self.names, [], self.hint)  # refuses an empty file
        counts = Counter(self.names)
        unnamed = self.names.index("") if "" in self.names else None  # such as an index
        positions = {
            name: at
            for at, name in enumerate(self.names)
            if at not in self.unreadable and (counts[name] == 1 if name.strip() else at == unnamed)
        }
        if len(positions) > 2 * _SAMPLE_SIDE:
            items = list(positions.items())
            positions = dict(items[:_SAMPLE_SIDE] + items[-_SAMPLE_SIDE:])
        limit = min(_SAMPLE_ROWS, max(20, _SAMPLE_CELLS // len(self.names)))
        sample = self._read_cells(positions, limit)
        if unnamed and "" in sample.columns and sample[""].is_blank.all():
            del sample.columns[""]
        return sample

    def _read_cells(self, positions: dict[str, int], limit: int | None) -> TextTable:
        first = next((at for at in range(len(self.names)) if at not in self.unreadable), 0)
        distinct = sorted({first, *positions.values()})
        columns, rows, notes, numbering = self.read(distinct, limit)
        cells = {
            at: Cells(self.names[at].strip(), values, rows, numbering)
            for at, values in zip(distinct, columns, strict=True)
        }
        return TextTable(
            {name: cells[at] for name, at in positions.items()}, cells[first], self.notes + notes
        )
