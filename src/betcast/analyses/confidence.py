"""By how much is the challenger better on average?"""

from collections.abc import Mapping
from functools import cached_property, partial

import attrs
import numpy as np

from betcast.averages import approximate as asymptotic
from betcast.averages.factors import Interval, Sums
from betcast.averages.steps import Steps
from betcast.averages.tally import Tally
from betcast.core import checks
from betcast.core.errors import UnboundedError
from betcast.core.estimand import Estimand
from betcast.core.notes import warn_of
from betcast.core.patience import Duration
from betcast.core.schedule import Schedule, Timetable
from betcast.core.text import counted, for_console
from betcast.core.types import Array, Column, Floats, Ints, Range, ScoreName, Transform
from betcast.forecasts.point import NUMBERS
from betcast.inputs.data import Data
from betcast.inputs.keywords import forecaster_names, pair_of, table_of
from betcast.inputs.layout import Layout
from betcast.inputs.table import Output, Table
from betcast.inputs.timing import Timing
from betcast.scores.base import Score
from betcast.scores.difference import ScoreDifference

_FIELDS = ("estimate", "lower", "upper")
#: All that a confidence sequence keeps of the data.
TALLIES = tuple(Output(name, per="row") for name in Sums._fields)
_TALLIED = Layout(NUMBERS, Sums._fields[1:], outcomes="value", is_derived=True)


def tallies_of(tally: Tally) -> dict[str, Array]:
    """A tally as the results `TALLIES`."""
    return {name: values.T for name, values in tally.sums._asdict().items()}


@attrs.frozen
class _Bounds:
    """How the intervals follow from a table of tallies."""

    estimand: Estimand
    alpha: float
    approximate: bool

    def _steps(self, data: Data) -> Steps:
        limits = (values.T for values in data.forecast_values.values())
        return Steps.of(self.estimand, Sums(data.outcomes.T, *limits), data)

    def _roughly(self, data: Data) -> Floats:
        if data.schedule.forfeited is not None and data.schedule.forfeited.any():
            raise ValueError(
                "some rows have no outcome after the wait, and an approximate interval has no "
                "worst value to count them at; give a bound, or wait longer"
            )
        for row, series in np.argwhere(np.isinf(data.outcomes))[:1]:
            raise self.estimand.unbounded(data.position(row, series))
        weights = 1.0 if data.weights is None else data.weights.T
        return asymptotic.intervals(data.outcomes.T, weights, data.schedule, self.alpha)

    def final(self, data: Data) -> dict[str, Array]:
        if not self.approximate:
            found = self._steps(data).final_interval(self.alpha)
        elif data.schedule.n_settled:
            found = self._roughly(data)[:, :, -1]
        else:
            found = np.repeat([[0.0], [-np.inf], [np.inf]], data.outcomes.shape[1], axis=1)
        return dict(zip(_FIELDS, found, strict=True))

    def interim(self, data: Data) -> dict[str, Array]:
        counts = data.schedule.n_lasting_of(~np.isnan(data.outcomes.T))
        if not self.approximate and not np.ptp(counts):
            found = self._steps(data).final_interval(self.alpha, int(counts[0]))
            return dict(zip(_FIELDS, found, strict=True))
        paths, before = self.per_place(data), (0.0, -np.inf, np.inf)
        return {
            name: np.insert(paths[name], 0, value, axis=0)[counts, np.arange(len(counts))]
            for name, value in zip(_FIELDS, before, strict=True)
        }

    def per_place(self, data: Data) -> dict[str, Array]:
        rows = self._roughly(data) if self.approximate else self._steps(data).intervals(self.alpha)
        return {
            name: x[:, : data.schedule.n_settled].T for name, x in zip(_FIELDS, rows, strict=True)
        }


