"""The model confidence set: those of many forecasters that may be the best."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np

from betcast.analyses.confidence import APPROXIMATE, CLUSTERS_DISAGREE, cluster_notes
from betcast.analyses.data_checks import Series, check_data
from betcast.analyses.pairwise import Pairs
from betcast.core import checks, columns
from betcast.core.errors import RowError, UnboundedError
from betcast.core.messages import InputError, Message, Row, Wording
from betcast.core.types import Floats, Frame, Ints, Labels, Numbers, Range, ScoreName, Transform
from betcast.diagnostics.base import emit_warnings, is_warning
from betcast.diagnostics.intervals import DEADLINE_WITHOUT_EFFECT, RECORDS_HAVE_GAPS
from betcast.forecasts.base import ForecastLike
from betcast.hypotheses.checked import refuse_impossible
from betcast.hypotheses.dominance import ScoreDominance
from betcast.inputs.forecasters import CheckedForecasters, NamedForecasters
from betcast.processes.average import AverageProcess
from betcast.processes.base import EProcess
from betcast.processes.betting import BettingProcess
from betcast.results.calls import recorded
from betcast.results.decision import DecisionRule
from betcast.results.model_set import CLAIMS, ModelConfidenceSet
from betcast.results.timeline import Timeline
from betcast.scores.base import Score
from betcast.scores.difference import ScoreDifference
from betcast.stopping import first_true, reaches
from betcast.strategies.deadline import When
from betcast.timing.durations import Duration
from betcast.timing.keywords import DEFAULT_LAG, Timing


def _position(name: Hashable, row: int) -> Message:
    """Words such as " for 'new' at row 3", for an error about one forecaster's row."""
    return Message(" for {name!r} at {row}", name=name, row=Row(int(row)))


def _losses(difference: ScoreDifference, panel: CheckedForecasters, i: int) -> tuple[Ints, Floats]:
    """The rows on which forecaster `i` has a loss, and those losses."""
    kind = panel.kind
    rows = np.flatnonzero(panel.condition & kind.present(panel.forecasts[:, i]))
    if not len(rows):
        return rows, np.empty(0)
    outcomes = panel.outcomes[rows]
    known = np.flatnonzero(~np.isnan(outcomes))
    try:
        refuse_impossible(outcomes, difference.outcome_range)
        forecast = difference.scored(kind.wrap(panel.forecasts[rows, i]))
        if not len(known):
            return known, np.empty(0)
        rows = rows[known]
        losses = difference.loss(forecast[known], kind.show_outcomes(outcomes[known]))
    except RowError as error:
        raise error.at(_position(panel.names[i], rows[error.index])) from None
    return rows, losses


def _mean_loss(difference: ScoreDifference, panel: CheckedForecasters, i: int) -> tuple[float, int]:
    """The mean loss of forecaster `i` on its own rows, and their number."""
    rows, losses = _losses(difference, panel, i)
    weights = None if panel.weights is None else panel.weights[rows]
    return float(np.average(losses, weights=weights)) if len(rows) else 0.0, len(rows)


def _check_data(pairs: Pairs, means: Sequence[tuple[float, int]]) -> tuple[str, ...]:
    """Check the data, with the pairs of the best forecaster among those with a long record."""
    panel, difference = pairs.panel, pairs.difference
    most = max(count for _, count in means)
    best = int(np.argmin([mean if 2 * count >= most else np.inf for mean, count in means]))
    names = list(map(str, panel.names))
    forecasts = dict(zip(names, panel.forecasts.swapaxes(0, 1), strict=True))

    def losses(i: int) -> Floats:
        rows, values = _losses(difference, panel, i)
        return columns.spread(values, rows, len(panel.outcomes), np.nan)

    def differences() -> Iterator[Floats]:
        least = losses(best)
        return (losses(i) - least for i in range(len(names)) if i != best)

    level = getattr(difference.score, "level", None)
    series = Series(panel.kind, pairs.schedule, panel.outcomes, forecasts, panel.condition, level)
    with np.errstate(all="ignore"):
        return check_data(series, differences(), names[best])


def _first_infinite(difference: ScoreDifference, panel: CheckedForecasters) -> str:
    """Words for the first forecast of an event or class whose loss can be infinite."""
    offered, kind = panel.offered(), panel.kind
    forecasts = kind.wrap(panel.forecasts[offered])
    outcomes = kind.show_outcomes(kind.read_outcomes("outcomes", kind.possible_outcomes()))
    losses = [difference.loss(forecasts, np.full(len(forecasts), y)) for y in outcomes]
    row, column = np.argwhere(offered)[np.argmin(np.isfinite(losses).all(axis=0))]
    return _position(panel.names[column], row)


def _process(difference: ScoreDifference, null: str, rule: DecisionRule, count: int) -> EProcess:
    """The exact e-process of one pair among `count` forecasters."""
    score, bounds, transform = difference.score, difference.outcome_range, difference.transform
    if null == "average":
        return AverageProcess(score, outcome_range=bounds, transform=transform)
    process = BettingProcess(null=ScoreDominance(score, outcome_range=bounds, transform=transform))
    if rule.deadline is None:
        return process
    # One pair's evidence is averaged over the other pairs, so it must aim that much higher.
    return process.with_deadline(rule.deadline, rule.alpha / max(count * (count - 1), 1))


