"""Results that come from a table, with an account of how it was read."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Generic, TypeVar

import attrs

from betcast.analyses.calibration import Calibration
from betcast.core.text import printable
from betcast.core.types import Array, Column, KindName
from betcast.diagnostics.base import labelled_notes
from betcast.report.content import Grid, Line, Page, Panel, Section
from betcast.results.base import Answered, Document
from betcast.results.comparison import Comparison
from betcast.results.model_set import ModelConfidenceSet
from betcast.tables.reading import Reading

R = TypeVar("R", bound=Comparison | ModelConfidenceSet | Calibration)

#: How a group of empty cells is shown.
BLANK = "(blank)"
_REASONS = {
    "bad_forecast": "with an impossible or unreadable forecast",
    "no_forecast": "lacking a forecast",
    "no_outcome": "without an outcome",
    "condition_not_met": "where the condition does not hold",
    "no_weight": "of weight 0",
    "not_counted": "that do not count yet, or came after the wait",
}


@attrs.frozen(kw_only=True)
class Account:
    """How a table was read. For a long table, the rows that are counted here are its targets."""

    layout: str
    kind: KindName
    levels: Sequence[float] | None
    labels: Sequence[str] | None
    read: int
    left_out: Mapping[str, int]
    lag: int | None
    step: str | None
    time: str

    @property
    def used(self) -> int:
        """How many of the rows that were read are in the result."""
        return self.read - sum(self.left_out.values())

    def lines(self) -> list[Line]:
        """The account in words."""
        reasons = [f"{count:,} {_REASONS[key]}" for key, count in self.left_out.items() if count]
        why = f": {', '.join(reasons)}" if reasons else ""
        rows = f"{self.used:,} used, {self.read - self.used:,} left out{why}."
        lines = [("Rows", rows), ("Time", self.time)]
        plan = Reading(layout=self.layout, kind=self.kind, levels=self.levels, labels=self.labels)
        return lines if self.layout == "wide" else [plan.table_line(), *lines]


@attrs.frozen(eq=False, kw_only=True, repr=False)
class TableResult(Answered, Generic[R]):
    """A `Comparison`, `ModelConfidenceSet` or `Calibration` of a table, with its attributes.

    Attributes:
        result: That result. Its notes and reasons number the rows as the table does.
        account: How the table was read: `layout`, `kind`, `levels`, `labels`, `lag`, `step`, and
            the rows `used` and `left_out`.
        reading: The role of each column, and the reason for it.
        notes: What was done to the table, and any warnings about it.
        by: For one of `Groups`, the values that its rows share, as text.
        times: Per row of the result's data, when its outcome came, if the table says.
        exits: For each forecaster that was eliminated, the table's row and words for its time.
    """

    result: R
    account: Account
    reading: Reading
    notes: tuple[str, ...]
    by: Mapping[str, str]
    times: Array | None
    exits: Mapping[Hashable, tuple[int, str]] = attrs.field(factory=dict)
    call: str = ""

    def __getattr__(self, name: str) -> Column:
        if name.startswith("_") or name == "result":
            raise AttributeError(name)
        return getattr(self.result, name)

    @property
    def label(self) -> str:
        """The group, in words."""
        return printable(", ".join(f"{name}={value or BLANK}" for name, value in self.by.items()))

    def noted(self) -> R:
        """The inner result, with the table's notes in place of its own."""
        result: Column = self.result
        noted: R = attrs.evolve(result, notes=self.notes)
        return noted

    @property
    def answer(self) -> str:
        """The answer of the result, which heeds the table's warnings too."""
        return self.noted().answer

    def grid(self) -> Grid | None:
        return self.result.grid()

    def sections(self) -> list[Section]:
        return self.result.sections()

    def data_lines(self) -> list[Line]:
        return [*self.account.lines(), *labelled_notes(self.notes)]

    def panels(self) -> list[Panel]:
        return self.result.panels()

    def page(self) -> Page:
        page = self.noted().page()._replace(rows=self.account.lines())
        if self.by:  # the report of the groups shows the plan once
            return page
        return page._replace(sections=[*page.sections, self.reading.section()])

    def document(self) -> Document:
        document = self.noted().document()
        if isinstance(self.result, ModelConfidenceSet):
            document["n"] = self.account.used
            document["eliminated_at"] = {
                name: {"row": row, "time": None if self.times is None else time}
                for name, (row, time) in self.exits.items()
            }
        for name in ("kind", "layout", "levels", "labels", "lag", "step", "left_out"):
            document.setdefault(name, getattr(self.account, name))
        if not self.by:
            document["reading"] = self.reading.summary()
        return document

    def frame_columns(self) -> Mapping[str, object]:
        return self.result.frame_columns()

    def __repr__(self) -> str:
        label = f"{self.label}: " if self.by else ""
        return f"<TableResult {label}{repr(self.result)[1:]}"