@attrs.frozen(eq=False, slots=False, kw_only=True)
class ConfidenceSequence:
    """Intervals for the mean score difference so far, which hold at all rows at once.

    The difference is benchmark minus challenger, so positive favours the challenger. The
    arrays have one entry per row, in order of settlement, and are computed on first use.

    Attributes:
        final: The last `Interval`.
        interim: The last one that later rows cannot change, to act on if you run again and again on
            a growing table. It goes by the rows that `Evidence.interim_p_value` does.
        alpha: The chance, at most, that any of the intervals misses.
        approximate: Whether the intervals hold only in large samples, and so may miss more often.
        score: The score; None for columns of losses.
        measure: The score and any transform, in words.
        names: What the benchmark and the challenger are called.
        notes: What was done to the data, and any doubts about it.
    """

    final: Interval
    alpha: float
    approximate: bool
    score: Score | None
    measure: str = attrs.field(repr=False)
    names: tuple[str, str] = attrs.field(repr=False)
    notes: tuple[str, ...] = attrs.field(repr=False)
    _bounds: _Bounds = attrs.field(repr=False)
    _table: Table = attrs.field(repr=False)

    @cached_property
    def _paths(self) -> dict[str, Floats]:
        outputs = [Output(name, per="place") for name in _FIELDS]
        return self._table.map(self._bounds.per_place, outputs)

    @cached_property
    def interim(self) -> Interval:
        return Interval(**self._table.map(self._bounds.interim, [Output(name) for name in _FIELDS]))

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
        return self._table.schedule.path_labels()

    @property
    def rows(self) -> Ints:
        """Per entry, the row of the data."""
        return self._table.schedule.user_rows()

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
                f"No approximate interval yet: it needs {asymptotic.LEAST_BLOCKS} or more blocks "
                "of rows (one step each at lag 1, else twice the lag), whose means vary."
            )
        if np.isinf(lower):
            return "No rows to compare yet."
        better = challenger if lower > 0 else benchmark if upper < 0 else None
        seems = "appears" if self.approximate else "is"
        verdict = f"So far, {better} {seems}" if better else "Neither is shown to be"
        level = "approximate " * self.approximate + f"{100 * (1 - self.alpha):.10g}%"
        return (
            f"{verdict} better on average. The advantage of {challenger} is {estimate:.3g} "
            f"({level} interval {lower:.3g} to {upper:.3g})."
        )

    def __str__(self) -> str:
        return for_console("\n".join([*(f"Note: {note}" for note in self.notes), self.verdict()]))


def _of_unfinished_steps(schedule: Schedule, values: Column) -> tuple[str, ...]:
    """A note on rows that have an outcome, but were issued with one that is still open."""
    if not isinstance(schedule, Timetable) or schedule.is_final or schedule.n_settled == schedule.n:
        return ()
    steps = schedule.batch_of(np.arange(schedule.n))
    is_waiting = np.isin(steps, steps[schedule.order()[schedule.n_settled :]])
    count = int(np.sum(is_waiting & ~np.isnan(np.asarray(values)[schedule.issue_order])))
    return (
        f"The advantage leaves out {counted(count, 'row')} with an outcome, which the mean scores "
        "include: rows that are issued together count once all of them have settled.",
    ) * bool(count)


def sequence_of(
    table: Table,
    results: Mapping[str, Column],
    estimand: Estimand,
    alpha: float,
    approximate: bool,
    names: tuple[str, str],
    notes: tuple[str, ...],
) -> ConfidenceSequence:
    """The confidence sequence of `table`, from results that include its `TALLIES`."""
    tallied = table.derived(_TALLIED, {name: results[name] for name in Sums._fields})
    bounds = _Bounds(estimand, alpha, approximate)
    final = Interval(**tallied.map(bounds.final, [Output(name) for name in _FIELDS]))
    if approximate and not np.ndim(final.estimate):
        skew = asymptotic.skewness(np.asarray(results["value"]))
        notes += (
            f"The differences are very skewed (skewness {skew:.2g}), so the approximate interval "
            "may miss far more often than it claims.",
        ) * (abs(skew) > 2)
    if not approximate and not np.ndim(final.estimate):
        notes += _of_unfinished_steps(table.schedule, results["value"])
    return ConfidenceSequence(
        final=final,
        alpha=alpha,
        approximate=approximate,
        score=estimand.score if isinstance(estimand, ScoreDifference) else None,
        measure=estimand.describe(),
        names=names,
        notes=notes,
        bounds=bounds,
        table=tallied,
    )


def _tallied(difference: ScoreDifference, data: Data) -> dict[str, Array]:
    return tallies_of(Tally.of(difference, data))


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
    wait: Duration | None = None,
    independent: Duration | None = None,
    as_of: Column = None,
    weights: Column = None,
    dim: str | None = None,
    outcome_range: Range | None = None,
    transform: Transform | None = None,
    approximate: bool = False,
) -> ConfidenceSequence:
    """Bounds for Δ_t, the mean expected score difference of the rows up to t, for every t.

    They assume nothing about the data, and may be looked at after every row. They describe the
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
    alpha, approximate = checks.level(alpha), checks.flag("approximate", approximate)
    pair = pair_of(benchmark, challenger)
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
            wait=wait,
            independent=independent,
            as_of=as_of,
        ),
        condition=condition,
        weights=weights,
        dim=dim,
    )
    results, names = table.map(partial(_tallied, difference), TALLIES), forecaster_names(pair.given)
    warn_of(notes := pair.notes + table.schedule.notes)
    return sequence_of(table, results, difference, alpha, approximate, names, notes)
