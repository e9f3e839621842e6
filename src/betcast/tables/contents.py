"""What a column holds, going by its values alone. Nothing here refuses a column."""

import re
from contextlib import suppress

import numpy as np
import polars as pl

from betcast.core.types import Array, Floats
from betcast.tables import missing_values
from betcast.tables.cells import Cells, as_float
from betcast.tables.times.lengths import parse_lengths
from betcast.tables.times.parsing import parse
from betcast.timing.times import NUMBERS, Times

#: A date in digits, such as 20240131. Other numbers may be anything, so they do not count as dates.
_COMPACT_DATE = r"(18|19|20|21)\d\d(0[1-9]|1[0-2])[0-3]\d(\d\d){0,3}(\.0)?"
_SEASON = r"\d\d(\d\d)[-/](\d\d)"


def read_times(cells: Cells, order: str | None, may_count: bool = False) -> Times | None:
    """The column's dates, with NaT for other cells, or None if it does not hold dates.

    If the column `may_count` the times, whole numbers will do as well.
    """
    if cells.durations is not None:
        return None
    cells = missing_values.apply_usual_marks(cells)
    filled = cells.present.sum()
    if not cells.is_typed:
        cells = cells.with_missing(~cells.matches(r"\d"))  # such as "postponed"
    if 2 * cells.present.sum() <= filled:
        return None
    first = cells.label(int(cells.present.argmax()))
    if not (may_count or as_float(first) is None or re.fullmatch(_COMPACT_DATE, first)):
        return None
    if _are_seasons(cells):
        return None
    for candidate in [order] if order else [None, "dmy", "mdy"]:
        with suppress(ValueError):
            times = parse(cells, candidate)
            return times.blanked(~cells.present) if may_count or times.kind != NUMBERS else None
    return None


def _are_seasons(cells: Cells) -> bool:
    """Whether the cells are like 2005-06 and 2006-07, in which each year follows the other."""
    if cells.is_typed or not re.fullmatch(_SEASON, cells.text.drop_nulls()[0]):
        return False
    matches = [re.fullmatch(_SEASON, text) for text in cells.text.drop_nulls().unique()]
    return all(match and (int(match[1]) + 1) % 100 == int(match[2]) for match in matches)


def read_durations(cells: Cells) -> Array | None:
    """The column as timedelta64, if it is typed so or holds text such as "24h" or "2 days"."""
    return parse_lengths(missing_values.apply_usual_marks(cells))


def read_whole_numbers(cells: Cells) -> Floats | None:
    """The column as numbers, with NaN for a missing cell, if it holds only whole ones."""
    cells = missing_values.apply_usual_marks(cells)
    numbers: Floats = cells.numbers.to_numpy()
    known = numbers[cells.present]
    is_whole = len(known) and (abs(known) < 2**53).all() and (known == np.floor(known)).all()
    return numbers if is_whole and cells.durations is None else None


def count_distinct(*columns: Array | pl.Series) -> int:
    """Count the distinct rows of these columns."""
    return pl.DataFrame({str(at): x for at, x in enumerate(columns)}).hash_rows().n_unique()
