"""The result for many forecasters."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from functools import cached_property
from typing import Literal

import attrs
import numpy as np

from betcast.core.text import printable, quoted
from betcast.core.types import Column, Floats, Ints
from betcast.diagnostics.base import is_warning
from betcast.results.answer import HEDGES, LABELS, assurance, guarantee_line, percentage
from betcast.results.base import Answered, Document, Grid, Section, caution, remarks
from betcast.results.decision import DecisionRule, IntervalName
from betcast.results.frames import Zoned
from betcast.results.timeline import Timeline
from betcast.scores.base import Score

FORECASTERS = "The forecasters"
#: For each null, the way in which a forecaster must be beaten to go out.
CLAIMS = {"average": "on average", "dominance": "in some situations"}


@attrs.frozen(eq=False, kw_only=True, repr=False)
class ModelConfidenceSet(Answered):
    """The forecasters that have not been shown to be beaten. Print it for the answer.

    Attributes:
        members: Those still in, in the order given. There may be none.
        not_compared: Those that share no row with any other, and so are neither in nor out.
        interim_members: Those still in by the rows that `Evidence.interim_p_value` goes by, to act
            on if you run again and again on a growing table.
        eliminated_at: For each of the others, the row at whose outcome it went out.
        mean_score: For each forecaster, its mean loss on its own rows; 0 if it has none.
        n: For each forecaster, how many rows that is.
        log_path: For each forecaster, the log of its adjusted evidence E* per row, in order of
            settlement. At a fixed-sample look, E* is one over the forecaster's p-value.
        score: The score.
        measure: The score and any transform, in words.
        null: "average" or "dominance".
        alpha: The chance, at most, of ever eliminating a forecaster for whom the null holds.
        notes: What was done to the data, and any doubts about it.
    """

    members: tuple[Hashable, ...]
    not_compared: tuple[Hashable, ...]
    interim_members: tuple[Hashable, ...]
    eliminated_at: Mapping[Hashable, int]
    mean_score: Mapping[Hashable, float]
    n: Mapping[Hashable, int]
    log_path: Mapping[Hashable, Floats]
    timeline: Timeline
    score: Score
    measure: str
    null: Literal["average", "dominance"]
    alpha: float
    notes: tuple[str, ...]
    #: Words for when each of the eliminated went out, in place of its row.
    moments: Mapping[Hashable, str] = attrs.field(factory=dict)
    call: str = ""
    _rule: DecisionRule
    #: A note on any rows that the large-sample sets leave out; a `Doubt` if they are many.
    _held_back: str | None
    _find_sets: Callable[[], dict[IntervalName, tuple[Hashable, ...] | None]]

    @cached_property
    def sets(self) -> dict[IntervalName, tuple[Hashable, ...] | None]:
        """The members by each of the three intervals of a `Comparison`; None where there is none.

        The two that hold at all times leave out the last rows, as `interim_members` does. Those
        that the call did not choose are worked out on first use.
        """
        return self._find_sets()

    @property
    def rows(self) -> Ints:
        """Per place in a path, the row of the data."""
        return self.timeline.rows

    @property
    def times(self) -> Column:
        """Per place in a path, its time or index label, if the data had any."""
        return self.timeline.times

    def ranked(self) -> list[Hashable]:
        """By mean score, best first."""
        return sorted(self.n, key=lambda name: (not self.n[name], self.mean_score[name]))

    def exits(self) -> dict[Hashable, int]:
        """For each of the eliminated, the place in the paths at which it went out."""
        rows = self.rows
        return {name: int(np.argmax(rows == row)) for name, row in self.eliminated_at.items()}

    def _listed(self, members: Collection[Hashable]) -> str:
        names = [printable(name) for name in self.ranked() if name in members]
        return ", ".join(names[:8]) + (f" and {len(names) - 8:,} more" if len(names) > 8 else "")

    @property
    def answer(self) -> str:
        """In plain words: who may be the best, by how much, how sure that is, and what to do."""
        members, ranked = self.interim_members, [x for x in self.ranked() if self.n[x]]
        rivals = [name for name in ranked if name not in self.not_compared]
        if len(rivals) < 2:
            return f"No two forecasters have rows to be compared on yet.{caution(self.notes)}"
        sets = {name: x for name, x in self.sets.items() if x is not None}
        if self.timeline.schedule.clusters is not None and self._rule.approximate:
            sets.pop("exact", None)  # which ignores the clusters
        stronger = (name for name, x in sets.items() if set(x) <= set(members))
        by = next(stronger, self._rule.deciding[-1])
        sure, lead = assurance(by, self._rule), self._lead(rivals)
        if self.sets["exact"] is None:
            sure += " A rare, very large error that is missing from the data could overturn it."
        beaten = [name for name in rivals if name not in members]
        if not members:
            words = "Each forecaster is beaten by another at some time or in some situations. "
            return f"{words}{sure} Consider combining them.{caution(self.notes)}"
        if not beaten:
            words = f"It is too early to rule out any of the {len(rivals):,}. {lead}"
        elif rivals[0] in beaten:
            words = (
                f"The set holds {self._listed(members)}. {sure} But {printable(rivals[0])}, which "
                f"was beaten on some of the rows, has the lowest mean {self.measure} on all of its "
                "own. Find out why before you choose."
            )
        elif len(members) == 1:
            best = printable(members[0])
            words = (
                f"{best} is {HEDGES[by]}the best of the {len(rivals):,}. {lead} {sure} Use {best}."
            )
        else:
            words = (
                f"{len(members):,} of {len(rivals):,} may be the best: {self._listed(members)}. "
                f"{lead} Drop {self._listed(beaten)}, {HEDGES[by]}beaten by others. {sure}"
            )
        return words + self._narrowing(sets) + caution(self.notes)

    def _lead(self, rivals: Sequence[Hashable]) -> str:
        first, second = rivals[:2]
        best, runner_up = self.mean_score[first], self.mean_score[second]
        words = f"{printable(first)} has the lowest mean {self.measure} so far"
        if best == runner_up:
            return f"{words}, together with {printable(second)}."
        if 0 <= best < runner_up < np.inf:
            return f"{words}, {percentage(1 - best / runner_up)} below {printable(second)}."
        return f"{words}."

    def _narrowing(self, sets: Mapping[IntervalName, tuple[Hashable, ...]]) -> str:
        """What the large-sample sets add to the exact one, if that is the one that was chosen."""
        members = set(self.interim_members)
        narrower = [name for name, x in sets.items() if x and set(x) < members]
        is_stalled = is_warning(self._held_back)
        if self._rule.approximate or is_stalled or not narrower:
            if len(members) < len(self.n):
                return ""
            if is_stalled:
                return " An open row holds many later ones back, so fill it in or set a wait."
            return (
                " A new test would need more rows."
                if self._rule.is_one_look
                else " Collect more data."
            )
        name = min(narrower, key=lambda name: len(sets[name]))
        look = ", at one look at a finished data set," if name == "fixed_sample" else ""
        return (
            f" A large-sample approximation{look} narrows the choice to {self._listed(sets[name])}."
        )

    def grid(self) -> Grid:
        """The forecasters by their mean scores, with their places in each of the sets."""
        others = {
            name: members
            for name, members in self.sets.items()
            if members is not None and self._rule.deciding != (name,)
        }
        table = [["forecaster", f"mean {self.measure}", "rows", "status"]]
        table[0] += [LABELS[name] for name in others]
        for name in self.ranked():
            mean = f"{self.mean_score[name]:.6g}" if self.n[name] else "-"
            status = "not compared" if name in self.not_compared else "in"
            if name in self.eliminated_at:
                status = f"out at {self.moments.get(name, f'row {self.eliminated_at[name]}')}"
                status += ", if the table is finished" * (name in self.interim_members)
            places = ["in" if name in members else "out" for members in others.values()]
            places = ["-"] * len(places) if name in self.not_compared else places
            table.append([printable(name), mean, f"{self.n[name]:,}", status, *places])
        return Grid(table, range(1, 3))

    def sections(self) -> list[Section]:
        rule = self._rule
        by = " and the ".join(LABELS[name] for name in rule.deciding)
        lines = [
            (
                "In",
                f"It has yet to be beaten {CLAIMS[self.null]}. That is no proof that it is best.",
            ),
            ("Status", f"This is by the {by} set, which the field `members` holds."),
        ]
        lines += [guarantee_line(name, rule) for name, x in self.sets.items() if x is not None]
        lines += [] if self._held_back is None else [("Note", str(self._held_back))]
        return [Section(FORECASTERS, [], self.grid(), lines)]

    def report(self, moments: Mapping[Hashable, str]) -> str:
        """All that follows the answer, given words for when each of the eliminated went out."""
        return "\n\n".join(map(str, attrs.evolve(self, moments=moments).printed_sections()))

    def document(self) -> Document:
        names = ("null", "members", "interim_members", "not_compared", "eliminated_at", "n")
        return {
            "answer": self.answer,
            **{name: getattr(self, name) for name in (*names, "measure", "alpha")},
            "mean_score": {
                name: x if self.n[name] else None for name, x in self.mean_score.items()
            },
            "sets": self.sets,
            "approximate": self._rule.approximate,
            **remarks(self.notes),
        }

    def frame_columns(self) -> Mapping[str, Column]:
        names, exits, line = self.ranked(), self.exits(), self.timeline
        found: dict[str, Column] = {
            "forecaster": names,
            "mean_score": [self.mean_score[x] if self.n[x] else np.nan for x in names],
            "n": [self.n[x] for x in names],
            "member": [x in self.members for x in names],
            "interim_member": [x in self.interim_members for x in names],
        }
        when = self.rows if line.times is None else line.times
        if getattr(when.dtype, "kind", "") == "M" and isinstance(when, np.ndarray):
            times = np.append(when, np.datetime64("NaT"))[[exits.get(x, -1) for x in names]]
            return found | {
                "eliminated_at": times if line.zone is None else Zoned(times, line.zone)
            }
        return found | {"eliminated_at": [when[exits[x]] if x in exits else None for x in names]}

    def __repr__(self) -> str:
        count = f"{len(self.members):,} of {len(self.n):,} in"
        return f"<ModelConfidenceSet {count}: {quoted(list(self.members))}>"
