"""The result of a comparison."""

from collections.abc import Mapping
from typing import cast

import attrs
import numpy as np

from betcast.analyses.confidence import ConfidenceSequence
from betcast.core.text import aligned, counted, noted
from betcast.processes.evidence import Evidence
from betcast.scores.base import Score


@attrs.frozen(eq=False, kw_only=True)
class Comparison:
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
        notes: What was done to the data, and any doubts about it.
    """

    evidence: Evidence
    test_unavailable: str | None
    average: ConfidenceSequence | None
    average_unavailable: str | None
    n: int
    n_open: int = attrs.field(repr=False)
    mean_score: Mapping[str, float]
    names: tuple[str, str]
    score: Score | None
    measure: str = attrs.field(repr=False)
    alpha: float
    notes: tuple[str, ...] = attrs.field(repr=False)

    @property
    def skill_score(self) -> float:
        """1 − the challenger's mean loss over the benchmark's; NaN if that is not above 0."""
        benchmark, challenger = self.mean_score.values()
        with np.errstate(all="ignore"):
            skill = 1 - challenger / (benchmark * np.where(benchmark > 0, 1.0, np.nan))
        return cast(float, skill) if np.ndim(skill) else float(skill)

    def __str__(self) -> str:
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
            return aligned([*lines, ("No test", f"Not available: {self.test_unavailable}.")])
        else:
            lines.append(("No test", f"Not available: {self.test_unavailable.partition(';')[0]}."))
        missing = f"Not available: {self.average_unavailable}."
        return aligned(
            [*lines, ("On average", self.average.verdict() if self.average else missing)]
        )
