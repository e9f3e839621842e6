"""By how much is the challenger better on average?"""

from collections.abc import Mapping
from functools import cached_property, partial

import attrs
import numpy as np

from betcast.analyses.large_sample import ArrayIntervals, tallied_rows
from betcast.confidence_sequences.factors import Interval, Sums
from betcast.confidence_sequences.sequence_state import SequenceState
from betcast.confidence_sequences.steps import Steps
from betcast.confidence_sequences.tally import Tally
from betcast.core.errors import UnboundedError
from betcast.core.estimand import Estimand
from betcast.core.messages import Message, Option
from betcast.core.text import counted
from betcast.core.types import Array, Column, Floats, Range, ScoreName, Transform
from betcast.diagnostics import intervals as diagnostics
from betcast.diagnostics.base import emit_warnings
from betcast.forecasts.point import NUMBERS
from betcast.inputs.data import Data
from betcast.inputs.keywords import forecaster_names, pair_of, table_of
from betcast.inputs.layout import Layout
from betcast.inputs.table import Output, Table
from betcast.results.calls import recorded
from betcast.results.decision import DecisionRule, as_margin
from betcast.results.sequence import FIELDS, Bounds, ConfidenceSequence
from betcast.results.timeline import Timeline
from betcast.scores.base import Score
from betcast.scores.difference import ScoreDifference
from betcast.timing.durations import Duration
from betcast.timing.keywords import Timing
from betcast.timing.schedule import Schedule, Timetable

#: All that a confidence sequence keeps of the data.
TALLIES = tuple(Output(name, per="row") for name in Sums._fields)
_TALLIED = Layout(NUMBERS, Sums._fields[1:], outcomes="value", is_derived=True)
APPROXIMATE = Option("approximate", True)
AGAINST_THE_CLUSTERS = diagnostics.FINDING_IGNORES_CLUSTERS(approximate=APPROXIMATE)


def tallies_of(tally: Tally) -> dict[str, Array]:
    """A tally as the results `TALLIES`."""
    return {name: values.T for name, values in tally.sums._asdict().items()}


@attrs.define
class _ExactBounds:
    """How the exact intervals follow from a table of tallies."""

    table: Table
    estimand: Estimand
    alpha: float
    #: Of one series, both set with the final interval.
    standing: SequenceState | None = None
    n_rows: int = 0

    def final(self) -> Interval:
        return Interval(**self.table.map(self._final, [Output(name) for name in FIELDS]))

    def interim(self) -> Interval:
        if self.standing is not None:
            with np.errstate(all="ignore"):
                return Interval(*self.standing.interval(self.alpha)[:, 0].tolist())
        return Interval(**self.table.map(self._interim, [Output(name) for name in FIELDS]))

    def paths(self) -> Mapping[str, Floats]:
        return self.table.map(self._per_place, [Output(name, per="place") for name in FIELDS])

    def projection(self, times: Floats) -> Floats:
        assert self.standing is not None
        return self.standing.interval(self.alpha, times)

    def _steps(self, data: Data) -> Steps:
        return Steps.of(self.estimand, tallied_rows(data), data)

    def _final(self, data: Data) -> dict[str, Array]:
        places = 0
        if not data.series_shape:
            places = int(data.n_lasting()[0])
            counted = ~np.isnan(data.outcomes[data.schedule.order()[:places], 0])
            self.n_rows = places - int(counted.argmax()) if counted.any() else 0
        lasting, last = self._steps(data).standings(places, None)
        self.standing = None if data.series_shape else lasting
        return dict(zip(FIELDS, last.interval(self.alpha), strict=True))

    def _interim(self, data: Data) -> dict[str, Array]:
        counts = data.n_lasting()
        if not np.ptp(counts):
            found = next(self._steps(data).standings(int(counts[0]))).interval(self.alpha)
            return dict(zip(FIELDS, found, strict=True))
        paths, before = self._per_place(data), (0.0, -np.inf, np.inf)
        return {
            name: np.insert(paths[name], 0, value, axis=0)[
                counts, np.arange(data.outcomes.shape[1])
            ]
            for name, value in zip(FIELDS, before, strict=True)
        }

    def _per_place(self, data: Data) -> dict[str, Array]:
        rows = self._steps(data).intervals(self.alpha)
        return {
            name: x[:, : data.schedule.n_settled].T for name, x in zip(FIELDS, rows, strict=True)
        }


def _of_unfinished_steps(schedule: Schedule, values: Column) -> tuple[str, ...]:
    """A note on rows that have an outcome, but were issued with one that is still open."""
    if not isinstance(schedule, Timetable) or schedule.is_final or schedule.n_settled == schedule.n:
        return ()
    steps = schedule.batch_of(np.arange(schedule.n))
    is_waiting = np.isin(steps, steps[schedule.order()[schedule.n_settled :]])
    count = int(np.sum(is_waiting & ~np.isnan(np.asarray(values)[schedule.issue_order])))
    return (
        (diagnostics.UNFINISHED_STEPS(rows=counted(count, "row"), n_rows=count),) if count else ()
    )


