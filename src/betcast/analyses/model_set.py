"""Which of many forecasters may be the best?"""

from collections.abc import Hashable
from contextlib import suppress
from functools import partial
from typing import Literal

import attrs
import numpy as np

from betcast.analyses.confidence import AGAINST_THE_CLUSTERS, APPROXIMATE, cluster_notes
from betcast.analyses.data_checks import doubts
from betcast.analyses.pairwise import Pairs
from betcast.confidence_sequences.observations import Entries
from betcast.core import checks
from betcast.core.columns import position
from betcast.core.errors import RowError, UnboundedError
from betcast.core.messages import Message, Wording
from betcast.core.text import quoted
from betcast.core.types import Column, Floats, Mask, Range, ScoreName, Transform
from betcast.diagnostics.base import emit_warnings, is_warning
from betcast.diagnostics.intervals import DEADLINE_WITHOUT_EFFECT, RECORDS_HAVE_GAPS
from betcast.hypotheses.dominance import ScoreDominance
from betcast.hypotheses.offers import refuse_impossible
from betcast.inputs.panel import Field, Panel
from betcast.processes.average import AverageProcess
from betcast.processes.base import EProcess
from betcast.processes.betting import BettingProcess
from betcast.results.calls import recorded
from betcast.results.decision import INTERVAL_NAMES, DecisionRule, IntervalName
from betcast.results.large_sample import held_back_note
from betcast.results.model_set import CLAIMS, ModelConfidenceSet
from betcast.results.timeline import Timeline
from betcast.scores.base import Score
from betcast.scores.difference import ScoreDifference
from betcast.scores.difference_bounds import class_losses
from betcast.stopping import first_true, reaches
from betcast.strategies.deadline import When
from betcast.timing.durations import Duration
from betcast.timing.keywords import Timing
from betcast.timing.schedule import Schedule


def _position(name: Hashable, row: int) -> Message:
    """Words such as " for 'new' at row 3", for an error about one forecaster's row."""
    return Message(" for {name}{position}", name=quoted(name), position=position((row,)))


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
        raise error.at(_position(panel.names[i], rows[error.index])) from None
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
    return _position(panel.names[column], row)


def _process(difference: ScoreDifference, null: str, rule: DecisionRule, count: int) -> EProcess:
    """The exact e-process of one pair among `count` forecasters."""
    score, ends, transform = difference.score, difference.outcome_range, difference.transform
    if null == "average":
        return AverageProcess(score, outcome_range=ends, transform=transform)
    process = BettingProcess(null=ScoreDominance(score, outcome_range=ends, transform=transform))
    if rule.deadline is None:
        return process
    # One pair's evidence is averaged over the other pairs, so it must aim that much higher.
    return process.with_deadline(rule.deadline, rule.alpha / max(count * (count - 1), 1))


def _members(
    pairs: Pairs, paths: Floats, alpha: float, apart: tuple[Hashable, ...], is_interim: bool
) -> tuple[Hashable, ...]:
    """Those whose paths stay below 1/α, either throughout or as far as later rows cannot matter."""
    stop = int(pairs.n_lasting(pairs.schedule)[0]) if is_interim else None
    is_out = first_true(reaches(paths[:, :stop], alpha)) >= 0
    each = zip(pairs.panel.names, is_out, strict=True)
    return tuple(name for name, out in each if not out and name not in apart)


def _of_held_back(schedule: Schedule, is_used: Mask) -> str | None:
    """A note on rows that the large-sample sets leave out behind an open one."""
    entries = Entries.of(schedule)
    entered, held_back = np.split(
        is_used[schedule.issue_order], [entries.edges[entries.n_steps[-1]]]
    )
    if not held_back.any():
        return None
    return held_back_note(int(held_back.sum()), int(entered.sum()))


