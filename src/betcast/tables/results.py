"""Results that come from a table, with an account of how it was read."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Generic, TypeVar

import attrs

from betcast.analyses.calibration import Calibration
from betcast.core.text import counted, printable
from betcast.core.types import Array, Column, KindName
from betcast.diagnostics.base import labelled_notes
from betcast.results.base import Answered, Document, Grid, Line, Section, remarks
from betcast.results.comparison import Comparison
from betcast.results.model_set import ModelConfidenceSet

R = TypeVar("R", bound=Comparison | ModelConfidenceSet | Calibration)

#: How a group of empty cells is shown.
BLANK = "(blank)"
_REASONS = {
    "no_forecast": "lacking a forecast",
    "no_outcome": "without an outcome",
    "condition_not_met": "where the condition does not hold",
    "no_weight": "of weight 0",
    "not_counted": "that do not count yet, or came after the wait",
}


@attrs.frozen(kw_only=True)
class Account:
    """How a table was read. In a long table, a row here is a target."""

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
        return self.read - sum(self.left_out.values())

    def lines(self) -> list[tuple[str, str]]:
        reasons = [f"{count:,} {_REASONS[key]}" for key, count in self.left_out.items() if count]
        rows = f"{self.used:,} used, {self.read - self.used:,} left out"
        lines = [
            ("Rows", f"{rows}{': ' if reasons else ''}{', '.join(reasons)}."),
            ("Time", self.time),
        ]
        if self.layout == "wide":
            return lines
        what = f"{self.layout} layout; {self.kind} forecasts"
        if self.levels:
            ends = f"{min(self.levels):g} to {max(self.levels):g}"
            what += f" at {counted(len(self.levels), 'level')}, {ends}"
        if self.labels:
            what += f" of {printable(', '.join(self.labels))}"
        return [("Table", f"{what}."), *lines]


@attrs.frozen(eq=False, kw_only=True, repr=False)
class TableResult(Answered, Generic[R]):
    """A `Comparison`, `ModelConfidenceSet` or `Calibration` of a table, with its attributes.

    Attributes:
        result: That result.
        account: How the table was read: `layout`, `kind`, `levels`, `labels`, `lag`, `step`, and
            the rows `used` and `left_out`.
        notes: What was done to the table, and any doubts about it.
        by: For one of `Groups`, the values that its rows share, as text.
        times: Per row of the result's data, when its outcome came, if the table says.
        exits: For each forecaster that was eliminated, the table's row and words for its time.
    """

    result: R
    account: Account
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
        """The result, with the table's notes for its own."""
        result: Column = self.result
        found: R = attrs.evolve(result, notes=self.notes)
        return found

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

    def document(self) -> Document:
        account, found = self.account, self.noted().document()
        if isinstance(self.result, ModelConfidenceSet):
            found["n"] = account.used
            found["eliminated_at"] = {
                name: {"row": row, "time": None if self.times is None else time}
                for name, (row, time) in self.exits.items()
            }
        names = ("layout", "levels", "labels", "lag", "step", "left_out")
        read = {name: getattr(account, name) for name in names}
        return found | {"kind": found.get("kind", account.kind)} | read | remarks(self.notes)

    def frame_columns(self) -> Mapping[str, Column]:
        return self.result.frame_columns()

    def __repr__(self) -> str:
        return f"<TableResult {self.label}{': ' * bool(self.by)}{repr(self.result)[1:]}"
