"""The large-sample intervals of a table of tallies."""

from collections.abc import Callable, Mapping
from functools import cached_property

import attrs
import numpy as np

from betcast.confidence_sequences.asymptotic import Sample, Statistic
from betcast.confidence_sequences.factors import Interval, Sums
from betcast.confidence_sequences.moments import with_infinite_losses
from betcast.confidence_sequences.observations import ArraySample, Entries
from betcast.core.estimand import Estimand
from betcast.core.extras import require
from betcast.core.types import Array, Floats, Ints, Mask
from betcast.inputs.data import Data
from betcast.inputs.table import Output, Table
from betcast.results.decision import DecisionRule
from betcast.results.large_sample import LargeSample, SeriesDetails
from betcast.results.sequence import FIELDS
from betcast.timing.schedule import Schedule
from betcast.timing.times import last_moment

_INTERVALS = ("final", "interim", "look")
_OUTPUTS = (
    *(Output(f"{interval}_{field}") for interval in _INTERVALS for field in FIELDS),
    Output("has_reached_deadline", bool),
)


def tallied_rows(tallies: Data) -> Sums:
    """The rows of a table of tallies, of shape (series, row)."""
    return Sums(tallies.outcomes.T, *(values.T for values in tallies.forecast_values.values()))


def array_sample(rows: Sums, data: Data, estimand: Estimand, strict: bool) -> ArraySample:
    """The observations of tallied rows, with the weights and the schedule of `data`.

    A row whose difference can be infinite raises if `strict`, and else makes the bounds infinite.
    """
    rows = rows._replace(value=with_infinite_losses(rows, estimand.unit))
    if strict:
        _refuse_infinite(rows, data, estimand)
    return ArraySample.of(rows, None if data.weights is None else data.weights.T, data.schedule)


def steps_at_deadline(
    rule: DecisionRule, entries: Entries, schedule: Schedule, n_lasting: Callable[[Schedule], Ints]
) -> tuple[int, Mask]:
    """How many steps the fixed-sample look is of, and for each series whether it is final.

    A look at a deadline is final once no later row, and no outcome that is filled in later, can
    change those steps. Until the table has come so far, the look is of all its steps. `n_lasting`
    gives the places that are final under a schedule, for each series or for them all.
    """
    n_steps, never = int(entries.n_steps[-1]), np.zeros(1, dtype=bool)
    if not rule.splits_alpha:
        return n_steps, never
    # At a lag, the table lacks some open forecasts. These intervals ignore open rows, so their
    # final places are those that would be final at lag 1.
    n_final_places = n_lasting(attrs.evolve(schedule, lag=1))
    if isinstance(rule.deadline, int):
        needed = entries.first_holding(rule.deadline, schedule)
        if needed is None or needed > n_steps:
            return n_steps, never
        return needed, entries.n_steps[n_final_places] >= needed
    if (dates := schedule.path_dates()) is None:
        raise ValueError(
            "a deadline that is a date needs the rows' dates; give them, or name a number of rows"
        )
    end = last_moment(rule.deadline)
    n_in_time = int(np.count_nonzero(dates <= end))
    n_steps = int(entries.n_steps[n_in_time])
    if schedule.now is not None:  # an open row may get its outcome until the deadline is over
        return n_steps, np.atleast_1d(schedule.now > end)
    days = dates.astype("datetime64[D]")
    if (dates == days).all() and end.astype("datetime64[D]") in days:  # its own day completes it
        return n_steps, n_final_places >= n_in_time
    return n_steps, n_final_places > n_in_time


def _refuse_infinite(rows: Sums, data: Data, estimand: Estimand) -> None:
    forfeited = data.schedule.forfeited
    if forfeited is not None and (forfeited & np.isinf(rows.high - rows.low)).any():
        raise ValueError(
            "some rows have no outcome after the wait, and an approximate interval has no "
            "worst value to count them at; give a bound, or wait longer"
        )
    for series, row in np.argwhere(np.isinf(rows.value))[:1]:
        raise estimand.unbounded(data.position(row, series))


