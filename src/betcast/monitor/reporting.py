"""A monitor's figures as the results that the array calls give."""

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import cast

import attrs
import numpy as np

from betcast.confidence_sequences.factors import Interval
from betcast.core.messages import as_message
from betcast.core.types import Floats
from betcast.diagnostics import engine as notes
from betcast.forecasts.base import Kind
from betcast.forecasts.binary import YES_NO
from betcast.hypotheses.dominance import ScoreDominance
from betcast.inputs.keywords import forecaster_names
from betcast.monitor.large_sample import KnownIntervals, large_sample
from betcast.monitor.live import LiveRun, P
from betcast.monitor.record import Point
from betcast.results.comparison import Comparison, open_rows_note
from betcast.results.decision import Decision, IntervalName, Projection, decided
from betcast.results.evidence import Evidence, rejects
from betcast.results.large_sample import LargeSample
from betcast.results.scored import Scored
from betcast.results.sequence import FIELDS, ConfidenceSequence
from betcast.results.timeline import Timeline
from betcast.scores.difference import ScoreDifference
from betcast.strategies.deadline import Deadline, note_on
from betcast.timing.schedule import Schedule
from betcast.timing.times import AWARE, NUMBERS
from betcast.timing.wait_policy import WaitPolicy


@attrs.frozen(eq=False)
class _Bounds:
    points: Mapping[str, Floats]
    now: Interval
    projection: Projection
    n_rows: int

    def paths(self) -> Mapping[str, Floats]:
        return {name: self.points[name] for name in FIELDS}

    def interim(self) -> Interval:
        return self.now


