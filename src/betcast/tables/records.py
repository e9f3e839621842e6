"""From rows of text to columns, in batches, so that only the wanted columns are kept."""

from collections.abc import Iterable, Sequence
from operator import itemgetter

import numpy as np
import polars as pl

from betcast.tables.cells import Cells, Sheet

_BATCH = 50_000


def gather(
    rows: Iterable[tuple[int, Sequence[str]]],
    header: Sequence[str],
    places: dict[str, int],
    pad: bool,
) -> Sheet:
    """The columns at `places` of the numbered `rows` below `header`."""
    named = max(place for place, cell in enumerate(header) if cell.strip()) + 1
    pick, width = itemgetter(*places.values(), 0), len(header)
    pieces: list[list[pl.Series]] = [[] for _ in places]
    numbers, empty = [], 0
    batch: list[tuple[str, ...]] = []
    batch_numbers: list[int] = []

    def flush() -> None:
        for index, piece in enumerate(pieces):
            piece.append(
                pl.Series([row[index] for row in batch], dtype=pl.String).str.strip_chars()
            )
        numbers.append(np.array(batch_numbers, dtype=np.int64))
        batch.clear()
        batch_numbers.clear()

    for number, row in rows:
        if not (row and row[0].strip()) and not "".join(row).strip():
            empty += 1
            continue
        if len(row) > width and "".join(row[width:]).strip():
            raise ValueError(
                f"row {number} has {len(row)} fields, but the header has {width}; "
                "put quotes around cells that hold the delimiter, such as decimal commas"
            )
        if len(row) < named:
            if not pad:
                raise ValueError(
                    f"row {number} has {len(row)} of the header's {named} fields; mend or remove "
                    "it, or pass --short-rows if only empty cells at its end were left off"
                )
            row = [*row, *[""] * (named - len(row))]
        batch.append(pick(row))
        batch_numbers.append(number)
        if len(batch) == _BATCH:
            flush()
    flush()
    row_numbers = np.concatenate(numbers)
    columns = {
        name: Cells(header[place].strip(), pl.concat(piece), row_numbers)
        for (name, place), piece in zip(places.items(), pieces, strict=True)
    }
    return Sheet(columns, empty)
