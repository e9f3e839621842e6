"""Both answers about two forecasters, in one call."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Literal

import attrs
import numpy as np

from betcast.analyses import climatology, design
from betcast.analyses.confidence import (
    AGAINST_THE_CLUSTERS,
    TALLIES,
    Averages,
    cluster_notes,
    tallies_of,
)
from betcast.analyses.data_checks import doubts
from betcast.confidence_sequences.tally import MeanLosses, Tally
from betcast.core.bets import Bets
from betcast.core.errors import UnboundedError
from betcast.core.estimand import Estimand
from betcast.core.messages import as_message
from betcast.core.types import Array, Column, Floats, Mask, Range, ScoreName, Transform
from betcast.diagnostics.base import emit_warnings
from betcast.diagnostics.results import OPEN_ROWS
from betcast.forecasts.base import Kind
from betcast.forecasts.binary import YES_NO
from betcast.hypotheses.base import NullHypothesis, Offer
from betcast.hypotheses.dominance import AllScoresDominance, ScoreDominance
from betcast.inputs.data import Chunk, Data
from betcast.inputs.keywords import forecaster_names, pair_of, table_of
from betcast.inputs.table import ArrayTable, Output, Table
from betcast.mergers.base import Merger
from betcast.processes.base import NUMBERS, PATHS, evidence_of
from betcast.processes.betting import BettingProcess
from betcast.processes.replay import Replay
from betcast.results.calls import recorded
from betcast.results.comparison import Comparison
from betcast.results.decision import DecisionRule, as_margin
from betcast.results.scored import Scored
from betcast.results.sequence import ConfidenceSequence
from betcast.scores.base import Score
from betcast.scores.difference import ScoreDifference
from betcast.strategies.base import BettingStrategy, FixedFraction
from betcast.strategies.deadline import When
from betcast.timing.durations import Duration
from betcast.timing.keywords import Timing

MEANS = (Output("benchmark"), Output("challenger"), Output("n", int), Output("n_open", int))


def open_rows(data: Data, offered: Mask) -> Array:
    """Per series, how many of the `offered` rows never settle."""
    if data.schedule.n_settled == data.schedule.n:
        return np.zeros(offered.shape[1], dtype=np.int64)
    return np.asarray(offered[data.schedule.order()[data.schedule.n_settled :]].sum(axis=0))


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
        return without_bets(null), as_message(error)


def without_bets(null: NullHypothesis) -> BettingProcess:
    """A process that stands for the test of `null` where there is none."""
    return BettingProcess(null=_NoBets(null), strategy=FixedFraction(0))


def _in_one_pass(process: BettingProcess, data: Data) -> dict[str, Array]:
    """The evidence, the tallies and, for a score, the mean losses."""
    estimand = process.null.estimand(data.kind)
    assert estimand is not None
    tally = Tally(estimand, data)
    losses = MeanLosses(estimand, data) if isinstance(estimand, ScoreDifference) else None

    def watch(chunk: Chunk) -> None:
        tally.add(chunk)
        if losses is not None:
            losses.add(chunk)

    found = Replay(process, data).trace(watch).figures(data) | tallies_of(tally)
    if losses is not None:
        (found["benchmark"], found["challenger"]), found["n"] = losses.means, losses.n
        found["n_open"] = open_rows(data, ~np.isnan(tally.sums.low.T))
    return found


def _residuals(table: Table, results: Mapping[str, Column]) -> list[Floats]:
    """What the forecasts did not foresee: of the score difference, and of a yes/no outcome."""
    found = [np.asarray(results["value"] - results["centre"])]
    if isinstance(table, ArrayTable) and table.layout.kind == YES_NO:
        y, p, q = (table.arrays[name] for name in ("outcomes", "benchmark", "challenger"))
        found.append(y - (p + q) / 2 + 0 * found[0])
    return found


def _scored(table: Table, estimand: Estimand) -> Scored | None:
    """The rows of one series, gone through again."""
    found = []

    def keep(data: Data) -> dict[str, Array]:
        values, schedule = Tally.of(estimand, data).sums.value[0], data.schedule
        settled = schedule.order()[: schedule.n_settled]
        rows = settled[places := np.flatnonzero(~np.isnan(values[settled]))]
        pair = [x for role, x in data.forecast_values.items() if role != "bound"]
        found.append(
            Scored(
                kind=data.kind,
                forecasts=tuple(x[rows, 0].astype(float) for x in pair),
                outcomes=data.outcomes[rows, 0],
                differences=values[rows],
                weights=None if data.weights is None else data.weights[rows, 0],
                places=places,
            )
        )
        return {output.name: np.zeros(1) for output in MEANS}

    table.map(keep, MEANS)
    return found[0] if len(found) == 1 else None


def comparison_of(
    process: BettingProcess,
    table: Table,
    *,
    untestable: str | None,
    rule: DecisionRule,
    names: tuple[str, str],
    notes: tuple[str, ...],
    conditional: bool,
    is_weighted: bool,
    margin: float | None,
    means: Mapping[str, Column] | None = None,
) -> Comparison:
    """Both answers for checked data. `means` are the results `MEANS`, if there is no score."""
    estimand = process.null.estimand(table.layout.kind)
    assert estimand is not None
    margin, alpha = as_margin(margin), rule.alpha
    if rule.deadline is not None and untestable is None:
        process = process.with_deadline(rule.deadline, alpha)
    notes += process.notes_on(table.schedule) + cluster_notes(table.schedule)
    outputs = NUMBERS + PATHS + TALLIES + (MEANS if means is None else ())
    results = table.map(partial(_in_one_pass, process), outputs) | dict(means or {})
    if not np.ndim(results["n_open"]) and results["n_open"]:
        notes += (OPEN_ROWS(count=int(results["n_open"])),)
    if not np.ndim(results["p_value"]) and untestable is None:
        notes += design.check_enough_delays(table.schedule, alpha, float(results["p_value"]))
        notes += design.check_void_pattern(table)
        if table.schedule.multiplies:
            notes += design.check_independence(table.schedule, *_residuals(table, results))
    if not np.ndim(results["n"]):
        notes += design.check_shared_shocks(table.schedule, results["value"])
    averages = Averages(table, results, estimand, rule, names, margin)
    exact, exact_unavailable = None, untestable
    if untestable is None:
        exact, exact_unavailable = _sequence_or_reason(averages.exact, notes)
    average, unavailable = exact, exact_unavailable
    if rule.approximate:
        average, unavailable = _sequence_or_reason(averages.approximate, notes)
    comparison = Comparison(
        evidence=evidence_of(results, process, table, names, notes, conditional, alpha),
        test_unavailable=untestable,
        average=average,
        average_unavailable=unavailable,
        n=results["n"],
        n_open=results["n_open"],
        mean_score={role: results[role] for role in ("benchmark", "challenger")},
        names=names,
        score=estimand.score if isinstance(estimand, ScoreDifference) else None,
        measure=estimand.describe() + " with weights" * is_weighted,
        alpha=alpha,
        margin=margin,
        notes=notes if average is None else average.notes,
        scored=partial(_scored, table, estimand),
        rule=rule,
        exact=exact,
        large_sample=None if rule.approximate and average is None else averages.large_sample,
    )
    if table.schedule.clusters is not None and _rests_on_time_alone(comparison):
        comparison = attrs.evolve(comparison, notes=(*comparison.notes, AGAINST_THE_CLUSTERS))
    emit_warnings(comparison.notes)
    return comparison


def _sequence_or_reason(
    build: Callable[[tuple[str, ...]], ConfidenceSequence], notes: tuple[str, ...]
) -> tuple[ConfidenceSequence | None, str | None]:
    try:
        return build(notes), None
    except UnboundedError as error:
        return None, as_message(error)


def _rests_on_time_alone(comparison: Comparison) -> bool:
    """Whether one series has a decision that the intervals over its clusters do not share."""
    if np.ndim(comparison.n) or comparison.decision == "undecided":
        return False
    decisions = comparison.decisions
    return comparison.decision not in {decisions["approximate"], decisions["fixed_sample"]}


def _with_climatology(table: Table, process: BettingProcess, timing: Timing) -> ArrayTable:
    if not isinstance(table, ArrayTable) or len(table.shape) > 1:
        raise ValueError('benchmark="climatology" is for one series outside xarray; pass one alone')
    kind, outcomes = table.layout.kind, table.arrays["outcomes"].astype(float)
    difference = process.null.estimand(kind)
    assert isinstance(difference, ScoreDifference)
    schedule = table.schedule
    if timing.wait is not None:  # an outcome joins the climatology when it comes, and no sooner
        schedule = timing.without_waits().schedule(schedule.n)
    values = climatology.climatology(kind, difference.score, outcomes, schedule)
    return attrs.evolve(table, arrays={**table.arrays, "benchmark": values})


@recorded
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
    event: Column = None,
    cluster: Column = None,
    wait: Duration | None = None,
    independent: Duration | None = None,
    as_of: Column = None,
    weights: Column = None,
    dim: str | None = None,
    strategy: BettingStrategy | None = None,
    merger: Merger | None = None,
    names: tuple[str, str] | None = None,
    outcome_range: Range | None = None,
    transform: Transform | None = None,
    approximate: bool = False,
    deadline: When | None = None,
    margin: float | None = None,
) -> Comparison:
    """Ask whether the challenger is better than the benchmark: on average, and in some situations.

    The result's `answer` says so in words, from three intervals for the average. The data
    keywords are those of `EProcess.run`.

    Args:
        benchmark: Forecasts, or "climatology": the frequencies, or the quantiles, of the outcomes
            that were known at issue.
        weights: Each row's weight in the mean scores and the average, known at issue. A row of
            weight 0 or NaN is left out. Other weights do not bear on the test.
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
        cluster: A label for each row. Rows with different labels are declared independent, and
            rows with the same label may depend on each other in any way, as the windows of one
            series in a cross-validation do. The two large-sample intervals then take each cluster
            as one observation. The exact results still go by time.
        approximate: Let the `decision` go by a large-sample interval instead of the exact one. That
            needs fewer rows and no bound. Without a deadline it is the asymptotic confidence
            sequence, which may be looked at again as data arrive.
        deadline: A number of rows, a date or "end", chosen before the outcomes are seen. The test
            aims at an answer by then, as with `BettingProcess.with_deadline`. With `approximate`,
            "end" makes the fixed-sample interval decide. A row or a date then gives 80% of `alpha`
            to one fixed-sample look at the deadline, whose finding is kept. The sequence has 20%.
        margin: A difference in mean scores that is too small to matter. The `decision` is
            "equivalent" once the interval lies within it, on both sides of 0.

    Examples:
        >>> result = compare(outcomes=[1, 1, 0, 1] * 50, benchmark=0.3, challenger=0.7)
        >>> result.decision, result.rejected, round(result.average.final.estimate, 10)
        ('challenger', True, 0.2)
    """
    rule = DecisionRule(alpha, approximate, deadline)
    is_climate = isinstance(benchmark, str) and benchmark == "climatology"
    pair = pair_of(challenger if is_climate else benchmark, challenger)
    null: NullHypothesis
    if isinstance(score, str) and score == "all":
        null = AllScoresDominance()
        null.suited_to(pair.kind)
        ScoreDifference.of(pair.kind, None, outcome_range, transform)  # refuses either keyword
    else:
        null = ScoreDominance(score, outcome_range=outcome_range, transform=transform)
    process, untestable = process_for(null, pair.kind, strategy, merger)
    timing = Timing(
        lag=lag,
        steps=steps,
        issued=issued,
        resolved=resolved,
        event=event,
        cluster=cluster,
        wait=wait,
        independent=independent,
        as_of=as_of,
    )
    table = table_of(
        outcomes,
        pair,
        timing,
        condition=condition,
        covariates=covariates,
        weights=weights,
        dim=dim,
    )
    notes = pair.notes + table.schedule.notes
    if is_climate:
        table, notes = _with_climatology(table, process, timing), (*notes, climatology.NOTE)
        names = names or ("climatology", getattr(challenger, "name", None) or "the challenger")
    names = forecaster_names(pair.given, names)
    if isinstance(table, ArrayTable):
        roles = dict(zip(names, (table.arrays[role] for role in pair.given), strict=True))
        notes += doubts(pair.kind, table.schedule.without_hidden(table.arrays["outcomes"]), roles)
    return comparison_of(
        process,
        table,
        untestable=untestable,
        rule=rule,
        names=names,
        notes=notes,
        conditional=condition is not None,
        is_weighted=weights is not None,
        margin=margin,
    )