@attrs.define(eq=False, slots=False)
class ArrayIntervals:
    """Works the intervals out on first use. It also serves as the `Bounds` of the sequence."""

    tallies: Table
    estimand: Estimand
    rule: DecisionRule
    _details: SeriesDetails | None = attrs.field(default=None, init=False)

    @cached_property
    def intervals(self) -> LargeSample:
        figures = self.tallies.map(self._figures, _OUTPUTS)
        if not np.ndim(figures["has_reached_deadline"]):  # the details are needed at once
            figures = _computed(figures)
        final, interim, look = (
            Interval(*(figures[f"{interval}_{field}"] for field in FIELDS))
            for interval in _INTERVALS
        )
        return LargeSample(
            rule=self.rule,
            final=final,
            interim=interim,
            look=look,
            has_reached_deadline=figures["has_reached_deadline"],
            details=self._details,
        )

    def interim(self) -> Interval:
        return self.intervals.interim

    def paths(self) -> Mapping[str, Floats]:
        return self.tallies.map(self._paths, [Output(name, per="place") for name in FIELDS])

    def projection(self, times: Floats) -> Floats:
        return self.intervals.sequence_projection(times)

    @property
    def n_rows(self) -> int:
        details = self.intervals.details
        return 0 if details is None else details.n_interim_rows

    def _sample(self, data: Data) -> ArraySample:
        # One bad row must undo neither the other series, nor a look at an earlier deadline.
        strict = self.rule.approximate and not (data.series_shape or self.rule.splits_alpha)
        return array_sample(tallied_rows(data), data, self.estimand, strict)

    def _paths(self, data: Data) -> dict[str, Array]:
        paths = self._sample(data).sequence(self.rule.sequence_alpha)
        return {name: path.T for name, path in zip(FIELDS, paths, strict=True)}

    def _figures(self, data: Data) -> dict[str, Array]:
        rows, rule = tallied_rows(data), self.rule
        observed = self._sample(data)
        n_final, n_interim = (
            int(observed.entries.n_steps[-1]),
            observed.entries.n_steps[data.n_lasting()],
        )
        n_look, has_reached_deadline = steps_at_deadline(
            rule, observed.entries, data.schedule, data.n_lasting
        )
        counts = np.unique([n_final, n_look, *n_interim])
        samples = dict(zip(counts.tolist(), observed.samples(counts), strict=True))
        sequence = {count: sample.in_sequence() for count, sample in samples.items()}
        bounds = {count: x.at_all_times(rule.sequence_alpha) for count, x in sequence.items()}
        look = observed.look(samples[n_look], n_look)
        intervals = {
            "final": bounds[n_final],
            "interim": np.select([n_interim[:, None] == x for x in bounds], list(bounds.values())),
            "look": look.at_one_look(rule.look_alpha),
        }
        if not data.series_shape:
            interim, unit = sequence[int(n_interim[0])], float(observed.units[0])
            edges = observed.entries.edges[[n_interim[0], n_look, n_final]]
            self._details = self._describe(
                rows, edges, interim.in_units(unit), look.in_units(unit), samples[n_look]
            )
        figures = {
            f"{interval}_{field}": values[:, 0] * observed.units
            for interval in _INTERVALS
            for field, values in zip(FIELDS, intervals[interval], strict=True)
        }
        return figures | {"has_reached_deadline": has_reached_deadline}

    def _describe(
        self, rows: Sums, edges: Ints, interim: Statistic, look: Statistic, sample: Sample
    ) -> SeriesDetails:
        n_interim, n_look, n_final = edges.tolist()
        is_seen, deadline = ~np.isnan(rows.value[0]), self.rule.deadline
        first = int(is_seen.argmax()) if is_seen.any() else 0
        return SeriesDetails(
            interim=interim,
            look=look,
            n_interim_rows=n_interim - first,
            n_look_rows=n_look - first,
            n_rows_to_deadline=deadline - n_look if isinstance(deadline, int) else None,
            n_held_back=int(np.count_nonzero(is_seen[n_final:])),
            n_entered=int(np.count_nonzero(is_seen[:n_final])),
            skewness=sample.unbounded_skewness.item(0),
            is_infinite=not np.isfinite(sample.moments.value).all(),
        )


def _computed(figures: dict[str, Array]) -> dict[str, Array]:
    """The figures of one series, evaluated in one pass if they are lazy."""
    if getattr(figures["has_reached_deadline"], "chunks", None) is None:
        return figures
    return dict(require("dask", "xarray").compute(figures, scheduler="synchronous")[0])
