"""Which of many forecasters may be the best?"""

from typing import Literal

import numpy as np

from betcast.analyses.doubts import doubts
from betcast.core import checks, loops, progress
from betcast.core.errors import RowError, UnboundedError
from betcast.core.notes import warn_of
from betcast.core.patience import Duration
from betcast.core.schedule import Schedule
from betcast.core.text import quoted
from betcast.core.types import Array, Column, Floats, Range, ScoreName, Transform
from betcast.hypotheses.dominance import ScoreDominance
from betcast.hypotheses.offers import refuse_impossible
from betcast.inputs.data import Data
from betcast.inputs.layout import Layout
from betcast.inputs.panel import Field, Panel
from betcast.inputs.table import ArrayTable, Output
from betcast.inputs.timing import Timing
from betcast.processes.average import AverageProcess
from betcast.processes.base import EProcess
from betcast.processes.betting import BettingProcess
from betcast.results.calls import recorded
from betcast.results.model_set import CLAIMS, ModelConfidenceSet
from betcast.results.timeline import Timeline
from betcast.scores.base import Score
from betcast.scores.difference import ScoreDifference
from betcast.scores.outlooks import class_losses
from betcast.stopping import first_true, reaches

_GAPS = (
    "Records have gaps: each pair is compared on the rows it shares, and the mean scores cover "
    "different rows."
)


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


def _evidence_against_each(process: EProcess, panel: Panel, schedule: Schedule) -> Floats:
    """log E_i, of shape (time, forecaster)."""
    n, count = panel.forecasts.shape[:2]
    layout = Layout(panel.kind, ("benchmark", "challenger"))

    def path(data: Data) -> dict[str, Floats]:
        return {"path": process.log_path(data)[: schedule.n_settled]}

    def repeated(column: Array) -> Array:
        return np.broadcast_to(column[:, None], (n, count - 1, *column.shape[1:]))

    def against(i: int) -> Floats:
        arrays = {
            "outcomes": repeated(panel.outcomes),
            "condition": repeated(panel.condition),
            "benchmark": repeated(panel.forecasts[:, i]),
            "challenger": np.delete(panel.forecasts, i, axis=1),
        }
        if panel.weights is not None:
            arrays["weights"] = repeated(panel.weights)
        paths = ArrayTable(arrays, layout, schedule).map(path, [Output("path", per="place")])
        return _log_mean(paths["path"])

    evidence = np.zeros((schedule.n_settled, count))
    with loops.job(n * count * (count - 1)), progress.task("comparing each pair", count) as task:
        for i in range(count if count > 1 and schedule.n_settled else 0):
            task.begin()
            evidence[:, i] = against(i)
    return evidence


def _mean_loss(difference: ScoreDifference, panel: Panel, i: int) -> tuple[float, int]:
    """The mean loss of forecaster `i` on its own rows, and their number."""
    kind, rows = panel.kind, np.flatnonzero(panel.offered()[:, i])
    if not len(rows):
        return 0.0, 0
    outcomes = panel.outcomes[rows]
    known = np.flatnonzero(~np.isnan(outcomes))
    try:
        refuse_impossible(outcomes, difference.outcome_range)
        forecast = difference.scored(kind.wrap(panel.forecasts[rows, i]))
        if not len(known):
            return 0.0, 0
        rows = rows[known]
        losses = difference.loss(forecast[known], kind.show_outcomes(outcomes[known]))
    except RowError as error:
        raise error.at(f" for {quoted(panel.names[i])} at row {rows[error.index]}") from None
    weights = None if panel.weights is None else panel.weights[rows]
    return float(np.average(losses, weights=weights)), len(known)


def _first_infinite(difference: ScoreDifference, panel: Panel) -> str:
    """Words for the first forecast of an event or class whose loss can be infinite."""
    offered, kind = panel.offered(), panel.kind
    forecasts = kind.wrap(panel.forecasts[offered])
    if kind.own_axes:
        worst = class_losses(difference.score, forecasts).max(axis=1)
    else:
        worst = np.maximum(
            *(difference.loss(forecasts, np.full(len(forecasts), y)) for y in (0.0, 1.0))
        )
    row, column = np.argwhere(offered)[np.argmax(~np.isfinite(worst))]
    return f" for {quoted(panel.names[column])} at row {row}"


def _without_approximation(message: str) -> str:
    return message.partition("; or approximate")[0]


