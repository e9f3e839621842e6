"""Which of many forecasters may be the best?"""

from collections.abc import Hashable, Mapping
from typing import Any

import attrs
import numpy as np
from scipy.special import logsumexp

from betcast._analyses.comparison import mean_losses
from betcast._base import checks
from betcast._base.data import Data
from betcast._base.panel import Panel
from betcast._base.schedule import Schedule, schedule_of
from betcast._base.table import ArrayTable, Output, path_times
from betcast._base.text import printable, quoted
from betcast._base.types import Column, Floats, Ints
from betcast._parts.nulls import ScoreDominance
from betcast._parts.scores import Score, as_score, losses_if
from betcast._parts.stopping import first_true, reaches
from betcast._processes.average import AverageProcess
from betcast._processes.factors import InfiniteScoreError
from betcast._processes.pipeline import BettingProcess
from betcast._processes.process import EProcess

_CLAIMS = {
    "average": "at least as good as every other on average, up to every point in time",
    "dominance": "at least as good as every other in every situation",
}


@attrs.frozen(eq=False, kw_only=True)
class ModelConfidenceSet:
    """The forecasters that have not been shown to be beaten. Print it for a table.

    Attributes:
        members: Those still in, in the order given. There may be none.
        eliminated_at: For each of the others, the row at whose outcome it went out.
        mean_score: For each forecaster, its mean loss on its own rows; 0 if it has none.
        n: For each forecaster, how many rows that is.
        log_path: For each forecaster, the log of its adjusted evidence E* per row, in order of
            settlement.
        rows: Per place in a path, the row of the data.
        times: Per place in a path, its time or index label, if the data had any.
        score: The score.
        null: "average" or "dominance".
        alpha: The chance, at most, of ever eliminating a forecaster for whom the null holds.
    """

    members: tuple[Hashable, ...]
    eliminated_at: Mapping[Hashable, int]
    mean_score: Mapping[Hashable, float]
    n: Mapping[Hashable, int]
    log_path: Mapping[Hashable, Floats] = attrs.field(repr=False)
    rows: Ints = attrs.field(repr=False)
    times: Any = attrs.field(repr=False)
    score: Score
    null: str
    alpha: float

    def _report(self, moments: Mapping[Hashable, str]) -> str:
        table = [("forecaster", f"mean {self.score._words}", "rows", "status")]
        for name in sorted(self.n, key=lambda name: (not self.n[name], self.mean_score[name])):
            mean = f"{self.mean_score[name]:.6g}" if self.n[name] else "-"
            status = f"out at {moments[name]}" if name in moments else "in"
            table.append((printable(name), mean, f"{self.n[name]:,}", status))
        a, b, c = (max(len(line[i]) for line in table) for i in range(3))
        lines = [f"{w:<{a}}  {x:>{b}}  {y:>{c}}  {z}" for w, x, y, z in table]
        lines.append(
            f"In: not refuted, at level {self.alpha:g}, that it is {_CLAIMS[self.null]}. "
            "That is no proof that it is best."
        )
        if len(set(self.n.values())) > 1:
            lines.append(
                "Records have gaps: each pair is compared on the rows it shares, and the mean "
                "scores cover different rows."
            )
        return "\n".join(lines)

    def __str__(self) -> str:
        return self._report({name: f"row {row}" for name, row in self.eliminated_at.items()})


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


def _evidence_against_each(
    process: EProcess, outcomes: Floats, condition: Any, forecasts: Floats, schedule: Schedule
) -> Floats:
    """log E_i, of shape (time, forecaster)."""
    n, count = forecasts.shape

    def path(data: Data) -> dict[str, Floats]:
        return {"path": process.log_path(data)[: schedule.n_settled]}

    def repeated(column: Any) -> Any:
        return np.broadcast_to(column[:, None], (n, count - 1))

    evidence = np.zeros((schedule.n_settled, count))
    for i in range(count if count > 1 and schedule.n_settled else 0):
        arrays = {
            "outcomes": repeated(outcomes),
            "condition": repeated(condition),
            "benchmark": repeated(forecasts[:, i]),
            "challenger": np.delete(forecasts, i, axis=1),
        }
        table = ArrayTable(arrays, (), schedule, repeats=count)
        paths = table.map(path, [Output("path", per_row=True)])["path"]
        evidence[:, i] = logsumexp(paths, axis=1) - np.log(count - 1)
    return evidence


def model_confidence_set(
    *,
    outcomes: Column,
    forecasts: Mapping[Any, Column] | Any,
    score: Score | str = "brier",
    lag: int = 1,
    alpha: float = 0.1,
    null: str = "average",
    condition: Column = None,
    steps: Column = None,
    issued: Column = None,
    resolved: Column = None,
) -> ModelConfidenceSet:
    """The sequential model confidence set (Arnold, Gavrilopoulos, Schulz & Ziegel).

    With probability at least 1 − α, no forecaster that is at least as good as every other is
    ever eliminated. Each pair is compared on the rows where both have a forecast, so with gaps
    "at least as good" speaks of those rows. The other data keywords are those of `EProcess.run`.

    Args:
        forecasts: A data frame, or a mapping from names to columns of probabilities.
        score: A `Score`, or "brier", "log" or "spherical".
        alpha: That chance of error.
        null: What "at least as good" means: "average" (on average, up to every point in time)
            or "dominance" (in every situation).

    Examples:
        >>> forecasts = {"low": 0.2, "right": 0.75}
        >>> model_confidence_set(outcomes=[1, 1, 0, 1] * 30, forecasts=forecasts).members
        ('right',)
    """
    score, alpha = as_score(score), checks.level(alpha)
    is_average = checks.one_of("null", null, _CLAIMS) == "average"
    timing = {"steps": steps, "issued": issued, "resolved": resolved}
    panel = Panel.of(outcomes, forecasts, condition, timing)
    named, y, table, wanted = panel.names, panel.outcomes, panel.forecasts, panel.condition
    schedule = schedule_of(len(y), lag, **timing)
    offered = wanted[:, None] & ~np.isnan(table)
    usable = offered & ~np.isnan(y)[:, None]
    process = AverageProcess(score) if is_average else BettingProcess(null=ScoreDominance(score))
    with np.errstate(all="ignore"):
        try:
            paths = adjusted(_evidence_against_each(process, y, wanted, table, schedule)).T
        except InfiniteScoreError:
            filled = np.where(offered, table, 0.5).ravel()
            finite = np.isfinite(losses_if(score, filled, 0) + losses_if(score, filled, 1))
            row, column = divmod(int(np.argmin(finite)), len(named))
            raise InfiniteScoreError.of(
                score, f" for {quoted(named[column])} at row {row}"
            ) from None
        means = mean_losses(score, table, np.broadcast_to(y[:, None], table.shape), usable)
    exits = dict(zip(named, first_true(reaches(paths, alpha)).tolist(), strict=True))
    rows = schedule.user_rows()
    return ModelConfidenceSet(
        members=tuple(name for name, place in exits.items() if place < 0),
        eliminated_at={name: int(rows[place]) for name, place in exits.items() if place >= 0},
        mean_score=dict(zip(named, means.tolist(), strict=True)),
        n=dict(zip(named, usable.sum(axis=0).tolist(), strict=True)),
        log_path=dict(zip(named, paths, strict=True)),
        rows=rows,
        times=path_times(schedule, panel.index),
        score=score,
        null=null,
        alpha=alpha,
    )
