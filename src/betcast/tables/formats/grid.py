"""What every format comes down to."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import attrs
import polars as pl

from betcast.core.types import Ints
from betcast.tables.cells import Cells, Numbering, Sheet
from betcast.tables.formats import header


class Body(NamedTuple):
    """Some columns below the header, as trimmed text."""

    columns: list[pl.Series]
    rows: Ints
    notes: tuple[str, ...] = ()
    numbering: Numbering = Numbering()


@attrs.frozen(eq=False)
class Grid:
    """A table whose header has been found. Its columns are read on demand, by their places."""

    names: list[str]
    read: Callable[[list[int]], Body]
    notes: tuple[str, ...] = ()
    #: What to add to the message for a column that is not found.
    hint: str = ""
    #: The columns that a frame had as its index of dates.
    time_index: tuple[str, ...] = ()

    def has(self, name: str) -> bool:
        return header.key(name) in map(header.key, self.names)

    def first_of(self, names: Sequence[str]) -> str | None:
        """The first of `names` that is a column."""
        return next(filter(self.has, names), None)

    def sheet(self, wanted: Sequence[str]) -> Sheet:
        """The wanted columns, under the names that they are asked for by."""
        places = dict(zip(wanted, header.locate(self.names, wanted, self.hint), strict=True))
        distinct = sorted({0, *places.values()})
        body = self.read(distinct)
        cells = {
            place: Cells(self.names[place].strip(), text, body.rows, body.numbering)
            for place, text in zip(distinct, body.columns, strict=True)
        }
        columns = {name: cells[place] for name, place in places.items()}
        return Sheet(columns, cells[0], self.notes + body.notes)
