"""The result of a comparison."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import cast

import attrs
import numpy as np

from betcast.confidence_sequences.factors import Interval
from betcast.core.text import counted, from_log
from betcast.core.types import Column
from betcast.diagnostics.results import OPEN_ROWS
from betcast.results.answer import LABELS, Answer
from betcast.results.base import (
    ON_AVERAGE,
    SITUATIONS,
    Answered,
    Document,
    Grid,
    Line,
    Section,
    caution,
    of_many,
    remarks,
)
from betcast.results.decision import (
    INTERVAL_NAMES,
    Decision,
    DecisionRule,
    IntervalName,
    decision_by,
)
from betcast.results.evidence import Evidence
from betcast.results.interval_table import IntervalTable
from betcast.results.large_sample import LargeSample, LargeSampleSource
from betcast.results.scored import Scored
from betcast.results.sequence import FIELDS, ConfidenceSequence
from betcast.scores.base import Score

IGNORES_CLUSTERS = (
    "This test goes by time and ignores the clusters, so rows that are alike within a cluster may "
    "account for its evidence. It cannot answer the question for independent clusters."
)


def open_rows_note(count: int) -> str:  # TRANSITIONAL
    return OPEN_ROWS(count=count)


@attrs.frozen(eq=False, slots=False, kw_only=True, repr=False)
class Comparison(Answered):
    """Is the challenger better on average, and in some situations? Print it for the answer.

    Attributes:
        evidence: The `Evidence` against the benchmark being at least as good in every situation.
        test_unavailable: Why there is no test, if the losses have no bound. Nothing is then bet,
            and the e-value is 1.
        average: The `ConfidenceSequence` of the mean score difference, or None. It is the exact
            one, or with `approximate=True` the asymptotic one.
        average_unavailable: Why `average` is None, if it is.
        n: The rows with an outcome and both forecasts, on which the condition holds.
        n_open: The rows with both forecasts whose `resolved` is missing. Their bets count as lost.
        mean_score: The mean losses on those rows, under "benchmark" and "challenger"; 0 if
            there are none.
        names: What the benchmark and the challenger are called.
        score: The score of `mean_score` and `average`; None for columns of losses.
        measure: The score and any transform, in words.
        alpha: The level of the decision, and separately that of the test.
        margin: The difference in mean scores that is too small to matter, or None.
        notes: What was done to the data, and any doubts about it.
    """

    evidence: Evidence
    test_unavailable: str | None
    average: ConfidenceSequence | None
    average_unavailable: str | None
    n: int
    n_open: int
    mean_score: Mapping[str, float]
    names: tuple[str, str]
    score: Score | None
    measure: str
    alpha: float
    margin: float | None
    notes: tuple[str, ...]
    scored: Callable[[], Scored | None]
    call: str = ""
    _rule: DecisionRule
    _exact: ConfidenceSequence | None
    _large_sample: LargeSampleSource | None

    @property
    def _large(self) -> LargeSample | None:
        """The large-sample intervals, unless an infinite difference rules them out."""
        large = self._large_sample.intervals if self._large_sample else None
        return None if large and large.details and large.details.is_infinite else large

    @property
    def intervals(self) -> dict[IntervalName, Interval | None]:
        """Three intervals for the challenger's advantage, from the strongest guarantee down.

        "exact" holds at any sample size and at all times. "approximate" holds in large samples, at
        all times. "fixed_sample" holds in large samples, at one look. An entry is None where there
        is no such interval, as "exact" is for a loss without a bound. With `approximate=True` and a
        deadline that is a row or a date, the last two have 20% and 80% of `alpha`, and
        "fixed_sample" stays as it was at the deadline.
        """
        exact, large = self._exact, self._large
        return {
            "exact": exact.final if exact else None,
            "approximate": large.final if large else None,
            "fixed_sample": large.look if large else None,
        }

    @cached_property
    def decisions(self) -> dict[IntervalName, Decision]:
        """What each of the `intervals` would decide.

        The two that hold at all times leave out any last rows that later rows could change. Acting
        on whichever one decides gives the guarantee of "fixed_sample" at best.
        """
        exact, large = self._exact, self._large
        by = (
            exact.interim if exact else None,
            large.interim if large else None,
            large.look if large else None,
        )
        return {
            name: "undecided" if interval is None else decision_by(interval, self.margin)
            for name, interval in zip(INTERVAL_NAMES, by, strict=True)
        }

    @property
    def decision(self) -> Decision:
        """Who is better on average so far: "challenger", "benchmark", "equivalent" or "undecided".

        It goes by the interval that `approximate` and `deadline` chose, and by default by the exact
        one. It is safe to act on however often you run again, unless the deadline is "end".
        """
        if not self._rule.approximate:
            return "undecided" if self._exact is None else self._exact.decision
        return "undecided" if self._large is None else self._large.decision(self.margin)

    @property
    def rejected(self) -> bool:
        """Whether the challenger is shown to be better in some situations. It is as safe."""
        return self.evidence.rejected

    @property
    def more_rows(self) -> float | None:
        """If undecided, a guess at how many more rows the interval that decides would need.

        It is infinite if 10,000 times as many would not do, and None if there are too few rows to
        guess from, or for many series.
        """
        if not self._rule.approximate:
            return self._exact.more_rows if self._exact else None
        if np.ndim(self.n) or self._large is None or self.decision != "undecided":
            return None
        return self._large.more_rows(self.margin)

    @property
    def skill_score(self) -> float:
        """1 − the challenger's mean loss over the benchmark's; NaN if that is not above 0."""
        benchmark, challenger = self.mean_score.values()
        with np.errstate(all="ignore"):
            skill = 1 - challenger / (benchmark * np.where(benchmark > 0, 1.0, np.nan))
        return cast(float, skill) if np.ndim(skill) else float(skill)

    @property
    def answer(self) -> str:
        """In plain words: who is better, by how much, how sure that is, and what to do."""
        if np.ndim(self.n):
            return self._answer_for_many()
        if not self.n and not self._table.finite:
            return f"There are no rows to compare yet. Keep {self.names[0]} for now."
        if not any(self.intervals.values()):
            return (
                f"The averages cannot be compared, since the {self.measure} of some row can be "
                f"infinite. Use a score that has a bound.{caution(self.notes)}"
            )
        return f"{self.answer_parts}{caution(self.notes)}"

    @property
    def _has_clusters(self) -> bool:
        return self.evidence.timeline.schedule.clusters is not None

    @property
    def _table(self) -> IntervalTable:
        return IntervalTable(
            names=self.names,
            rule=self._rule,
            margin=self.margin,
            intervals=self.intervals,
            decisions=self.decisions,
            has_clusters=self._has_clusters,
        )

    @cached_property
    def answer_parts(self) -> Answer:
        """What the `answer` about one series is written from."""
        rule, large, finite = self._rule, self._large, self._table.finite
        is_before_deadline = rule.splits_alpha and not (large and large.has_reached_deadline)
        usable = {
            name: interval
            for name, interval in self.intervals.items()
            if interval and (name in finite or self.decisions[name] != "undecided")
        }
        if is_before_deadline:  # the look does not count yet
            usable.pop("fixed_sample", None)
        is_stalled, has_clusters = large is not None and large.is_stalled, self._has_clusters
        if is_stalled and not rule.approximate:
            usable = {name: interval for name, interval in usable.items() if name == "exact"}
        if has_clusters and "exact" in usable:  # which ignores them, and so is the last resort
            usable["exact"] = usable.pop("exact")
        benchmark, challenger = map(float, self.mean_score.values())
        return Answer(
            names=self.names,
            measure=self.measure,
            rule=rule,
            margin=self.margin,
            decision=self.decision,
            intervals=usable,
            decisions={name: self.decisions[name] for name in usable},
            means=(benchmark, challenger),
            has_bound=self._exact is not None,
            fragile=() if large is None else large.fragile(self.margin),
            is_before_deadline=is_before_deadline,
            is_stalled=is_stalled,
            has_clusters=has_clusters,
            has_too_few_steps=finite.keys() <= {"exact"},
            n_rows=int(self.n),
            more_rows=self.more_rows,
            more_rows_for_exact=self._exact.more_rows if self._exact and not has_clusters else None,
            days_per_row=self.evidence.timeline.pace,
        )

    def _answer_for_many(self) -> str:
        (benchmark, challenger), total = self.names, f"{np.size(self.n):,} series"
        if getattr(self.n, "chunks", None) is not None:
            return f"The results for {total} are lazy. Compute `decision` to see them."
        decision = np.asarray(self.decision)
        by = " and the ".join(LABELS[name] for name in self._rule.deciding)
        return (
            f"Of {total}, each taken alone, {challenger} is better on average in "
            f"{np.sum(decision == 'challenger'):,} and {benchmark} in "
            f"{np.sum(decision == 'benchmark'):,}, by the {by} interval. Where the two are equally "
            f"good, chance alone gives a finding in up to {100 * self.alpha:.3g}% of the series."
            f"{caution(self.notes)}"
        )

    def grid(self) -> Grid | None:
        """The three intervals; for many series, how often each one decides."""
        if np.ndim(self.n) and getattr(self.n, "chunks", None) is not None:
            return None
        return self._table.for_many_series() if np.ndim(self.n) else self._table.for_one_series()

    def sections(self) -> list[Section]:
        average = Section(ON_AVERAGE, self._score_lines(), self.grid(), self._interval_lines())
        if self.test_unavailable is None:
            finding, *evidence = self.evidence.plain_lines()
            if self._has_clusters:
                finding = "Finding", IGNORES_CLUSTERS
            return [average, Section(SITUATIONS, [finding, *evidence])]
        reason = self.test_unavailable.partition(";")[0]
        return [average, Section(SITUATIONS, [("No test", f"Not available: {reason}.")])]

    def _score_lines(self) -> list[Line]:
        if np.ndim(self.n) or not self.n:
            return []
        scores = zip(self.names, self.mean_score.values(), strict=True)
        means = ", ".join(f"{name} {float(mean):.6g}" for name, mean in scores)
        rows = counted(int(self.n), "row")
        lines = [("Mean score", f"{means} ({self.measure} on {rows}; lower is better).")]
        if np.isfinite(skill := self.skill_score):
            lines.append(("Skill score", f"{skill:.3g} (1 is perfect, and 0 no better)."))
        return lines + self._table.advantage_lines()

    def _interval_lines(self) -> list[Line]:
        lines = [self._table.star_line()]
        if reason := self.average_unavailable:
            lines.append(("No interval", f"Not available: {reason}."))
        if np.ndim(self.n):
            return lines
        if self._large_sample is not None:
            lines += [("Note", remark) for remark in self._large_sample.intervals.remarks()]
        return lines + self._table.last_rows_lines()

    def document(self) -> Document:
        average, has_rows = self.average, np.ndim(self.n) or self.n
        return {
            "answer": self.answer,
            "decision": self.decision,
            "rejected": self.rejected,
            "margin": self.margin,
            "benchmark": self.names[0],
            "challenger": self.names[1],
            **self.evidence.figures(),
            "n": self.n,
            "n_open": self.n_open,
            "measure": self.measure,
            "mean_score": {role: x if has_rows else None for role, x in self.mean_score.items()},
            "skill_score": self.skill_score,
            "more_rows": self.more_rows,
            "average": average.final if average else None,
            "interim_average": average.interim if average else None,
            "approximate": average is not None and average.approximate,
            "intervals": self.intervals,
            "decisions": self.decisions,
            "average_unavailable": self.average_unavailable,
            "test_unavailable": self.test_unavailable,
            **remarks(self.notes),
        }

    def frame_columns(self) -> Mapping[str, Column]:
        if np.ndim(self.n):
            return super().frame_columns()
        bounds = {name: getattr(self.average, name) for name in FIELDS if self.average}
        return self.evidence.timeline.columns(self.evidence.paths() | bounds)

    def __repr__(self) -> str:
        if np.ndim(self.n):
            return of_many("Comparison", self.n)
        figures = [self.decision, counted(int(self.n), "row")]
        deciding = self.intervals["fixed_sample"] if self._rule.is_one_look else None
        figures += [f"advantage {deciding or self.average.final:.3g}"] if self.average else []
        figures += [f"e={from_log(float(self.evidence.log_e_value))}"] * (not self.test_unavailable)
        return f"<Comparison {', '.join(figures)}>"
