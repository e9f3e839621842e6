"""Results that come from a table, with an account of how it was read."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Generic, TypeVar

import attrs
import numpy as np

from betcast.analyses.calibration import Calibration
from betcast.analyses.discoveries import e_bh
from betcast.analyses.model_set import ModelConfidenceSet
from betcast.analyses.verdict import Comparison
from betcast.core.text import aligned, counted, for_console, from_log, in_columns, noted, printable
from betcast.core.types import Array, Column, KindName

R = TypeVar("R", bound=Comparison | ModelConfidenceSet | Calibration)

_REASONS = {
    "no_forecast": "lacking a forecast",
    "no_outcome": "without an outcome",
    "condition_not_met": "where the condition does not hold",
    "no_weight": "of weight 0",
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


@attrs.frozen(eq=False, kw_only=True)
class TableResult(Generic[R]):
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
    account: Account = attrs.field(repr=False)
    notes: tuple[str, ...] = attrs.field(repr=False)
    by: Mapping[str, str]
    times: Array | None = attrs.field(repr=False)
    exits: Mapping[Hashable, tuple[int, str]] = attrs.field(factory=dict, repr=False)

    def __getattr__(self, name: str) -> Column:
        if name.startswith("_") or name == "result":
            raise AttributeError(name)
        return getattr(self.result, name)

    @property
    def label(self) -> str:
        """The group, in words."""
        return printable(", ".join(f"{name}={value}" for name, value in self.by.items()))

    def __str__(self) -> str:
        head = aligned(self.account.lines() + noted(self.notes))
        result: Comparison | ModelConfidenceSet | Calibration = self.result
        if not isinstance(result, ModelConfidenceSet):
            return f"{head}\n{attrs.evolve(result, notes=())}"
        moments = {name: words for name, (_, words) in self.exits.items()}
        return f"{head}\n\n{attrs.evolve(result, notes=()).report(moments)}"


@attrs.frozen(eq=False)
class Groups(Generic[R]):
    """A `TableResult` for each group of rows. Iterate over it, or print it for a line on each.

    Attributes:
        groups: The results.
        notes: What was done to the whole table, and any doubts about it.
        alpha: The level of each result, and the false discovery rate of `discoveries`.
    """

    groups: tuple[TableResult[R], ...]
    notes: tuple[str, ...] = attrs.field(repr=False)
    alpha: float

    @property
    def discoveries(self) -> tuple[bool, ...]:
        """For each comparison, whether e-BH over all the groups rejects its hypothesis."""
        return tuple(e_bh(np.array([x.evidence.e_value for x in self]), self.alpha).tolist())

    @property
    def interim_discoveries(self) -> tuple[bool, ...]:
        """The same by `interim_e_value`, for a table that is run again as it grows."""
        return tuple(
            e_bh(np.array([x.evidence.interim_e_value for x in self]), self.alpha).tolist()
        )

    def __iter__(self) -> Iterator[TableResult[R]]:
        return iter(self.groups)

    def __len__(self) -> int:
        return len(self.groups)

    def __getitem__(self, index: int) -> TableResult[R]:
        return self.groups[index]

    def __str__(self) -> str:
        if not self.groups:
            return aligned([*noted(self.notes), ("Groups", "None: no row is left.")])
        if not isinstance(first := self.groups[0].result, Comparison):
            blocks = [f"{for_console(group.label)}\n{group}" for group in self.groups]
            if isinstance(first, Calibration):
                found = [x.label for x, is_so in zip(self, self.discoveries, strict=True) if is_so]
                rate = f"At a false discovery rate of {self.alpha:g}, e-BH rejects"
                blocks.append(aligned([("All groups", f"{rate} {'; '.join(found) or 'none'}.")]))
            return "\n\n".join(filter(None, [aligned(noted(self.notes)), *blocks]))
        return "\n\n".join([self._head(), self._table(), self._foot()])

    def _shared(self, each: Sequence[Sequence[tuple[str, str]]]) -> list[tuple[str, str]]:
        return [line for line in each[0] if all(line in own for own in each)]

    def _head(self) -> str:
        lines = [[x for x in group.account.lines() if x[0] != "Rows"] for group in self.groups]
        first = self.groups[0]
        about = [("Hypothesis", f"in each group, {first.evidence.hypothesis}.")]
        if first.test_unavailable:
            about = [("No test", f"Not available: {first.test_unavailable}.")]
        return aligned([*self._shared(lines), *noted(self.notes), *about])

    def _table(self) -> str:
        first = self.groups[0]
        names = [f"mean {name}" for name in first.names]
        head = [*map(printable, first.by), "rows", "left out", "lag", *names, "skill", "e-value"]
        table = [[*head, "e-BH", "advantage (interval)"]]
        for group, is_found in zip(self.groups, self.discoveries, strict=True):
            account, average = group.account, "-"
            if group.average is not None and group.n:
                average = "{:.3g} ({:.3g} to {:.3g})".format(*attrs.astuple(group.average.final))
            table.append(
                [
                    *map(printable, group.by.values()),
                    f"{group.n:,}",
                    f"{account.read - account.used:,}",
                    str(account.lag or "-"),
                    *(f"{mean:.6g}" if group.n else "-" for mean in group.mean_score.values()),
                    f"{group.skill_score:.3g}" if math.isfinite(group.skill_score) else "-",
                    from_log(group.evidence.log_e_value),
                    "rejected" if is_found else "-",
                    average,
                ]
            )
        return in_columns(table, range(len(first.by), len(head)))

    def _foot(self) -> str:
        each = [noted(group.notes) for group in self.groups]
        lines = shared = self._shared(each)
        steps = len({group.account.step for group in self.groups}) > 1
        for group, own in zip(self.groups, each, strict=True):
            own = own + [("Time", group.account.time)] * steps
            lines = lines + [(x, f"{group.label}: {y}") for x, y in own if (x, y) not in shared]
        verdict = (
            f"e-BH rejects in {sum(self.discoveries)} of {counted(len(self), 'group')}, at a false "
            f"discovery rate of {self.alpha:g}: there, {self.groups[0].evidence.conclusion}. Each "
            f"{100 * (1 - self.alpha):.10g}% interval holds for its own group alone."
        )
        if not any(self.discoveries):
            verdict = f"e-BH rejects in no group, at a false discovery rate of {self.alpha:g}."
        approximate = any(group.average and group.average.approximate for group in self.groups)
        return aligned(
            [*lines, ("Verdict", verdict + " The intervals are approximate." * approximate)]
        )
