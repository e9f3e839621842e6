"""The result about the average."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Protocol

import attrs
import numpy as np

from betcast.confidence_sequences.asymptotic import LEAST_OBSERVATIONS
from betcast.confidence_sequences.factors import Interval
from betcast.core.types import Column, Floats, Ints
from betcast.diagnostics.base import labelled_notes
from betcast.results import decision
from betcast.results.answer import confidence
from betcast.results.base import Document, Line, Result, caution, of_many, remarks
from betcast.results.decision import Decision
from betcast.results.timeline import Timeline
from betcast.scores.base import Score

FIELDS = ("estimate", "lower", "upper")


class Bounds(Protocol):
    """What a confidence sequence is worked out from."""

    def paths(self) -> Mapping[str, Floats]:
        """The `FIELDS` at each place."""

    def interim(self) -> Interval: ...

    def projection(self, times: Floats) -> Floats:
        """For one series, what `interim` would be if its rows had come so many times."""

    @property
    def n_rows(self) -> int:
        """How many rows of one series `interim` is of, from the first that counts."""


@attrs.frozen(eq=False, slots=False, kw_only=True, repr=False)
class ConfidenceSequence(Result):
    """Intervals for the mean score difference so far, which hold at all rows at once.

    The difference is benchmark minus challenger, so positive favours the challenger. The
    arrays have one entry per row, in order of settlement, and are computed on first use.

    Attributes:
        final: The last `Interval`.
        interim: The last one that later rows cannot change, which `decision` goes by. It is of
            the rows that `Evidence.interim_p_value` is.
        alpha: The chance, at most, that any of the intervals misses.
        margin: The difference that is too small to matter, or None.
        approximate: Whether the intervals hold only in large samples, and so may miss more often.
        score: The score; None for columns of losses.
        measure: The score and any transform, in words.
        names: What the benchmark and the challenger are called.
        notes: What was done to the data, and any doubts about it.
    """

    final: Interval
    alpha: float
    margin: float | None
    approximate: bool
    score: Score | None
    measure: str
    names: tuple[str, str]
    notes: tuple[str, ...]
    timeline: Timeline
    call: str = ""
    _bounds: Bounds

    @cached_property
    def _paths(self) -> Mapping[str, Floats]:
        return self._bounds.paths()

    @cached_property
    def interim(self) -> Interval:
        return self._bounds.interim()

    @property
    def estimate(self) -> Floats:
        """The mean of the observed score differences; 0 before the first."""
        return self._paths["estimate"]

    @property
    def lower(self) -> Floats:
        """The lower bound for the mean of their expectations at issue."""
        return self._paths["lower"]

    @property
    def upper(self) -> Floats:
        """The upper bound."""
        return self._paths["upper"]

    @property
    def times(self) -> Column:
        """Per entry, its time or index label, if the data had any."""
        return self.timeline.times

    @property
    def rows(self) -> Ints:
        """Per entry, the row of the data."""
        return self.timeline.rows

    @property
    def decision(self) -> Decision:
        """Who is better on average so far. It is safe to act on, however often you run again.

        "challenger" or "benchmark" if `interim` excludes 0; else "equivalent" if it lies within
        ± `margin`; else "undecided".
        """
        return decision.decision_by(self.interim, self.margin)

    @cached_property
    def more_rows(self) -> float | None:
        """A guess at how many more rows a decision would take, if they are like those so far.

        Infinite if 10,000 times as many would not do. None if there is a decision, if there are
        too few rows to guess from, or for many series.
        """
        if np.ndim(self.final.lower) or self.decision != "undecided":
            return None
        return decision.guess_more_rows(self._bounds.projection, self._bounds.n_rows, self.margin)

    def decision_in_words(self) -> str:
        """Of one series."""
        (benchmark, challenger), found, now = self.names, self.decision, self.interim
        seems, margin = "appears" if self.approximate else "is", self.margin or 0.0
        if found == "undecided":
            words = "neither is shown to be better on average"
            words += f", nor the two to lie within the margin of {margin:g}" * bool(margin)
        elif found == "equivalent":
            words = f"so far, their difference {seems} within the margin of {margin:g} on average"
        else:
            better = challenger if found == "challenger" else benchmark
            words = f"so far, {better} {seems} better on average"
            is_slight = max(now.upper, -now.lower) <= margin
            words += f", though by less than the margin of {margin:g}" * is_slight
        return f"{found}{' (approximate)' * self.approximate}: {words}."

    def outlook(self) -> list[Line]:
        """What the last rows, and more of them, would make of the decision."""
        if (finished := decision.decision_by(self.final, self.margin)) != self.decision:
            words = (
                "The decision leaves them out, since rows that are yet to come could change their "
                f"part; it goes by {self.interim.lower:.3g} to {self.interim.upper:.3g}. If the "
                f"table is finished, and did not end because of the results, it is: {finished}."
            )
            return [("Last rows", words)]
        if self.decision != "undecided":
            return []
        if (rows := self.more_rows) is None:
            return [("More data", "Too few rows count so far to guess how many it would take.")]
        if math.isinf(rows):
            words = "At the present rate, 10,000 times the rows would not decide. That is a guess."
            hint = " A margin would let the two be called equivalent." * (self.margin is None)
            return [("More data", words + hint)]
        span = f" ({decision.span_of(rows * pace)})" if (pace := self.timeline.pace) else ""
        words = f"At the present rate, about {rows:,.0f} more rows{span} would decide."
        return [("More data", f"{words} That is a guess.")]

    def verdict(self) -> str:
        """What the last interval says, in words."""
        (benchmark, challenger), final = self.names, self.final
        caveat = " This is approximate: it holds only in large samples." * self.approximate
        if getattr(final.lower, "chunks", None) is not None:
            return f"{np.size(final.lower):,} series, not computed yet.{caveat}"
        if np.ndim(final.lower):
            return (
                f"Of {np.size(final.lower):,} series, each taken alone, {challenger} is better on "
                f"average in {int(np.sum(final.lower > 0)):,} and {benchmark} in "
                f"{int(np.sum(final.upper < 0)):,}.{caveat}"
            )
        estimate, lower, upper = (float(x) for x in attrs.astuple(final, recurse=False))
        if np.isinf(lower) and self.approximate:
            return (
                f"No approximate interval yet: it needs {LEAST_OBSERVATIONS} or more steps or "
                "clusters, which span about 8 times the lag, and whose differences vary."
            )
        if np.isinf(lower):
            return "No rows to compare yet."
        better = challenger if lower > 0 else benchmark if upper < 0 else None
        seems = "appears" if self.approximate else "is"
        verdict = f"So far, {better} {seems}" if better else "Neither is shown to be"
        level = "approximate " * self.approximate + confidence(self.alpha)
        return (
            f"{verdict} better on average. The advantage of {challenger} is {estimate:.3g} "
            f"({level} interval {lower:.3g} to {upper:.3g})."
        )

    def headline(self) -> list[Line]:
        if np.ndim(self.final.lower):
            return []
        return [("Decision", self.decision_in_words() + caution(self.notes)), *self.outlook()]

    def lines(self) -> list[Line]:
        return [*labelled_notes(self.notes), ("On average", self.verdict())]

    def figures(self) -> Document:
        """Its own keys in a document."""
        return {
            "decision": self.decision,
            "more_rows": self.more_rows,
            "average": self.final,
            "interim_average": self.interim,
            "approximate": self.approximate,
        }

    def document(self) -> Document:
        about = {"benchmark": self.names[0], "challenger": self.names[1], "measure": self.measure}
        settings = {"alpha": self.alpha, "margin": self.margin}
        return self.figures() | about | settings | remarks(self.notes)

    def frame_columns(self) -> Mapping[str, Column]:
        is_many = np.ndim(self.final.lower)
        return super().frame_columns() if is_many else self.timeline.columns(self._paths)

    def __repr__(self) -> str:
        if np.ndim(self.final.lower):
            return of_many("ConfidenceSequence", self.final.lower)
        return f"<ConfidenceSequence {self.decision}, advantage {self.final:.3g}>"
