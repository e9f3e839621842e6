"""The result for many forecasters."""

from collections.abc import Hashable, Mapping
from typing import Literal

import attrs
import numpy as np

from betcast.core.text import aligned, for_console, in_columns, noted, printable, quoted
from betcast.core.types import Column, Floats, Ints
from betcast.results.base import Document, Grid, Line, Result, caution, remarks
from betcast.results.frames import Zoned
from betcast.results.timeline import Timeline
from betcast.scores.base import Score

CLAIMS = {
    "average": "at least as good as every other on average, up to every point in time",
    "dominance": "at least as good as every other in every situation",
}


@attrs.frozen(eq=False, kw_only=True, repr=False)
class ModelConfidenceSet(Result):
    """The forecasters that have not been shown to be beaten. Print it for a table.

    Attributes:
        members: Those still in, in the order given. There may be none.
        not_compared: Those that share no row with any other, and so are neither in nor out.
        interim_members: Those still in by the rows that `Evidence.interim_p_value` goes by, to act
            on if you run again and again on a growing table.
        eliminated_at: For each of the others, the row at whose outcome it went out.
        mean_score: For each forecaster, its mean loss on its own rows; 0 if it has none.
        n: For each forecaster, how many rows that is.
        log_path: For each forecaster, the log of its adjusted evidence E* per row, in order of
            settlement.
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

    def headline(self) -> list[Line]:
        names = [printable(name) for name in self.ranked() if name in self.interim_members]
        listed = ", ".join(names[:8]) + f" and {len(names) - 8:,} more" * (len(names) > 8)
        words = f"{len(names):,} of {len(self.n):,} may be the best{': ' * bool(names)}{listed}."
        if late := len(self.interim_members) - len(self.members):
            words += f" If the table is finished, {late:,} of them went out on its last rows."
        return [("Decision", words + caution(self.notes))]

    def grid(self) -> Grid:
        table = [["forecaster", f"mean {self.measure}", "rows", "status"]]
        for name in self.ranked():
            mean = f"{self.mean_score[name]:.6g}" if self.n[name] else "-"
            status = "not compared" if name in self.not_compared else "in"
            if name in self.eliminated_at:
                status = f"out at {self.moments.get(name, f'row {self.eliminated_at[name]}')}"
                status += ", if the table is finished" * (name in self.interim_members)
            table.append([printable(name), mean, f"{self.n[name]:,}", status])
        return Grid(table, range(1, 3))

    def _meaning(self) -> str:
        return (
            f"not refuted, at level {self.alpha:g}, that it is {CLAIMS[self.null]}. "
            "That is no proof that it is best."
        )

    def lines(self) -> list[Line]:
        return [("In", self._meaning()), *noted(self.notes)]

    def report(self, moments: Mapping[Hashable, str]) -> str:
        """The table, given words for when each of the eliminated went out."""
        table = in_columns(*attrs.evolve(self, moments=moments).grid())
        return for_console("\n".join([table, *map(": ".join, self.lines())]))

    def __str__(self) -> str:
        return f"{aligned(self.headline())}\n\n{self.report(self.moments)}"

    def document(self) -> Document:
        names = ("null", "members", "interim_members", "not_compared", "eliminated_at", "n")
        return {
            **{name: getattr(self, name) for name in (*names, "measure", "alpha")},
            "mean_score": {
                name: x if self.n[name] else None for name, x in self.mean_score.items()
            },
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
