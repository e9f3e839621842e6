"""Both answers about two forecasters, in one call."""

from collections.abc import Mapping
from functools import partial
from typing import Literal

import attrs
import numpy as np

from betcast.analyses.confidence import TALLIES, ConfidenceSequence, sequence_of, tallies_of
from betcast.averages.tally import Losses, Tally
from betcast.core import checks
from betcast.core.bets import Bets
from betcast.core.errors import UnboundedError
from betcast.core.estimand import Estimand
from betcast.core.text import aligned, counted, noted
from betcast.core.types import Array, Column, Floats, Mask, Range, ScoreName, Transform
from betcast.forecasts.base import Kind
from betcast.hypotheses.base import NullHypothesis, Offer
from betcast.hypotheses.dominance import AllScoresDominance, ScoreDominance
from betcast.inputs.data import Data, Stretch
from betcast.inputs.keywords import forecaster_names, pair_of, table_of
from betcast.inputs.table import Output, Table
from betcast.mergers.base import Merger
from betcast.processes.base import NUMBERS, PATHS, evidence_of
from betcast.processes.betting import BettingProcess
from betcast.processes.evidence import Evidence
from betcast.processes.replay import Replay
from betcast.scores.base import Score
from betcast.scores.difference import ScoreDifference
from betcast.strategies.base import BettingStrategy, FixedFraction