def cluster_notes(schedule: Schedule) -> tuple[str, ...]:
    """A note on what a result with clusters assumes."""
    if schedule.clusters is None:
        return ()
    count = int(schedule.clusters.max(initial=-1)) + 1
    clusters = counted(count, "cluster")
    return (diagnostics.CLUSTERS_ASSUMED_INDEPENDENT(clusters=clusters, n_clusters=count),)


@attrs.frozen(eq=False, slots=False)
class Averages:
    """The intervals for the average of `table`, from `results` that include its `TALLIES`."""

    table: Table
    results: Mapping[str, Column]
    estimand: Estimand
    rule: DecisionRule
    names: tuple[str, str] = ("", "")
    margin: float | None = None

    @cached_property
    def _tallies(self) -> Table:
        return self.table.derived(_TALLIED, {name: self.results[name] for name in Sums._fields})

    @cached_property
    def large_sample(self) -> ArrayIntervals:
        return ArrayIntervals(self._tallies, self.estimand, self.rule)

    def exact(self, notes: tuple[str, ...] = ()) -> ConfidenceSequence:
        """The exact confidence sequence. It raises if a difference has no bound."""
        bounds = _ExactBounds(self._tallies, self.estimand, self.rule.alpha)
        final = bounds.final()
        if not np.ndim(final.estimate):
            notes += _of_unfinished_steps(self.table.schedule, self.results["value"])
        return self._sequence(bounds, final, notes, approximate=False)

    def approximate(self, notes: tuple[str, ...]) -> ConfidenceSequence:
        """The asymptotic confidence sequence. It raises if a difference is infinite."""
        intervals = self.large_sample.intervals
        notes += intervals.notes(self.margin)
        return self._sequence(self.large_sample, intervals.final, notes, approximate=True)

    def _sequence(
        self, bounds: Bounds, final: Interval, notes: tuple[str, ...], approximate: bool
    ) -> ConfidenceSequence:
        return ConfidenceSequence(
            final=final,
            alpha=self.rule.sequence_alpha if approximate else self.rule.alpha,
            approximate=approximate,
            score=self.estimand.score if isinstance(self.estimand, ScoreDifference) else None,
            measure=self.estimand.describe(),
            names=self.names,
            notes=notes,
            bounds=bounds,
            margin=self.margin,
            timeline=Timeline.of(self.table.schedule),
        )


def _tallied(difference: ScoreDifference, data: Data) -> dict[str, Array]:
    return tallies_of(Tally.of(difference, data))


@recorded
def confidence_sequence(
    *,
    outcomes: Column,
    benchmark: Column,
    challenger: Column,
    score: Score | ScoreName | None = None,
    lag: int = 1,
    alpha: float = 0.05,
    condition: Column = None,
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
    outcome_range: Range | None = None,
    transform: Transform | None = None,
    approximate: bool = False,
    margin: float | None = None,
) -> ConfidenceSequence:
    """Bounds for Δ_t, the mean expected score difference of the rows up to t, for every t.

    They may be looked at after every row, and assume nothing about the data unless they are
    `approximate`. They describe the
    rows so far and promise nothing about later ones. Rows that are missing or fail the
    condition are not part of the mean. The data keywords are those of `EProcess.run`, and the
    others those of `compare`.

    Raises:
        ValueError: If a score difference could have been infinite, or has no bound.

    Examples:
        >>> cs = confidence_sequence(outcomes=[1, 1, 0, 1] * 50, benchmark=0.3, challenger=0.7)
        >>> round(cs.final.estimate, 10), cs.final.lower > 0
        (0.2, True)
    """
    rule = DecisionRule(alpha, approximate)
    if cluster is not None and not approximate:
        raise ValueError(
            Message(
                "{argument.cluster} bears only on the large-sample intervals; add {approximate}",
                approximate=APPROXIMATE,
            )
        )
    pair, margin = pair_of(benchmark, challenger), as_margin(margin)
    difference = ScoreDifference.of(pair.kind, score, outcome_range, transform)
    if (reason := difference.why_untestable) and not approximate:
        raise UnboundedError(reason)
    table = table_of(
        outcomes,
        pair,
        Timing(
            lag=lag,
            steps=steps,
            issued=issued,
            resolved=resolved,
            event=event,
            cluster=cluster,
            wait=wait,
            independent=independent,
            as_of=as_of,
        ),
        condition=condition,
        weights=weights,
        dim=dim,
    )
    results, names = table.map(partial(_tallied, difference), TALLIES), forecaster_names(pair.given)
    averages = Averages(table, results, difference, rule, names, margin)
    notes = pair.notes + table.schedule.notes + cluster_notes(table.schedule)
    sequence = averages.approximate(notes) if approximate else averages.exact(notes)
    emit_warnings(sequence.notes)
    return sequence