class Reporting(LiveRun[P]):
    """What a `Monitor` says of itself."""

    @property
    def alpha(self) -> float:
        """The level of `decision` and `rejected`."""
        return self._state.question.alpha or self.process.chosen_alpha

    @property
    def rejected(self) -> bool:
        """Whether the evidence has ever reached 1/α."""
        return rejects(self.p_value, self.alpha)

    @property
    def decision(self) -> Decision:
        """That of `result()`: who is better on average so far."""
        self._catch_up()
        if self._compares and self._state.question.approximate:
            return self._large_sample().decision(self._state.question.margin)
        if self._state.average.infinite or not self._compares:
            return self.result().decision
        now = self.average(self.alpha)
        return cast(Decision, str(decided(self._state.question.margin, now.lower, now.upper)))

    @property
    def intervals(self) -> dict[IntervalName, Interval | None]:
        """The three intervals of `result()`."""
        return self.result().intervals

    @property
    def decisions(self) -> dict[IntervalName, Decision]:
        """What each of the `intervals` would decide."""
        return self.result().decisions

    @property
    def answer(self) -> str:
        """The answer of `result()`, in plain words."""
        return self.result().answer

    @property
    def notes(self) -> tuple[str, ...]:
        """What has been assumed and left out, and any doubts."""
        state, board = self._state, self._state.board
        patience = state.clock.patience if state.clock else WaitPolicy()
        found = [] if patience.independent is None else [patience.assumption]
        now = None
        if state.clock and state.clock.now is not None and state.clock.kind_of_times != NUMBERS:
            now = state.clock.as_times([state.clock.now])
        rules = (bettor.rule for bettor in self._setup.bettors)
        found += [note_on(x, state.n_outcomes, now) for x in rules if isinstance(x, Deadline)]
        if n_open := len(state.open):
            found.append(open_rows_note(n_open))
        if state.clock is not None and (n_held := len(state.clock.held)):
            found.append(notes.ROWS_AWAITING_PERIOD(count=n_held))
        if board.n_lost:
            found.append(notes.ROWS_LOST_AFTER_WAIT(count=board.n_lost))
        if board.n_void:
            found.append(notes.VOIDED_ROWS(count=board.n_void))
        if board.since:
            found.append(notes.MEAN_SCORES_BEGIN_AT_LOAD(count=board.since))
        if since := state.average.sample.since:
            found.append(notes.INTERVALS_BEGIN_AT_LOAD(count=since))
        if state.question.approximate and self._compares:
            found += self._large_sample().notes(state.question.margin)
        return (*found, *(notes.SAVED_WARNING(text=text) for text in state.doubts))

    def _large_sample(self) -> LargeSample:
        self._catch_up()
        return large_sample(self._state, self._rule(self.alpha))

    def _paths(self) -> tuple[dict[str, Floats], Timeline]:
        """The points of any history, and the present."""
        state, history = self._state, self._state.board.history
        points = [x for x in (history.points if history else ()) if x.n_outcomes < state.n_outcomes]
        points += [self._point()] if state.n_outcomes else []
        table = np.array(points).reshape(-1, len(Point._fields))
        paths, clock = dict(zip(Point._fields, table.T, strict=True)), state.clock
        times = zone = None
        if clock is not None and not np.isnan(paths["time"]).any():
            times = clock.as_times(paths["time"])
            zone = "UTC" if clock.kind_of_times == AWARE else None
        counts = paths["n_outcomes"].astype(np.int64)
        return paths, Timeline(Schedule(len(points), 1), times, zone, counts).paced()

    @property
    def evidence(self) -> Evidence:
        """The figures now, for any null. Its paths are the points of the `history`, and now."""
        return self._evidence(*self._paths())

    def _evidence(self, paths: Mapping[str, Floats], timeline: Timeline) -> Evidence:
        null = self.process.null
        names = forecaster_names(dict.fromkeys(null.roles), self._state.question.names)
        hypothesis, conclusion = null.describe(*names)
        return Evidence(
            e_value=self.e_value,
            log_e_value=self.log_e_value,
            p_value=self.p_value,
            interim_p_value=self.p_value,
            interim_e_value=self.e_value,
            stopped_at=self.stopped_at,
            n_bets=self.n_bets,
            alpha=self.alpha,
            log_path=paths["log_value"],
            log_settled_path=paths["log_settled_value"],
            timeline=timeline,
            hypothesis=hypothesis,
            conclusion=conclusion,
            names=names,
            notes=self.notes,
        )

    @property
    def _difference(self) -> ScoreDifference | None:
        """What it compares; before the first forecast, what it would for yes/no ones."""
        null, kind = self.process.null, self._kind
        found = self._setup.estimand
        if self._state.kind is None:
            with suppress(ValueError):  # its score is for another kind
                found = null.estimand(kind or YES_NO)
        return found if isinstance(found, ScoreDifference) else None

    def result(self) -> Comparison:
        """What `compare` gives for the same events. Later events do not change it.

        Raises:
            ValueError: If the null compares no scores. `evidence` serves any.
        """
        if not self._compares:
            name = type(self.process.null).__name__
            raise ValueError(f"{name} compares no scores; go by evidence and rejected")
        self._catch_up()
        state, board, (paths, timeline) = self._state, self._state.board, self._paths()
        difference = self._difference
        evidence, rule, large = (
            self._evidence(paths, timeline),
            self._rule(self.alpha),
            self._large_sample(),
        )
        score, measure = (
            (difference.score, difference.describe()) if difference else (None, "score")
        )

        def sequence(bounds: _Bounds, approximate: bool) -> ConfidenceSequence:
            return ConfidenceSequence(
                final=bounds.now,
                alpha=rule.sequence_alpha if approximate else rule.alpha,
                margin=state.question.margin,
                approximate=approximate,
                score=score,
                measure=measure,
                names=evidence.names,
                notes=evidence.notes,
                timeline=timeline,
                bounds=bounds,
            )

        exact = unbounded = None
        if self._setup.estimand is not None and state.average.infinite:
            unbounded = as_message(self._setup.estimand.unbounded(" on some rows"))
        else:
            with np.errstate(all="ignore"):
                standing = state.average.standing()
                now = Interval(*standing.interval(rule.alpha).ravel().tolist())
            projection = partial(standing.interval, rule.alpha)
            exact = sequence(_Bounds(paths, now, projection, state.average.count), False)
        average, unavailable = exact, unbounded
        if rule.approximate:
            assert large.details is not None
            n_rows = large.details.n_interim_rows
            bounds = _Bounds(paths, large.final, large.sequence_projection, n_rows)
            average, unavailable = sequence(bounds, True), None
        return Comparison(
            evidence=evidence,
            test_unavailable=unbounded if not self.n_bets and self._has_no_range else None,
            average=average,
            average_unavailable=unavailable,
            n=board.n,
            n_open=len(state.open),
            mean_score={
                "benchmark": board.benchmark / max(board.n, 1),
                "challenger": board.challenger / max(board.n, 1),
            },
            names=evidence.names,
            score=score,
            measure=measure,
            alpha=self.alpha,
            margin=state.question.margin,
            notes=evidence.notes,
            scored=partial(_latest, state.kind, board.history.rows if board.history else {}),
            call="betcast.Monitor.load(...).result()",
            rule=rule,
            exact=exact,
            large_sample=KnownIntervals(large),
        )

    @property
    def _has_no_range(self) -> bool:
        difference = self._difference
        return difference is not None and difference.outcome_range == (-math.inf, math.inf)

    @property
    def _compares(self) -> bool:
        return isinstance(self.process.null, ScoreDominance) or self._difference is not None


def _latest(kind: Kind | None, rows: Mapping[str, Floats]) -> Scored | None:
    if kind is None or not rows:
        return None
    forecasts = tuple(rows[role] for role in ("benchmark", "challenger") if role in rows)
    return Scored(
        kind=kind, forecasts=forecasts, outcomes=rows["outcome"], differences=rows["difference"]
    )
