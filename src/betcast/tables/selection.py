"""Pick the rows that meet the user's conditions, and split rows into groups."""

import math
import operator
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from betcast.core.messages import InputError, Message
from betcast.core.text import quoted
from betcast.core.types import Array, Ints, Mask
from betcast.tables import missing_values
from betcast.tables.cells import (
    Cells,
    TextTable,
    as_float,
    as_floats,
    combined_ranks,
    option_number,
    without_thousands_marks,
)
from betcast.tables.lists import EITHER_MARK, thousands_pattern
from betcast.tables.times.parsing import parse
from betcast.tables.values import find_decimal_marks
from betcast.timing.times import NUMBERS

_INEQUALITIES: dict[str, Callable[[Array, Array], Mask]] = {
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
}


class Where(NamedTuple):
    """A condition on one column, such as `site=A` or `date>=2024-01-01`."""

    column: str
    sign: str
    value: str

    @classmethod
    def parse(cls, text: str) -> "Where":
        """Parse a condition as the user wrote it."""
        parts = re.fullmatch(r"(.*?)\s*(!=|<=|>=|==?|<|>)\s*(.*?)\s*", text, re.DOTALL)
        if not parts:
            raise InputError(
                "{argument.where} must be COL=VALUE, or the same with <, >, <=, >= or !=, "
                "got {text!r}",
                text=text,
            )
        return cls(parts[1].strip(), parts[2].replace("==", "="), parts[3])

    def holds(self, cells: Cells, order: str | None, decimal: str | None = None) -> Mask:
        """Where the cells meet the condition. `order` and `decimal` are the request's options."""
        if self.sign in _INEQUALITIES:
            return self._compare(self.sign, cells, order, decimal)
        same = (cells.text == self.value).to_numpy()
        if not same.any():
            same = (cells.text.str.to_lowercase() == self.value.lower()).to_numpy()
        if same.any() and "," in self.value:
            pass  # the cells write the value in the same way, whatever its comma means
        elif (number := option_number("where", self.value, decimal, cells)) is not None:
            same = same | _numbers(cells, decimal).eq_missing(number).to_numpy()
        elif not same.any() and re.match(r"\d{4}-\d\d-\d\d", self.value):
            same = self._compare(">=", cells, order) & self._compare("<=", cells, order)
        if not same.any() and len(same) and self.sign == "=":
            values = quoted(cells.text.unique(maintain_order=True).head(12).to_list(), 160)
            raise ValueError(
                f"no row has {quoted(self.value)} in the column {quoted(cells.name)}; "
                f"it has {values}"
            )
        return same if self.sign == "=" else ~same

    def _compare(
        self, sign: str, cells: Cells, order: str | None, decimal: str | None = None
    ) -> Mask:
        """Compare the cells with the value, as numbers or as times. A missing cell fails."""
        cells, compare = missing_values.apply_usual_marks(cells), _INEQUALITIES[sign]
        if (number := option_number("where", self.value, decimal, cells)) is not None:
            numbers = _numbers(cells, decimal)
            if numbers.null_count() == (~cells.present).sum():
                return compare(numbers.to_numpy(), np.array(number))
        times = parse(cells, order, as_dates=True)
        try:
            limit = parse(Cells.single("", self.value), order, [cells.values], as_dates=True)
        except ValueError:
            limit = None
        if limit is None or NUMBERS in (limit.kind, times.kind):
            raise InputError(
                "{argument.where} {sign} compares numbers with a number, and dates with a date "
                "such as 2024-01-31; got {value!r} for the column {column!r}",
                sign=sign,
                value=self.value,
                column=cells.name,
            )
        if limit.ends is not None and sign in {"<=", ">"}:
            # A day, month or year lasts until its end, which itself belongs to the next one.
            mask = _INEQUALITIES["<" if sign == "<=" else ">="](times.local, limit.ends)
        elif limit.kind == times.kind:
            mask = compare(times.instants, limit.instants)
        else:
            mask = compare(times.local, limit.local)
        return mask & cells.present


def _numbers(cells: Cells, decimal: str | None) -> pl.Series:
    """The cells as numbers, with null for any other. One such as 1,200 is refused if ambiguous."""
    if cells.is_typed:
        return cells.numbers
    marks = {"," if decimal == "comma" else "."} if decimal else set()
    if not decimal and (is_grouped := cells.matches(thousands_pattern(",") + r"($|\.)")).any():
        marks = find_decimal_marks([cells])
        remedy = Message("pass {either}", either=EITHER_MARK)
        cells.refuse(
            is_grouped & (len(marks) != 1), "may have a decimal or a thousands mark", remedy
        )
    return as_floats(without_thousands_marks(cells.text, *marks)) if marks else cells.numbers


def matching_rows(
    table: TextTable, conditions: Sequence[Where], order: str | None, decimal: str | None = None
) -> Ints:
    """List the rows that meet all the conditions. Several with = on one column mean any of them.

    Inequalities are applied last, so that the other conditions can first remove rows, such as a
    row of totals, that are neither numbers nor dates.
    """
    equal: dict[str, Mask] = {}
    for where in conditions:
        if where.sign == "=":
            mask = where.holds(table[where.column], order, decimal)
            equal[where.column] = mask | equal.get(where.column, False)
    rows = np.flatnonzero(np.all([np.ones(len(table), dtype=bool), *equal.values()], axis=0))
    for where in sorted(conditions, key=lambda where: where.sign in _INEQUALITIES):
        if where.sign != "=":
            rows = rows[where.holds(table[where.column].take(rows), order, decimal)]
    return rows


def pick_rows(
    table: TextTable, conditions: Sequence[Where], order: str | None, decimal: str | None = None
) -> TextTable:
    """Keep the rows that meet all the conditions."""
    return table.take(matching_rows(table, conditions, order, decimal)) if conditions else table


def group_numbers(columns: Sequence[pl.Series], count: int) -> Ints:
    """Give each of `count` rows a number from 0, which rows share if they agree in all columns."""
    return combined_ranks((x.fill_null("") if x.null_count() else x for x in columns), count)


def rows_by_group(groups: Ints) -> list[Ints]:
    """List the rows of each group, in their original order."""
    order = np.argsort(groups, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(groups[order])) + 1) if len(groups) else []


def split_by(table: TextTable, by: Sequence[str]) -> Iterator[tuple[dict[str, str], TextTable]]:
    """Yield each group's values and rows. Numbers come first, by size, and then text."""

    def label(rows: Ints) -> dict[str, str]:
        return {name: table[name].label(rows[0]) for name in by}

    def sort_key(text: str) -> tuple[bool, float, str]:
        number = as_float(text)
        return (True, 0.0, text) if number is None or math.isnan(number) else (False, number, text)

    row_lists = rows_by_group(group_numbers([table[name].key for name in by], len(table)))
    for rows in sorted(row_lists, key=lambda rows: list(map(sort_key, label(rows).values()))):
        yield label(rows), table.take(rows)
