"""Both answers about two forecasters, in one call."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from betcast._analyses.confidence import ConfidenceSequence, sequence_of
from betcast._base import checks
from betcast._base.data import Data
from betcast._base.inputs import forecaster_names, table_of
from betcast._base.table import Output
from betcast._base.text import counted
from betcast._base.types import Column, Floats, Mask, PerSeries
from betcast._parts.mergers import Merger
from betcast._parts.nulls import AllScoresDominance, ScoreDominance, reported_score
from betcast._parts.scores import Score, as_score
from betcast._parts.strategies import BettingStrategy
from betcast._processes.evidence import Evidence, aligned
from betcast._processes.factors import InfiniteScoreError
from betcast._processes.pipeline import BettingProcess


@attrs.frozen(eq=False, kw_only=True)
class Comparison:
    """Is the challenger better in some situations, and on average? Print it for the verdict.

    Attributes:
        evidence: The `Evidence` against the benchmark being at least as good in every situation.
        average: The `ConfidenceSequence` of the mean score difference, or None.
        average_unavailable: Why `average` is None, if it is.
        n: The rows with an outcome and both forecasts, on which the condition holds.
        mean_score: The mean losses on those rows, under "benchmark" and "challenger"; 0 if
            there are none.
        names: What the benchmark and the challenger are called.
        score: The score of `mean_score` and `average`.
        alpha: The level of each of the two answers.
    """

    evidence: Evidence
    average: ConfidenceSequence | None
    average_unavailable: str | None
    n: PerSeries
    mean_score: Mapping[str, PerSeries]
    names: tuple[str, str]
    score: Score
    alpha: float

    def __str__(self) -> str:
        lines = []
        if not np.ndim(self.n) and self.n:
            scores = zip(self.names, self.mean_score.values(), strict=True)
            means = ", ".join(f"{name} {float(mean):.6g}" for name, mean in scores)
            rows = counted(int(self.n), "row")
            lines.append(
                ("Mean score", f"{means} ({self.score._words} on {rows}; lower is better).")
            )
        lines += self.evidence._lines(self.alpha)
        average = self.average or f"Not available: {self.average_unavailable}."
        return aligned([*lines, ("On average", str(average))])


def mean_losses(score: Score, forecasts: Floats, outcomes: Floats, usable: Mask) -> Floats:
    """The mean loss over the usable rows of each series, or 0 where there are none."""
    losses = np.zeros(usable.shape)
    losses[usable] = score.loss(forecasts[usable], outcomes[usable])
    means: Floats = losses.sum(axis=0) / np.maximum(usable.sum(axis=0), 1)
    return means


def _mean_scores(score: Score, data: Data) -> dict[str, NDArray[Any]]:
    usable = data._usable()
    return {
        "benchmark": mean_losses(score, data.benchmark, data.outcomes, usable),
        "challenger": mean_losses(score, data.challenger, data.outcomes, usable),
        "n": usable.sum(axis=0),
    }


def compare(
    *,
    outcomes: Column,
    benchmark: Column,
    challenger: Column,
    score: Score | str = "brier",
    lag: int = 1,
    alpha: float = 0.05,
    condition: Column = None,
    covariates: Mapping[str, Column] | None = None,
    steps: Column = None,
    issued: Column = None,
    resolved: Column = None,
    dim: str | None = None,
    strategy: BettingStrategy | None = None,
    merger: Merger | None = None,
    names: tuple[str, str] | None = None,
) -> Comparison:
    """Ask whether the challenger is better than the benchmark: in some situations, and on average.

    The data keywords are those of `EProcess.run`.

    Args:
        score: A `Score`, or "brier", "log" or "spherical". "all" tests dominance under every
            proper score, and gives the average in the Brier score.
        alpha: The significance level of each answer.
        strategy: In place of the default of `BettingProcess`.
        merger: In place of `PooledBankroll()`.
        names: What to call the benchmark and the challenger; by default their columns' names.

    Examples:
        >>> result = compare(outcomes=[1, 1, 0, 1] * 50, benchmark=0.3, challenger=0.7)
        >>> result.evidence.grade, round(result.average.final.estimate, 10)
        ('decisive', 0.2)
    """
    alpha = checks.level(alpha)
    null = AllScoresDominance() if score == "all" else ScoreDominance(as_score(score))
    parts: dict[str, Any] = {"strategy": strategy, "merger": merger}
    process = BettingProcess(null=null, **{k: v for k, v in parts.items() if v is not None})
    score, names = reported_score(null), forecaster_names(benchmark, challenger, names)
    table = table_of(
        outcomes,
        benchmark,
        challenger,
        lag=lag,
        condition=condition,
        covariates=covariates,
        steps=steps,
        issued=issued,
        resolved=resolved,
        dim=dim,
    )
    evidence = process._run(table, names, conditional=condition is not None)
    try:
        average, unavailable = sequence_of(table, score, alpha, names), None
    except InfiniteScoreError as error:
        average, unavailable = None, str(error)
    outputs = [Output("benchmark"), Output("challenger"), Output("n", int)]
    means = table.map(partial(_mean_scores, score), outputs)
    return Comparison(
        evidence=evidence,
        average=average,
        average_unavailable=unavailable,
        n=means.pop("n"),
        mean_score=means,
        names=names,
        score=score,
        alpha=alpha,
    )
