"""Picking rows, and splitting them into groups."""

import operator
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from betcast.core.text import quoted
from betcast.core.types import Array, Ints, Mask
from betcast.tables import gaps
from betcast.tables.cells import Cells, Sheet, as_float, as_floats
from betcast.tables.times.parsing import parse
from betcast.timing.calendar import ranks
from betcast.timing.times import NUMBERS

_ORDERS: dict[str, Callable[[Array, Array], Mask]] = {
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
}


class Where(NamedTuple):
    column: str
    sign: str
    value: str

    @classmethod
    def of(cls, text: str) -> "Where":
        found = re.fullmatch(r"(.*?)\s*(!=|<=|>=|==?|<|>)\s*(.*?)\s*", text, re.DOTALL)
        if not found:
            raise ValueError(
                f"--where must be COL=VALUE, or the same with <, >, <=, >= or !=, "
                f"got {quoted(text)}"
            )
        return cls(found[1].strip(), found[2].replace("==", "="), found[3])

    def holds(self, cells: Cells, order: str | None) -> Mask:
        if self.sign in _ORDERS:
            return self._compared(gaps.blanked(cells), order)
        same = (cells.text == self.value).to_numpy()
        if not same.any():
            same = (cells.text.str.to_lowercase() == self.value.lower()).to_numpy()
        if (number := as_float(self.value)) is not None:
            same = same | as_floats(cells.text).eq_missing(number).to_numpy()
        elif not same.any() and re.match(r"\d{4}-\d\d-\d\d", self.value):
            same = self._replace(sign=">=").holds(cells, order)
            same &= self._replace(sign="<=").holds(cells, order)
        if not same.any() and len(same) and self.sign == "=":
            listed = quoted(cells.text.unique(maintain_order=True).head(12).to_list(), 160)
            raise ValueError(
                f"no row has {quoted(self.value)} in the column {quoted(cells.name)}; "
                f"it has {listed}"
            )
        return same if self.sign == "=" else ~same

    def _compared(self, cells: Cells, order: str | None) -> Mask:
        compare, numbers = _ORDERS[self.sign], as_floats(cells.text)
        limit = as_float(self.value)
        if limit is not None and numbers.null_count() == cells.text.null_count():
            return compare(numbers.fill_null(np.nan).to_numpy(), np.array(limit))
        times = parse(cells, order, as_dates=True)
        try:
            text = pl.Series([self.value])
            own = parse(Cells("", text, np.zeros(1, int)), order, [cells.text], as_dates=True)
        except ValueError:
            own = None
        if own is None or NUMBERS in (own.kind, times.kind):
            raise ValueError(
                f"--where {self.sign} compares numbers with a number, and dates with a date such "
                f"as 2024-01-31; got {quoted(self.value)} for the column {quoted(cells.name)}"
            )
        if own.ends is not None and self.sign in {"<=", ">"}:  # all of that day, month or year
            return (
                _ORDERS["<" if self.sign == "<=" else ">="](times.local, own.ends) & cells.present
            )
        field = "instants" if own.kind == times.kind else "local"
        return compare(getattr(times, field), getattr(own, field)) & cells.present


def picked(sheet: Sheet, conditions: Sequence[Where], order: str | None) -> Sheet:
    """The rows that meet all the conditions. Several with = on one column mean any of those."""
    equal: dict[str, Mask] = {}
    for where in (x for x in conditions if x.sign == "="):
        equal[where.column] = where.holds(sheet[where.column], order) | equal.get(
            where.column, False
        )
    if equal:
        sheet = sheet.take(np.flatnonzero(np.all(list(equal.values()), axis=0)))
    for where in sorted((x for x in conditions if x.sign != "="), key=lambda x: x.sign != "!="):
        sheet = sheet.take(np.flatnonzero(where.holds(sheet[where.column], order)))
    return sheet


def codes(columns: Sequence[pl.Series], count: int) -> Ints:
    """A number from 0 for each distinct row of these columns."""
    found = np.zeros(count, dtype=np.int64)
    for text in columns:
        own = text.fill_null("").rank("dense").to_numpy().astype(np.int64)
        found = ranks(found * (own.max(initial=0) + 1) + own)
    return found


def members(groups: Ints) -> list[Ints]:
    """The rows of each group, in their order."""
    order = np.argsort(groups, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(groups[order])) + 1) if len(groups) else []


def groups(sheet: Sheet, by: Sequence[str]) -> Iterator[tuple[dict[str, str], Sheet]]:
    """Each group's values and rows; numbers in their order, and then text in its."""
    found = [
        ({name: sheet[name].text[int(rows[0])] for name in by}, rows)
        for rows in members(codes([sheet[name].text for name in by], len(sheet)))
    ]

    def place(text: str) -> tuple[bool, float, str]:
        number = as_float(text)
        return (True, 0.0, text) if number is None or number != number else (False, number, text)

    for values, rows in sorted(found, key=lambda group: list(map(place, group[0].values()))):
        yield values, sheet.take(rows)