def _three_sets(
    pairs: Pairs, null: str, apart: tuple[Hashable, ...]
) -> dict[IntervalName, tuple[Hashable, ...] | None]:
    sets: dict[IntervalName, tuple[Hashable, ...] | None] = dict.fromkeys(INTERVAL_NAMES)
    for name in INTERVAL_NAMES if null == "average" else INTERVAL_NAMES[:1]:
        with suppress(UnboundedError):
            paths, alpha = pairs.paths_of(name), pairs.rule.alpha_of(name)
            sets[name] = _members(pairs, paths, alpha, apart, is_interim=name != "fixed_sample")
    return sets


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
    cluster: Column = None,
    wait: Duration | None = None,
    independent: Duration | None = None,
    as_of: Column = None,
    weights: Column = None,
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
        score: As for `compare`, like `weights`, `outcome_range`, `transform` and `cluster`.
        alpha: That chance of error.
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
    rule, field = DecisionRule(alpha, approximate, deadline), Field.of(forecasts)
    alpha = rule.alpha
    is_average = checks.one_of("null", null, CLAIMS) == "average"
    difference = ScoreDifference.of(field.forecasts.kind, score, outcome_range, transform)
    if not is_average and (rule.approximate or cluster is not None):
        remedy = Wording("leave the null at that", "drop --null dominance")
        problem = "a large-sample set, and so a cluster, is about the average; {remedy}"
        raise ValueError(Message(problem, remedy=remedy))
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
    panel = Panel.of(outcomes, field, condition, timing.columns, weights)
    named = panel.names
    schedule = timing.schedule(len(panel.outcomes), panel.index, lambda: np.isnan(panel.outcomes))
    panel = attrs.evolve(panel, outcomes=schedule.without_hidden(panel.outcomes))
    pairs = Pairs(panel, schedule, difference, _process(difference, null, rule, len(named)), rule)
    with np.errstate(all="ignore"):
        means, counts = zip(
            *(_mean_loss(difference, panel, i) for i in range(len(named))), strict=True
        )
        try:
            paths = pairs.deciding_paths
        except UnboundedError:
            place = "" if panel.kind.is_real else _first_infinite(difference, panel)
            raise difference.unbounded(place) from None
    exits = dict(zip(named, first_true(reaches(paths, alpha)).tolist(), strict=True))
    rows = schedule.user_rows()
    used = panel.offered() & ~np.isnan(panel.outcomes)[:, None]
    shared = used[used.sum(axis=1) > 1].any(axis=0)
    apart = tuple(name for name, has in zip(named, shared, strict=True) if not has and shared.any())
    notes = panel.notes + schedule.notes
    if (used != used[:, :1]).any():
        notes += (RECORDS_HAVE_GAPS(),)
    notes += cluster_notes(schedule)
    if rule.deadline is not None and is_average and not rule.approximate:
        notes += (DEADLINE_WITHOUT_EFFECT(approximate=APPROXIMATE),)
    interim_members = _members(pairs, paths, alpha, apart, is_interim=not rule.is_one_look)
    if rule.splits_alpha and pairs.look_counts:  # a look at the deadline is final at once
        kept = _members(pairs, pairs.look_paths, rule.look_alpha, apart, is_interim=False)
        interim_members = tuple(name for name in interim_members if name in kept)
    held_back = _of_held_back(schedule, used.sum(axis=1) > 1) if is_average else None
    if rule.approximate:
        if held_back and is_warning(held_back) and len(interim_members) < len(named):
            notes += (held_back,)
    elif cluster is not None:
        exact, *clustered = _three_sets(pairs, null, apart).values()
        if set.intersection(*(set(x or ()) for x in clustered)) - set(exact or ()):
            notes += (AGAINST_THE_CLUSTERS,)
    columns = dict(zip(map(str, named), panel.forecasts.swapaxes(0, 1), strict=True))
    emit_warnings(notes := notes + doubts(panel.kind, panel.outcomes, columns))
    return ModelConfidenceSet(
        members=_members(pairs, paths, alpha, apart, is_interim=False),
        not_compared=apart,
        interim_members=interim_members,
        eliminated_at={name: int(rows[place]) for name, place in exits.items() if place >= 0},
        mean_score=dict(zip(named, means, strict=True)),
        n=dict(zip(named, counts, strict=True)),
        log_path=dict(zip(named, paths, strict=True)),
        timeline=Timeline.of(schedule),
        score=difference.score,
        measure=difference.describe(),
        null=null,
        alpha=alpha,
        notes=notes,
        rule=rule,
        held_back=held_back,
        find_sets=partial(_three_sets, pairs, null, apart),
    )