@recorded
def model_confidence_set(
    *,
    outcomes: Column,
    forecasts: Column,
    score: Score | ScoreName | None = None,
    lag: int = 1,
    alpha: float = 0.1,
    null: Literal["average", "dominance"] = "average",
    condition: Column = None,
    steps: Column = None,
    issued: Column = None,
    resolved: Column = None,
    event: Column = None,
    wait: Duration | None = None,
    independent: Duration | None = None,
    as_of: Column = None,
    weights: Column = None,
    outcome_range: Range | None = None,
    transform: Transform | None = None,
) -> ModelConfidenceSet:
    """The sequential model confidence set (Arnold, Gavrilopoulos, Schulz & Ziegel).

    With probability at least 1 − α, no forecaster that is at least as good as every other is
    ever eliminated. Each pair is compared on the rows where both have a forecast, so with gaps
    "at least as good" speaks of those rows. The other data keywords are those of `EProcess.run`.

    Args:
        forecasts: A data frame, or a mapping from names to forecasts of one kind.
        score: As for `compare`, like `weights`, `outcome_range` and `transform`.
        alpha: That chance of error.
        null: What "at least as good" means: "average" (on average, up to every point in time)
            or "dominance" (in every situation).

    Examples:
        >>> forecasts = {"low": 0.2, "right": 0.75}
        >>> model_confidence_set(outcomes=[1, 1, 0, 1] * 30, forecasts=forecasts).members
        ('right',)
    """
    alpha, field = checks.level(alpha), Field.of(forecasts)
    is_average = checks.one_of("null", null, CLAIMS) == "average"
    difference = ScoreDifference.of(field.forecasts.kind, score, outcome_range, transform)
    if difference.why_untestable:
        raise UnboundedError(_without_approximation(difference.why_untestable))
    timing = Timing(
        lag=lag,
        steps=steps,
        issued=issued,
        resolved=resolved,
        event=event,
        wait=wait,
        independent=independent,
        as_of=as_of,
    )
    panel = Panel.of(outcomes, field, condition, timing.columns, weights)
    named, schedule = panel.names, timing.schedule(len(panel.outcomes), panel.index)
    if schedule.hidden is not None:
        hidden = np.arange(schedule.n)[schedule.issue_order][schedule.hidden]
        panel.outcomes[hidden] = np.nan
    score, ends = difference.score, difference.outcome_range
    process: EProcess = AverageProcess(score, outcome_range=ends, transform=transform)
    if not is_average:
        dominance = ScoreDominance(score, outcome_range=ends, transform=transform)
        process = BettingProcess(null=dominance)
    with np.errstate(all="ignore"):
        means, counts = zip(
            *(_mean_loss(difference, panel, i) for i in range(len(named))), strict=True
        )
        try:
            paths = adjusted(_evidence_against_each(process, panel, schedule)).T
        except UnboundedError:
            place = "" if panel.kind.is_real else _first_infinite(difference, panel)
            raise UnboundedError(_without_approximation(str(difference.unbounded(place)))) from None
    exits = dict(zip(named, first_true(reaches(paths, alpha)).tolist(), strict=True))
    rows = schedule.user_rows()
    known, offered = ~np.isnan(panel.outcomes), panel.offered()
    has_pair = offered.sum(axis=1) > 1
    (lasting,) = schedule.n_lasting_of(*(x[None, schedule.issue_order] for x in (known, has_pair)))
    used = offered & known[:, None]
    shared = used[used.sum(axis=1) > 1].any(axis=0)
    apart = tuple(name for name, has in zip(named, shared, strict=True) if not has and shared.any())
    notes = panel.notes + schedule.notes + (_GAPS,) * bool((used != used[:, :1]).any())
    columns = dict(zip(map(str, named), panel.forecasts.swapaxes(0, 1), strict=True))
    warn_of(notes := notes + doubts(panel.kind, panel.outcomes, columns))
    return ModelConfidenceSet(
        members=tuple(name for name, place in exits.items() if place < 0 and name not in apart),
        not_compared=apart,
        interim_members=tuple(
            x for x, at in exits.items() if not 0 <= at < lasting and x not in apart
        ),
        eliminated_at={name: int(rows[place]) for name, place in exits.items() if place >= 0},
        mean_score=dict(zip(named, means, strict=True)),
        n=dict(zip(named, counts, strict=True)),
        log_path=dict(zip(named, paths, strict=True)),
        timeline=Timeline.of(schedule),
        score=score,
        measure=difference.describe(),
        null=null,
        alpha=alpha,
        notes=notes,
    )
