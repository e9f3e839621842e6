"""Decide which cells are missing: those with a usual mark such as NA, or with the user's code."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from betcast.core.messages import Option
from betcast.core.types import Mask
from betcast.diagnostics.tables import MISSING_CODE_KEPT
from betcast.tables.cells import Cells, as_floats, option_number, without_thousands_marks
from betcast.tables.formats.header import normalise_name
from betcast.tables.lists import is_number
from betcast.tables.values import find_decimal_marks

_MARKS = {"", "na", "n/a", "nan", "#n/a", "null", "none", "<na>", "nat"}


class RawColumn(NamedTuple):
    """A column as it was written, and which real values it can hold.

    Attributes:
        admits: Whether a number could be a real value in this column.
        labels: The labels that the user has named. These are never taken for a usual mark.
    """

    cells: Cells
    admits: Callable[[float], bool]
    labels: Sequence[str] = ()


def _is_among(cells: Cells, words: Collection[str]) -> Mask:
    """Where a cell is one of the words, in upper or lower case."""
    are_numbers_or_marks = all(map(is_number, _lowered(words) - _MARKS))
    if cells.is_typed and (are_numbers_or_marks or cells.values.dtype.is_numeric()):
        return cells.is_blank & bool(_lowered(words) & {"", "nan"})
    # Only short cells are put into lower case, which is slow for a long column of dates.
    is_short = cells.text.str.len_bytes() <= max(map(len, map(str.encode, words)), default=-1)
    mask = is_short.fill_null(False).to_numpy(writable=True)
    mask[mask] = cells.text.filter(mask).str.to_lowercase().is_in(list(_lowered(words)))
    return mask


def _lowered(words: Collection[str]) -> set[str]:
    return {word.strip().lower() for word in words}


def holds_code(cells: Cells, code: str, decimal: str | None = None) -> Mask:
    """Where a cell holds the code, as text or as the same number."""
    mask, number = _is_among(cells, [code]), option_number("missing", code, decimal)
    if number is None:
        return mask
    numbers = cells.numbers
    if not cells.is_typed and (decimal or abs(number) >= 1000):
        marks = {"," if decimal == "comma" else "."} if decimal else find_decimal_marks([cells])
        mark = min(marks) if len(marks) == 1 else None
        numbers = as_floats(without_thousands_marks(cells.text, mark))
    return np.asarray(mask | numbers.eq_missing(number).to_numpy())


def apply_usual_marks(cells: Cells, labels: Sequence[str] = ()) -> Cells:
    """Turn the usual marks for a missing value into nulls, unless they are among the `labels`."""
    if cells.is_typed and (named := _lowered(labels) & {"", "nan"}):
        cells = cells.with_text(cells.text.replace("", min(named)))
    return cells.with_missing(_is_among(cells, _MARKS - _lowered(labels)))


def apply_marks_and_codes(
    columns: Sequence[RawColumn], codes: Sequence[str], notes: list[str], decimal: str | None = None
) -> list[Cells]:
    """Turn the usual marks and the user's `codes`, each "CODE" or "COLUMN=CODE", into nulls.

    If a code occurs in a column where it cannot be a real value, it is taken to be meant for such
    columns alone. An outcome of 0.5 for a tied game is no reason to drop forecasts of 0.5.
    """
    results = [apply_usual_marks(column.cells, column.labels) for column in columns]
    names = {normalise_name(cells.name): cells.name for cells in results}
    for declared in codes:
        name, equals, code = declared.rpartition("=")
        only = names.get(normalise_name(name)) if equals else None
        code, number = (
            (code, None) if only else (declared, option_number("missing", declared, decimal))
        )
        masks = [
            holds_code(cells, code, decimal) & (only in (None, cells.name)) for cells, *_ in columns
        ]
        holders = [at for at, mask in enumerate(masks) if mask.any()]
        meant = [
            at for at in holders if number is None or not columns[at].admits(number)
        ] or holders
        for at in meant:
            results[at] = results[at].with_missing(masks[at])
        for name in dict.fromkeys(results[at].name for at in holders if at not in meant):
            remedy = Option("missing", f"{name}={code}")
            notes.append(MISSING_CODE_KEPT(value=code, column=name, remedy=remedy))
    return results


def is_ordinary_amount(cells: Cells, number: float) -> bool:
    """Whether a number is 0, or lies strictly between two of a column's amounts."""
    values = cells.numbers
    return number == 0 or ((values < number).any() and (values > number).any())