@recorded
def model_confidence_set(
    *,
    outcomes: Labels,
    forecasts: Mapping[Any, ForecastLike] | Frame,
    score: Score | ScoreName | None = None,
    lag: int = DEFAULT_LAG,
    alpha: float = 0.1,
    null: Literal["average", "dominance"] = "average",
    condition: Numbers | None = None,
    steps: Labels | None = None,
    issued: Labels | None = None,
    resolved: Labels | None = None,
    event: Labels | None = None,
    cluster: Labels | None = None,
    wait: Duration | None = None,
    independent: Duration | None = None,
    as_of: Labels | None = None,
    weights: Numbers | None = None,
    outcome_range: Range | None = None,
    transform: Transform | None = None,
    approximate: bool = False,
    deadline: When | None = None,
) -> ModelConfidenceSet:
    """The sequential model confidence set (Arnold, Gavrilopoulos, Schulz & Ziegel).

    With probability at least 1 − α, no forecaster that is at least as good as every other is
    ever eliminated. Each pair is compared on the rows where both have a forecast, so with gaps
    "at least as good" speaks of those rows. The other data keywords are those of `EProcess.run`.

    Args:
        forecasts: A data frame, or a mapping from names to forecasts of one kind.
        score: As for `compare`. So are `weights`, `outcome_range`, `transform` and `cluster`.
        alpha: The chance that such a forecaster is ever eliminated.
        null: What "at least as good" means: "average" (on average, up to every point in time)
            or "dominance" (in every situation).
        approximate: Go by the large-sample intervals, which need fewer rows and no bound. The set
            then has its coverage in large samples only.
        deadline: As for `compare`. With `approximate`, "end" gives the fixed-sample set of Hansen,
            Lunde & Nason, for one look at a finished data set. Under dominance, the test of each
            pair aims at the deadline.

    Examples:
        >>> forecasts = {"low": 0.2, "right": 0.75}
        >>> model_confidence_set(outcomes=[1, 1, 0, 1] * 30, forecasts=forecasts).members
        ('right',)
    """
    rule, field = (
        DecisionRule(alpha, approximate, deadline),
        NamedForecasters.from_columns(forecasts),
    )
    is_average = checks.one_of("null", null, CLAIMS) == "average"
    difference = ScoreDifference.from_options(field.forecasts.kind, score, outcome_range, transform)
    if not is_average and (rule.approximate or cluster is not None):
        remedy = Wording("leave the null at that", "drop --null dominance")
        problem = "a large-sample set, and so a cluster, is about the average; {remedy}"
        raise InputError(problem, remedy=remedy)
    if difference.why_untestable and not rule.approximate:
        raise UnboundedError(difference.why_untestable)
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
    panel = CheckedForecasters.from_arguments(outcomes, field, condition, timing, weights)
    names, schedule = panel.names, panel.schedule
    pairs = Pairs(panel, schedule, difference, _process(difference, null, rule, len(names)), rule)
    with np.errstate(all="ignore"):
        losses = {name: _mean_loss(difference, panel, i) for i, name in enumerate(names)}
        try:
            paths = pairs.deciding_paths
        except UnboundedError:
            place = "" if panel.kind.is_real else _first_infinite(difference, panel)
            raise difference.unbounded(place) from None
    exits = zip(names, first_true(reaches(paths, rule.alpha)), strict=True)
    rows = schedule.user_rows()
    notes = panel.notes + schedule.notes
    if (pairs.is_used != pairs.is_used[:, :1]).any():
        notes += (RECORDS_HAVE_GAPS(),)
    notes += cluster_notes(schedule)
    if rule.deadline is not None and is_average and not rule.approximate:
        notes += (DEADLINE_WITHOUT_EFFECT(approximate=APPROXIMATE),)
    interim_members = pairs.members(paths, rule.alpha, is_interim=not rule.is_one_look)
    if pairs.has_reached_deadline:  # a look at the deadline is final at once
        kept = pairs.members(pairs.look_paths, rule.look_alpha, is_interim=False)
        interim_members = tuple(name for name in interim_members if name in kept)
    held_back = pairs.held_back() if is_average else None
    if rule.approximate:
        if held_back and is_warning(held_back) and len(interim_members) < len(names):
            notes += (held_back,)
    elif cluster is not None:
        exact, sequence, look = (set(members or ()) for members in pairs.sets(is_average).values())
        if (sequence & look) - exact:
            notes += (CLUSTERS_DISAGREE,)
    emit_warnings(notes := notes + _check_data(pairs, list(losses.values())))
    return ModelConfidenceSet(
        members=pairs.members(paths, rule.alpha, is_interim=False),
        not_compared=pairs.not_compared,
        interim_members=interim_members,
        eliminated_at={name: int(rows[place]) for name, place in exits if place >= 0},
        mean_score={name: mean for name, (mean, _) in losses.items()},
        n={name: count for name, (_, count) in losses.items()},
        log_path=dict(zip(names, paths, strict=True)),
        timeline=Timeline.from_schedule(schedule),
        score=difference.score,
        measure=difference.describe(),
        null=null,
        alpha=rule.alpha,
        notes=notes,
        rule=rule,
        held_back=held_back,
        find_sets=partial(pairs.sets, is_average),
    )
