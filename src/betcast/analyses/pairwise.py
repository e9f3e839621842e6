"""The evidence that each of many forecasters is beaten by another, from every pair of them."""

from collections.abc import Generator, Sequence
from contextlib import closing
from functools import cached_property

import attrs
import numpy as np
from scipy.special import log_ndtr

from betcast.analyses.large_sample import array_sample, steps_at_deadline
from betcast.confidence_sequences.observations import ArraySample, Entries
from betcast.confidence_sequences.tally import Tally
from betcast.core import loops, progress
from betcast.core.types import Array, Column, Floats, Ints
from betcast.inputs.data import Data
from betcast.inputs.layout import Layout
from betcast.inputs.panel import Panel
from betcast.inputs.table import ArrayTable, Computation, Output
from betcast.processes.base import EProcess
from betcast.results.decision import LOOK_SHARE, DecisionRule, IntervalName
from betcast.scores.difference import ScoreDifference
from betcast.timing.schedule import Schedule

_ROLES = ("benchmark", "challenger")


def adjusted(log_values: Floats) -> Floats:
    """Per entry on the last axis, the log of the least mean over the subsets that contain it.

    The best company for a value is some number of the smallest ones below it.
    """
    order = np.argsort(log_values, axis=-1)
    ascending = np.take_along_axis(log_values, order, axis=-1)
    sums, least = np.logaddexp.accumulate(ascending, axis=-1), ascending.copy()
    for size in range(1, ascending.shape[-1]):
        means = np.logaddexp(ascending[..., size:], sums[..., size - 1 : size]) - np.log(size + 1)
        least[..., size:] = np.minimum(least[..., size:], means)
    return np.take_along_axis(least, np.argsort(order, axis=-1), axis=-1)


def _log_mean(logs: Floats) -> Floats:
    top = np.nan_to_num(logs.max(axis=1), posinf=0.0, neginf=0.0)
    return np.asarray(np.log(np.exp(logs - top[:, None]).mean(axis=1)) + top)


def log_elimination_p_values(z_scores: Floats) -> Floats:
    """The logs of the p-values of Hansen, Lunde & Nason's set, with Bonferroni's bound as its test.

    `z_scores[i, j]` speaks for forecaster j being better than i. The one that is beaten most
    clearly goes out first, and the test is then repeated among those that remain.
    """
    remaining, log_p_values, so_far = np.arange(len(z_scores)), np.zeros(len(z_scores)), -np.inf
    while len(remaining) > 1:
        among = z_scores[np.ix_(remaining, remaining)].round(9)
        # Copies of one forecaster add no comparisons, and they go out together.
        count, largest = len(np.unique(np.hstack([among, among.T]), axis=0)), among.max(axis=1)
        so_far = max(so_far, log_ndtr(-largest.max()) + np.log(max(count * (count - 1), 2)))
        is_beaten = largest == largest.max()
        log_p_values[remaining[is_beaten]] = min(so_far, 0.0)
        remaining = remaining[~is_beaten]
    return log_p_values


