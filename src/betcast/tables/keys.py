"""Decide from the values which columns of a long table say what is forecast."""

import attrs

from betcast.tables.cells import TextTable
from betcast.tables.layouts import Layout
from betcast.tables.request import Request


@attrs.frozen
class Keys:
    """How the rows of different models are matched."""

    columns: tuple[str, ...]  #: the columns that say what is forecast, including the times
    unused: dict[str, str] = attrs.field(factory=dict)  #: the reason for each other column
    by_order: bool = False  #: whether each model's rows are matched in the order in which they come


def choose_keys(table: TextTable, layout: Layout, request: Request, notes: list[str]) -> Keys:
    """Choose the keys among `layout.target`, from the rows of the models that are compared."""
    return Keys(layout.target)