MEANS = (Output("benchmark"), Output("challenger"), Output("n", int))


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
        mean_score: The mean losses on those rows, under "benchmark" and "challenger"; 0 if
            there are none.
        names: What the benchmark and the challenger are called.
        score: The score of `mean_score` and `average`; None for columns of losses.
        measure: The score and any transform, in words.
        alpha: The level of each of the two answers.
        notes: What was done to the forecasts as they were read.
    """

    evidence: Evidence
    test_unavailable: str | None
    average: ConfidenceSequence | None
    average_unavailable: str | None
    n: int
    mean_score: Mapping[str, float]
    names: tuple[str, str]
    score: Score | None
    measure: str = attrs.field(repr=False)
    alpha: float
    notes: tuple[str, ...] = attrs.field(repr=False)

    def __str__(self) -> str:
        lines = noted(self.notes)
        if not np.ndim(self.n) and self.n:
            scores = zip(self.names, self.mean_score.values(), strict=True)
            means = ", ".join(f"{name} {float(mean):.6g}" for name, mean in scores)
            rows = counted(int(self.n), "row")
            lines.append(("Mean score", f"{means} ({self.measure} on {rows}; lower is better)."))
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


def means_of(benchmark: Floats, challenger: Floats, used: Mask) -> dict[str, Array]:
    """The results `MEANS`, from losses of shape (series, row) that are 0 where not `used`."""
    n = used.sum(axis=1)
    first, second = (losses.sum(axis=1) / np.maximum(n, 1) for losses in (benchmark, challenger))
    return {"benchmark": first, "challenger": second, "n": n}


@attrs.frozen
class _NoBets(NullHypothesis):
    """A null that cannot be bet against, though its average may still be of use."""

    null: NullHypothesis

    def offer(self, rows: Bets) -> Offer:
        return Offer(where=np.zeros(len(rows), dtype=bool))

    def describe(self, benchmark: str, challenger: str) -> tuple[str, str]:
        return self.null.describe(benchmark, challenger)

    def estimand(self, kind: Kind) -> Estimand | None:
        return self.null.estimand(kind)


def process_for(
    null: NullHypothesis,
    kind: Kind,
    strategy: BettingStrategy | None,
    merger: Merger | None,
) -> tuple[BettingProcess, str | None]:
    """The process of a comparison, and why it will place no bets, if that is so."""
    process = BettingProcess(null=null)
    process = process if strategy is None else attrs.evolve(process, strategy=strategy)
    process = process if merger is None else attrs.evolve(process, merger=merger)
    try:
        return process.suited_to(kind), None
    except UnboundedError as error:
        return without_bets(null), str(error)


def without_bets(null: NullHypothesis) -> BettingProcess:
    """A process that stands for the test of `null` where there is none."""
    return BettingProcess(null=_NoBets(null), strategy=FixedFraction(0))


def _in_one_pass(process: BettingProcess, data: Data) -> dict[str, Array]:
    """The evidence, the tallies and, for a score, the mean losses."""
    estimand = process.null.estimand(data.kind)
    assert estimand is not None
    tally = Tally(estimand, data)
    losses = Losses(estimand, data) if isinstance(estimand, ScoreDifference) else None

    def watch(stretch: Stretch) -> None:
        tally.add(stretch)
        if losses is not None:
            losses.add(stretch)

    found = Replay(process, data).trace(watch).figures(data) | tallies_of(tally)
    if losses is not None:
        found |= means_of(losses.benchmark, losses.challenger, losses.used)
    return found


def comparison_of(
    process: BettingProcess,
    table: Table,
    *,
    untestable: str | None,
    alpha: float,
    approximate: bool,
    names: tuple[str, str],
    notes: tuple[str, ...],
    conditional: bool,
    means: Mapping[str, Column] | None = None,
) -> Comparison:
    """Both answers for checked data. `means` are the results `MEANS`, if there is no score."""
    estimand = process.null.estimand(table.layout.kind)
    assert estimand is not None
    outputs = NUMBERS + PATHS + TALLIES + (MEANS if means is None else ())
    results = table.map(partial(_in_one_pass, process), outputs) | dict(means or {})
    average, unavailable = None, None if approximate else untestable
    if unavailable is None:
        try:
            average = sequence_of(table, results, estimand, alpha, approximate, names, notes)
        except UnboundedError as error:
            unavailable = str(error)
    return Comparison(
        evidence=evidence_of(results, process, table, names, notes, conditional),
        test_unavailable=untestable,
        average=average,
        average_unavailable=unavailable,
        n=results["n"],
        mean_score={role: results[role] for role in ("benchmark", "challenger")},
        names=names,
        score=estimand.score if isinstance(estimand, ScoreDifference) else None,
        measure=estimand.describe(),
        alpha=alpha,
        notes=notes if average is None else average.notes,
    )


def compare(
    *,
    outcomes: Column,
    benchmark: Column,
    challenger: Column,
    score: Score | ScoreName | Literal["all"] | None = None,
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
    outcome_range: Range | None = None,
    transform: Transform | None = None,
    approximate: bool = False,
) -> Comparison:
    """Ask whether the challenger is better than the benchmark: in some situations, and on average.

    The data keywords are those of `EProcess.run`.

    Args:
        score: A `Score` or its name. By default "brier" for yes/no events and classes, "wis" for
            quantiles, "crps" for ensembles and "absolute" for points. For yes/no events, "all"
            tests dominance under every proper score, and gives the average in the Brier score.
        alpha: The significance level of each answer.
        strategy: In place of the default of `BettingProcess`.
        merger: In place of `PooledBankroll()`.
        names: What to call the benchmark and the challenger; by default their columns' names.
        outcome_range: For real outcomes, limits that are known in advance, never ones read off
            the data. The squared error needs them. An outcome beyond them is refused.
        transform: "log1p" scores log(1 + x) of real forecasts and outcomes.
        approximate: Give the average an interval that needs no bound, but holds only in large
            samples. It misses too often if the score differences are very skewed.

    Examples:
        >>> result = compare(outcomes=[1, 1, 0, 1] * 50, benchmark=0.3, challenger=0.7)
        >>> result.evidence.grade, round(result.average.final.estimate, 10)
        ('decisive', 0.2)
    """
    alpha, approximate = checks.level(alpha), checks.flag("approximate", approximate)
    pair = pair_of(benchmark, challenger)
    null: NullHypothesis
    if isinstance(score, str) and score == "all":
        null = AllScoresDominance()
        null.suited_to(pair.kind)
        ScoreDifference.of(pair.kind, None, outcome_range, transform)  # refuses either keyword
    else:
        null = ScoreDominance(score, outcome_range=outcome_range, transform=transform)
    process, untestable = process_for(null, pair.kind, strategy, merger)
    table = table_of(
        outcomes,
        pair,
        lag=lag,
        condition=condition,
        covariates=covariates,
        steps=steps,
        issued=issued,
        resolved=resolved,
        dim=dim,
    )
    return comparison_of(
        process,
        table,
        untestable=untestable,
        alpha=alpha,
        approximate=approximate,
        names=forecaster_names(pair.given, names),
        notes=pair.notes,
        conditional=condition is not None,
    )
