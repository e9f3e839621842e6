"""A result for each group of a table's rows."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Generic

import attrs
import numpy as np

from betcast.analyses.calibration import Calibration
from betcast.analyses.discoveries import e_bh
from betcast.core.text import aligned, counted, for_console, from_log, in_columns, noted, printable
from betcast.core.types import Column
from betcast.results import frames
from betcast.results.base import Document, Grid, Line, Result, caution, remarks
from betcast.results.comparison import Comparison
from betcast.results.decision import Decision
from betcast.tables.results import BLANK, R, TableResult


@attrs.frozen(eq=False, repr=False)
class Groups(Result, Generic[R]):
    """A `TableResult` for each group of rows. Iterate over it, or print it for a line on each.

    Attributes:
        groups: The results.
        notes: What was done to the whole table, and any doubts about it.
        alpha: The level of each result, and the false discovery rate of `discoveries`.
    """

    groups: tuple[TableResult[R], ...]
    notes: tuple[str, ...]
    alpha: float
    call: str = ""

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

    @property
    def decision(self) -> Decision:
        """That of the comparisons, if they all have the same; else "undecided".

        It has the level `alpha` however many groups there are. Picking out one group's does not.
        """
        found: set[Decision] = {group.decision for group in self}
        return found.pop() if len(found) == 1 else "undecided"

    @property
    def rejected(self) -> bool:
        """Whether there are any `interim_discoveries`."""
        return any(self.interim_discoveries)

    @property
    def all_notes(self) -> tuple[str, ...]:
        return (*self.notes, *(note for group in self for note in group.notes))

    def __iter__(self) -> Iterator[TableResult[R]]:
        return iter(self.groups)

    def __len__(self) -> int:
        return len(self.groups)

    def __getitem__(self, index: int) -> TableResult[R]:
        return self.groups[index]

    def are(self, kind: type) -> bool:
        return bool(self.groups) and isinstance(self.groups[0].result, kind)

    def headline(self) -> list[Line]:
        if not self.are(Comparison) and not self.are(Calibration):
            return []
        count = f"in {sum(self.interim_discoveries):,} of {counted(len(self), 'group')}"
        words = f"calibration is rejected {count}."
        if self.are(Comparison):
            each = Counter(group.decision for group in self).most_common()
            words = f"{self.decision} in every group."
            if len(each) > 1:
                listed = ", ".join(f"{name} in {number:,}" for name, number in each)
                words = f"undecided for the groups as a whole. Each taken alone: {listed}."
            if any(group.average and group.average.approximate for group in self):
                words += " That is approximate."
            if not self[0].test_unavailable:
                words += (
                    f" The test rejects {count} that {self[0].names[0]} is always at least as good."
                )
        return [("Decision", words + caution(self.all_notes))]

    def grid(self) -> Grid | None:
        if not self.are(Comparison):
            return None
        first = self.groups[0]
        names = [f"mean {name}" for name in first.names]
        head = [
            *map(printable, first.by),
            "decision",
            "rows",
            "left out",
            "lag",
            *names,
            "skill",
            "e-value",
        ]
        table = [[*head, "e-BH", "advantage (interval)"]]
        for group, is_found in zip(self.groups, self.discoveries, strict=True):
            account = group.account
            table.append(
                [
                    *(printable(value or BLANK) for value in group.by.values()),
                    group.decision,
                    f"{group.n:,}",
                    f"{account.read - account.used:,}",
                    str(account.lag or "-"),
                    *(f"{mean:.6g}" if group.n else "-" for mean in group.mean_score.values()),
                    f"{group.skill_score:.3g}" if math.isfinite(group.skill_score) else "-",
                    from_log(group.evidence.log_e_value),
                    "rejected" if is_found else "-",
                    f"{group.average.final:.3g}" if group.average is not None and group.n else "-",
                ]
            )
        return Grid(table, range(len(first.by) + 1, len(head)))

    def lines(self) -> list[Line]:
        if not self.groups:
            return [*noted(self.notes), ("Groups", "None: no row is left.")]
        if self.are(Comparison):
            return [*self._head(), *self._foot()]
        each = [(group.label, group.headline()[0][1]) for group in self]
        return [*noted(self.notes), *each, *self._of_calibrations()]

    def __str__(self) -> str:
        if (grid := self.grid()) is not None:
            head = aligned([*self.headline(), *self._head()])
            return "\n\n".join([head, in_columns(*grid), aligned(self._foot())])
        if not self.groups:
            return aligned(self.lines())
        blocks = [aligned([*self.headline(), *noted(self.notes)])]
        blocks += [f"{for_console(group.label)}\n{group}" for group in self.groups]
        return "\n\n".join(filter(None, [*blocks, aligned(self._of_calibrations())]))

    def _of_calibrations(self) -> list[Line]:
        if not self.are(Calibration):
            return []
        found = [x.label for x, is_so in zip(self, self.discoveries, strict=True) if is_so]
        rate = f"At a false discovery rate of {self.alpha:g}, e-BH rejects"
        return [("All groups", f"{rate} {'; '.join(found) or 'none'}.")]

    def _shared(self, each: Sequence[Sequence[Line]]) -> list[Line]:
        return [line for line in each[0] if all(line in own for own in each)]

    def _head(self) -> list[Line]:
        lines = [[x for x in group.account.lines() if x[0] != "Rows"] for group in self.groups]
        first = self.groups[0]
        about = [("Hypothesis", f"in each group, {first.evidence.hypothesis}.")]
        if first.test_unavailable:
            about = [("No test", f"Not available: {first.test_unavailable}.")]
        return [*self._shared(lines), *noted(self.notes), *about]

    def _foot(self) -> list[Line]:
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
        if self.discoveries != self.interim_discoveries:
            verdict += " This counts the last rows, which the decision leaves out."
        approximate = any(group.average and group.average.approximate for group in self.groups)
        return [*lines, ("Verdict", verdict + " The intervals are approximate." * approximate)]

    def document(self) -> Document:
        groups = [{"by": group.by} | group.document() for group in self]
        found: Document = {"decision": self.decision} if self.are(Comparison) or not self else {}
        if self.are(Comparison) or self.are(Calibration) or not self:
            found["rejected"] = self.rejected
            for group, *are in zip(groups, self.discoveries, self.interim_discoveries, strict=True):
                group["discovery"], group["interim_discovery"] = are
        found |= {"groups": groups, "alpha": self.alpha, "notes": self.notes}
        return found | {"warnings": remarks(tuple(dict.fromkeys(self.all_notes)))["warnings"]}

    def frame_columns(self) -> Mapping[str, Column]:
        """A row for each group; of rankings, for each group and model."""
        rows = []
        for group, document in zip(self, self.document()["groups"], strict=True):
            own = [frames.flat({name: x for name, x in document.items() if name != "by"})]
            if group.grid() is not None:
                table = {**group.frame_columns()}
                exits = [group.exits.get(x, (0, None))[1] for x in table["forecaster"]]
                table["eliminated_at"] = exits
                own = [dict(zip(table, x, strict=True)) for x in zip(*table.values(), strict=True)]
            by = {f"by_{name}" if name in own[0] else name: x for name, x in group.by.items()}
            rows += [by | row for row in own]
        names = dict.fromkeys(name for row in rows for name in row)
        return {name: [row.get(name) for row in rows] for name in names}

    def __repr__(self) -> str:
        decision = f", {self.decision}" if self.are(Comparison) else ""
        return f"<Groups of {counted(len(self), 'result')}{decision}>"