@attrs.frozen(eq=False, slots=False)
class Pairs:
    """Every pair of a panel's forecasters. Paths are logs, of shape (forecaster, place).

    A forecaster is out of the set once its path has reached 1/α.
    """

    panel: Panel
    schedule: Schedule
    difference: ScoreDifference
    process: EProcess
    rule: DecisionRule

    @property
    def _count(self) -> int:
        return len(self.panel.names)

    def _against(
        self, i: int, others: Ints, compute: Computation, outputs: Sequence[Output]
    ) -> dict[str, Column]:
        """The results with forecaster `i` as the benchmark, and a series for each of `others`."""
        panel = self.panel

        def repeated(column: Array) -> Array:
            return np.broadcast_to(column[:, None], (len(column), len(others), *column.shape[1:]))

        arrays = {
            "outcomes": repeated(panel.outcomes),
            "condition": repeated(panel.condition),
            "benchmark": repeated(panel.forecasts[:, i]),
            "challenger": panel.forecasts[:, others],
        }
        if panel.weights is not None:
            arrays["weights"] = repeated(panel.weights)
        return ArrayTable(arrays, Layout(panel.kind, _ROLES), self.schedule).map(compute, outputs)

    def _benchmarks(self, count: int) -> Generator[int, None, None]:
        """The first `count` forecasters in turn, as one job that shows its progress."""
        count = count if self._count > 1 and self.schedule.n_settled else 0
        with (
            np.errstate(all="ignore"),
            loops.job(self.schedule.n * count * (self._count - 1)),
            progress.task("comparing each pair", count) as task,
        ):
            for i in range(count):
                task.begin()
                yield i

    @cached_property
    def exact_paths(self) -> Floats:
        """The adjusted evidence E* from the exact e-processes."""

        def path(data: Data) -> dict[str, Floats]:
            return {"path": self.process.log_path(data)[: self.schedule.n_settled]}

        evidence, everyone = (
            np.zeros((self.schedule.n_settled, self._count)),
            np.arange(self._count),
        )
        with closing(self._benchmarks(self._count)) as benchmarks:
            for i in benchmarks:
                paths = self._against(
                    i, everyone[everyone != i], path, [Output("path", per="place")]
                )
                evidence[:, i] = _log_mean(paths["path"])
        with np.errstate(all="ignore"):
            return adjusted(evidence).T

    def _sample(self, data: Data) -> ArraySample:
        rows = Tally.of(self.difference, data).sums
        return array_sample(rows, data, self.difference, strict=self.rule.approximate)

    @cached_property
    def sequence_paths(self) -> Floats:
        """The adjusted evidence E* from the asymptotic e-processes."""

        def paths(data: Data) -> dict[str, Floats]:
            samples = self._sample(data).samples_along_path()
            logs = np.concatenate([x.in_sequence().log_e_values() for x in samples], axis=-1)
            return dict(zip(_ROLES, logs.swapaxes(1, 2), strict=True))

        sums = np.full((self.schedule.n_settled, self._count), -np.inf)
        with closing(self._benchmarks(self._count - 1)) as benchmarks:
            for i in benchmarks:
                later = np.arange(i + 1, self._count)
                against = self._against(i, later, paths, [Output(x, per="place") for x in _ROLES])
                total = np.logaddexp.reduce(against["benchmark"], axis=1)
                sums[:, i] = np.logaddexp(sums[:, i], total)
                sums[:, later] = np.logaddexp(sums[:, later], against["challenger"])
        if self._count == 1:
            return np.zeros(sums.T.shape)
        return adjusted(sums - np.log(self._count - 1)).T

    def n_lasting(self, schedule: Schedule) -> Ints:
        """How many places of a path no later row can change, as an array of one entry."""
        known, has_pair = ~np.isnan(self.panel.outcomes), self.panel.offered().sum(axis=1) > 1
        return schedule.n_lasting_of(*(x[None, schedule.issue_order] for x in (known, has_pair)))

    @cached_property
    def _look(self) -> tuple[int, int, bool]:
        """The steps of the fixed-sample look, its place in the paths, and whether it counts."""
        entries = Entries.of(self.schedule)
        n_steps, is_final = steps_at_deadline(self.rule, entries, self.schedule, self.n_lasting)
        if not self.rule.splits_alpha or not is_final[0]:
            return n_steps, self.schedule.n_settled - 1, not self.rule.splits_alpha
        return n_steps, entries.place_of(n_steps), True

    @property
    def look_counts(self) -> bool:
        """False while a deadline has yet to be reached."""
        *_, counts = self._look
        return counts

    @cached_property
    def look_paths(self) -> Floats:
        """One over the p-values of the fixed-sample set from its look on, and 1 before that."""
        n_steps, place, _ = self._look

        def z_scores(data: Data) -> dict[str, Floats]:
            look = self._sample(data).look_after(n_steps)
            return dict(zip(_ROLES, look.z_scores()[..., 0], strict=True))

        z = np.zeros((self._count, self._count))
        with closing(self._benchmarks(self._count - 1)) as benchmarks:
            for i in benchmarks:
                later = np.arange(i + 1, self._count)
                against = self._against(i, later, z_scores, list(map(Output, _ROLES)))
                z[i, later], z[later, i] = against["benchmark"], against["challenger"]
        paths = np.zeros((self._count, self.schedule.n_settled))
        paths[:, place:] = -log_elimination_p_values(z)[:, None]
        return paths

    @property
    def deciding_paths(self) -> Floats:
        """The paths of the set that the rule chose."""
        if not self.rule.splits_alpha:
            return self.paths_of(self.rule.deciding[0])
        in_sequence: Floats = self.sequence_paths + np.log(1 - LOOK_SHARE)
        if not self.look_counts:
            return in_sequence
        return np.asarray(np.maximum(in_sequence, self.look_paths + np.log(LOOK_SHARE)))

    def paths_of(self, name: IntervalName) -> Floats:
        """The paths of the set that goes with one of the three intervals."""
        if name == "exact":
            return self.exact_paths
        return self.sequence_paths if name == "approximate" else self.look_paths
