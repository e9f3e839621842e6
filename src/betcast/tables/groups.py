"""A result for each group of a table's rows."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Generic

import attrs
import numpy as np

from betcast.analyses.calibration import Calibration
from betcast.analyses.discoveries import e_bh
from betcast.core.text import counted
from betcast.core.types import Column
from betcast.diagnostics.base import labelled_notes
from betcast.results import frames
from betcast.results.base import Answered, Document, Grid, Line, Section, caution, remarks
from betcast.results.comparison import Comparison
from betcast.results.decision import INTERVAL_NAMES, Decision, IntervalName
from betcast.results.model_set import ModelConfidenceSet
from betcast.tables import summaries
from betcast.tables.results import R, TableResult


def _shared_decision(decisions: Iterable[Decision]) -> Decision:
    distinct = set(decisions)
    return distinct.pop() if len(distinct) == 1 else "undecided"


@attrs.frozen(eq=False, repr=False)
class Groups(Answered, Generic[R]):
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
        return _shared_decision(group.decision for group in self)

    @property
    def rejected(self) -> bool:
        """Whether there are any `interim_discoveries`."""
        return any(self.interim_discoveries)

    @property
    def all_notes(self) -> tuple[str, ...]:
        return (*self.notes, *(note for group in self for note in group.notes))

    @property
    def decisions(self) -> dict[IntervalName, Decision]:
        """For each of the three intervals, the decision that all groups share, or "undecided"."""
        return {name: _shared_decision(x.decisions[name] for x in self) for name in INTERVAL_NAMES}

    def __iter__(self) -> Iterator[TableResult[R]]:
        return iter(self.groups)

    def __len__(self) -> int:
        return len(self.groups)

    def __getitem__(self, index: int) -> TableResult[R]:
        return self.groups[index]

    def are(self, kind: type) -> bool:
        return bool(self.groups) and isinstance(self.groups[0].result, kind)

    @property
    def answer(self) -> str:
        """In plain words, what the groups show together."""
        if not self.groups:
            words = "No row is left, so there are no groups."
        elif self.are(Comparison):
            words = summaries.comparisons_answer(self.groups, self.alpha)
        elif self.are(Calibration):
            words = summaries.calibrations_answer(self.groups, self.interim_discoveries, self.alpha)
        else:
            words = summaries.rankings_answer(self.groups)
        return words + caution(self.all_notes)

    def grid(self) -> Grid | None:
        """For comparisons, a line on each group."""
        return summaries.findings_grid(self.groups) if self.are(Comparison) else None

    def sections(self) -> list[Section]:
        if self.are(Comparison):
            return summaries.comparison_sections(self.groups, self.interim_discoveries, self.alpha)
        return summaries.group_sections(self.groups)

    def data_lines(self) -> list[Line]:
        """What all the groups have in common, and then what only some of them have."""
        each = [[x for x in group.data_lines() if x[0] != "Rows"] for group in self]
        shared = [line for line in each[0] if all(line in own for own in each)] if each else []
        has_several_steps = len({group.account.step for group in self}) > 1
        others = [
            (label, f"{group.label}: {words}")
            for group, own in zip(self, each, strict=True)
            for label, words in own
            if (label, words) not in shared and (label != "Time" or has_several_steps)
        ]
        return [*shared, *labelled_notes(self.notes), *others]

    def document(self) -> Document:
        groups = [{"by": group.by} | group.document() for group in self]
        found: Document = {"answer": self.answer}
        if self.are(Comparison) or not self:
            found |= {"decision": self.decision, "decisions": self.decisions}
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
            if isinstance(group.result, ModelConfidenceSet):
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
