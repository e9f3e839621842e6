"""The result of a comparison."""

from collections.abc import Callable, Mapping
from typing import cast

import attrs
import numpy as np

from betcast.core.text import counted, from_log, noted
from betcast.core.types import Column
from betcast.results.base import Document, Line, Result, caution, of_many, remarks
from betcast.results.decision import Decision
from betcast.results.evidence import Evidence
from betcast.results.scored import Scored
from betcast.results.sequence import FIELDS, ConfidenceSequence
from betcast.scores.base import Score


@attrs.frozen(eq=False, kw_only=True, repr=False)
class Comparison(Result):
    """Is the challenger better in some situations, and on average? Print it for the verdict.

    Attributes:
        evidence: The `Evidence` against the benchmark being at least as good in every situation.
        test_unavailable: Why there is no test, if the losses have no bound. Nothing is then bet,
            and the e-value is 1.
        average: The `ConfidenceSequence` of the mean score difference, or None.
        average_unavailable: Why `average` is None, if it is.
        n: The rows with an outcome and both forecasts, on which the condition holds.
        n_open: The rows with both forecasts whose `resolved` is missing. Their bets count as lost.
        mean_score: The mean losses on those rows, under "benchmark" and "challenger"; 0 if
            there are none.
        names: What the benchmark and the challenger are called.
        score: The score of `mean_score` and `average`; None for columns of losses.
        measure: The score and any transform, in words.
        alpha: The level of each of the two answers.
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

    @property
    def decision(self) -> Decision:
        """Who is better on average so far: "challenger", "benchmark", "equivalent" or "undecided".

        It is that of `average`, and is safe to act on however often you run again.
        """
        return "undecided" if self.average is None else self.average.decision

    @property
    def rejected(self) -> bool:
        """Whether the challenger is shown to be better in some situations. It is as safe."""
        return self.evidence.rejected

    @property
    def more_rows(self) -> float | None:
        """If undecided, the guess of `average` at how many more rows it would take."""
        return None if self.average is None else self.average.more_rows

    @property
    def skill_score(self) -> float:
        """1 − the challenger's mean loss over the benchmark's; NaN if that is not above 0."""
        benchmark, challenger = self.mean_score.values()
        with np.errstate(all="ignore"):
            skill = 1 - challenger / (benchmark * np.where(benchmark > 0, 1.0, np.nan))
        return cast(float, skill) if np.ndim(skill) else float(skill)

    def headline(self) -> list[Line]:
        if np.ndim(self.n):
            return []
        average, words = self.average, "undecided: the average has no interval."
        words = words if average is None else average.decision_in_words()
        if self.test_unavailable is None:
            does = "rejects" if self.rejected else "does not reject"
            words += f" The test {does} that {self.names[0]} is always at least as good"
            words += f"{self.evidence.proviso()}."
        return [("Decision", words + caution(self.notes)), *(average.outlook() if average else ())]

    def lines(self) -> list[Line]:
        lines = noted(self.notes)
        if not np.ndim(self.n) and self.n:
            scores = zip(self.names, self.mean_score.values(), strict=True)
            means = ", ".join(f"{name} {float(mean):.6g}" for name, mean in scores)
            rows = counted(int(self.n), "row")
            lines.append(("Mean score", f"{means} ({self.measure} on {rows}; lower is better)."))
            if np.isfinite(skill := self.skill_score):
                lines.append(("Skill score", f"{skill:.3g} (1 is perfect, and 0 no better)."))
        if self.test_unavailable is None:
            lines += self.evidence.verdict_lines(self.alpha)
        elif self.average is None:
            return [*lines, ("No test", f"Not available: {self.test_unavailable}.")]
        else:
            lines.append(("No test", f"Not available: {self.test_unavailable.partition(';')[0]}."))
        missing = f"Not available: {self.average_unavailable}."
        return [*lines, ("On average", self.average.verdict() if self.average else missing)]

    def document(self) -> Document:
        absent = dict.fromkeys(["more_rows", "average", "interim_average"]) | {"approximate": False}
        has_rows = np.ndim(self.n) or self.n
        return {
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
            **(absent if self.average is None else self.average.figures()),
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
        figures += [f"advantage {self.average.final:.3g}"] if self.average else []
        figures += [f"e={from_log(float(self.evidence.log_e_value))}"] * (not self.test_unavailable)
        return f"<Comparison {', '.join(figures)}>"
