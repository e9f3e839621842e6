"""The three intervals of a comparison as a printed table, with the lines that explain it."""

import math
from collections.abc import Mapping

import attrs
import numpy as np

from betcast.confidence_sequences.factors import Interval
from betcast.results.answer import HOLDS, LABELS, confidence, finding_in_words
from betcast.results.base import Grid, Line
from betcast.results.decision import Decision, DecisionRule, IntervalName, decision_by


@attrs.frozen(kw_only=True)
class IntervalTable:
    """The fields are those of the `Comparison`."""

    names: tuple[str, str]
    rule: DecisionRule
    margin: float | None
    intervals: Mapping[IntervalName, Interval | None]
    decisions: Mapping[IntervalName, Decision]
    has_clusters: bool

    @property
    def finite(self) -> dict[IntervalName, Interval]:
        """The intervals of one series that exist and have finite bounds."""
        return {name: x for name, x in self.intervals.items() if x and math.isfinite(x.lower)}

    def _row(self, name: IntervalName, figures: list[str]) -> list[str]:
        label = LABELS[name] + (" *" if name in self.rule.deciding else "")
        if self.rule.splits_alpha:
            label = f"{confidence(self.rule.alpha_of(name))} {label}"
        caveat = ", but ignores clusters" if self.has_clusters and name == "exact" else ""
        return [label, *figures, HOLDS[name] + caveat]

    def for_one_series(self) -> Grid:
        """The bounds of each interval, and who is better by it."""
        table = [["interval", "from", "to", "better", "holds"]]
        for name, interval in self.intervals.items():
            figures = ["-"] * 3
            if interval is not None:
                bounds = (f"{float(end):.3g}" for end in (interval.lower, interval.upper))
                figures = [*bounds, finding_in_words(self.decisions[name], self.names)]
            table.append(self._row(name, figures))
        return Grid(table, range(1, 3))

    def for_many_series(self) -> Grid:
        """In how many series each interval decides for each forecaster."""
        table = [["interval", *self.names[::-1], "holds"]]
        for name, interval in self.intervals.items():
            decisions = np.asarray(self.decisions[name])
            counts = [f"{np.sum(decisions == role):,}" for role in ("challenger", "benchmark")]
            table.append(self._row(name, ["-"] * 2 if interval is None else counts))
        return Grid(table, range(1, 3))

    def advantage_lines(self) -> list[Line]:
        """The estimate that goes with the interval that decides, if one series has any."""
        finite = self.finite
        if not (interval := finite.get(self.rule.deciding[0]) or next(iter(finite.values()), None)):
            return []
        level = "" if self.rule.splits_alpha else f"{confidence(self.rule.alpha)} "
        estimate = f"{float(interval.estimate):.3g} for {self.names[1]}"
        return [("Advantage", f"{estimate}, with these {level}intervals.")]

    def star_line(self) -> Line:
        """What the star in the table means."""
        by = "the interval with a star"
        if self.rule.splits_alpha:
            by = (
                "the approximate interval, and by the fixed-sample one as it stands at the deadline"
            )
        return "Programs", f"The field `decision` and the option --gate go by {by}."

    def last_rows_lines(self) -> list[Line]:
        """A line on any finding of one series that would be another with the last rows."""
        differing = [
            LABELS[name]
            for name, interval in self.finite.items()
            if decision_by(interval, self.margin) != self.decisions[name]
        ]
        words = (
            f"The {' and the '.join(differing)} finding leaves them out, since rows that are yet "
            "to come could change their part. With them, it would follow the bounds above."
        )
        return [("Last rows", words)] if differing else []
