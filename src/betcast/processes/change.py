"""Detects that a null has stopped holding, however long it had held before."""

import math
import os
from collections.abc import Hashable, Mapping
from functools import partial
from typing import Self

import attrs
import numpy as np

from betcast.core import checks
from betcast.core.text import counted, from_log
from betcast.core.types import Array, Column, Floats, Labels
from betcast.diagnostics.base import emit_warnings, labelled_notes
from betcast.engine.bettors import adapt
from betcast.forecasts.aligned import AlignedForecasts
from betcast.hypotheses.calibration.nulls import UniformPIT, check_tied_pit_values
from betcast.inputs.checked import ArrayInputs, Output
from betcast.inputs.data import Data
from betcast.inputs.keywords import check_inputs, forecaster_names, forecasts_by_role
from betcast.mergers.pooled import PooledBankroll, RestartingBankroll, as_window
from betcast.monitor.alarm import DRIFTS, Alarm, log_growth, steepest
from betcast.monitor.base import BaseMonitor
from betcast.monitor.state import ResultOptions
from betcast.monitor.timekeeper import Timekeeper
from betcast.persistence import fingerprints, saving
from betcast.processes.betting import BettingProcess
from betcast.report.content import Line, Panel
from betcast.results import charts
from betcast.results.base import Document, WithPaths, many_series_repr, note_keys
from betcast.results.timeline import Timeline
from betcast.stopping import ROUNDING, first_true
from betcast.timing.durations import Duration
from betcast.timing.keywords import Timing
from betcast.timing.wait_policy import WaitPolicy

_OUTPUTS = (Output("alarm_at", int), Output("change_at", int), Output("log_path", per="place"))


@attrs.frozen(eq=False, kw_only=True, repr=False)
class Detection(WithPaths):
    """The result of a `ChangeDetector`. It is no test: in time, it alarms even without a change.

    For many series, `alarm_at` and `change_at` are arrays, with −1 where there was no alarm.

    Attributes:
        alarm_at: The row whose outcome set off the alarm, or None.
        change_at: An estimate of the row at which the change began, or None. It has no guarantee.
        log_path: The log of the detector's statistic, in order of settlement. It is no e-value.
        run_length: The statistic's threshold, and the least mean number of steps to a false alarm.
        hypothesis: What is watched, in words.
        notes: What was done to the data, and any warnings about it.
    """

    alarm_at: int | None
    change_at: int | None
    log_path: Floats
    timeline: Timeline
    run_length: float
    hypothesis: str
    notes: tuple[str, ...]

    def _moment(self, row: int) -> str:
        place = int(np.argmax(self.rows == row))
        return f"row {row}" + ("" if self.times is None else f" ({self.times[place]})")

    def lines(self) -> list[Line]:
        if np.ndim(self.log_path) > 1:
            count = int(np.sum(np.asarray(self.alarm_at) >= 0))
            alarm = f"In {count:,} of {np.size(np.asarray(self.alarm_at)):,} series."
        elif self.alarm_at is None or self.change_at is None or self.alarm_at < 0:
            alarm = f"None in {counted(len(self.rows), 'row')}."
        else:
            at, near = self._moment(int(self.alarm_at)), self._moment(int(self.change_at))
            alarm = f"At {at}. The change may have begun near {near}."
        meaning = (
            f"Without a change, alarms take {self.run_length:,.10g} steps or more on average. "
            "This is no significance test."
        )
        lines = [("Watching", f"that {self.hypothesis}."), ("Alarm", alarm), ("Meaning", meaning)]
        return [*labelled_notes(self.notes), *lines]

    def panels(self) -> list[Panel]:
        alarm = self.run_length, self.alarm_at, self.change_at
        return [charts.detection(self.log_path, self.timeline, *alarm)]

    def document(self) -> Document:
        names = ("alarm_at", "change_at", "run_length", "hypothesis")
        return {name: getattr(self, name) for name in names} | note_keys(self.notes)

    def frame_columns(self) -> Mapping[str, object]:
        if np.ndim(self.log_path) > 1:
            return super().frame_columns()
        return self.timeline.columns({"log_statistic": self.log_path})

    def __repr__(self) -> str:
        if np.ndim(self.log_path) > 1:
            return many_series_repr("Detection", self.alarm_at)
        row = -1 if self.alarm_at is None else int(self.alarm_at)
        alarm = "no alarm" if row < 0 else f"alarm at row {row}"
        return f"<Detection {alarm}, {counted(len(self.rows), 'row')}>"


def _watchable(detector: object, field: object, process: BettingProcess) -> None:
    checks.instance("process", process, BettingProcess)
    has_deadline = any(bettor.deadline for bettor in adapt(process.strategy))
    if process.stopping is not None or has_deadline or process.merger != PooledBankroll():
        raise ValueError(
            "a ChangeDetector has a merger of its own and never ends; pass a process without a "
            "merger, a stopping rule or a deadline"
        )


@attrs.frozen
class ChangeDetector:
    """The Shiryaev–Roberts e-detector of Shin, Ramdas & Rinaldo, for the null of any process.

    It starts a new unit of wealth at each step, and alarms when their total, with open bets
    counted as lost, reaches `run_length`. While the null holds, the mean number of steps that are
    issued until an alarm is at least that. Its cost per row does not grow.

    Args:
        process: Its null and its strategy are used.
        run_length: A larger one gives fewer false alarms, and delays true ones by its logarithm.
        window: A null that learns, as those of calibration do, remembers about this many steps.

    Examples:
        >>> detector = ChangeDetector(BettingProcess(), run_length=1000)
        >>> outcomes = [0, 0, 1] * 100 + [1] * 50
        >>> result = detector.run(outcomes=outcomes, benchmark=0.3, challenger=0.7)
        >>> 300 < result.alarm_at < 330, result.change_at
        (True, 299)
    """

    process: BettingProcess = attrs.field(validator=_watchable)
    run_length: float = attrs.field(
        kw_only=True, converter=checks.as_float, validator=checks.in_range(1, math.inf, "()")
    )
    window: int = attrs.field(default=200, kw_only=True, converter=as_window)

    @property
    def _restarting(self) -> BettingProcess:
        return attrs.evolve(self.process, merger=RestartingBankroll(self.window))

    def _figures(self, process: BettingProcess, data: Data) -> dict[str, Array]:
        schedule = data.schedule
        path, rows = process.trace_of(data).log_path[:, : schedule.n_settled], schedule.user_rows()
        alarms = first_true(path >= math.log(self.run_length) - ROUNDING)
        n_batches = schedule.first_rows().searchsorted(schedule.issued()[: len(rows)])
        paid_in = np.diff(n_batches, prepend=0)
        before = np.pad(path, [(0, 0), (1, 0)], constant_values=-np.inf)[:, :-1]
        growth = np.pad(log_growth(before, paid_in, path).cumsum(axis=1), [(0, 0), (1, 0)])
        # For each drift, the change would begin where the growth less that drift was lowest.
        places, series = np.arange(len(rows) + 1), np.arange(len(path))
        so_far = np.where(places <= alarms[:, None], growth, np.inf)
        starts = np.array([(so_far - drift * places).argmin(axis=1) for drift in DRIFTS])
        gains = growth[series, alarms + 1] - growth[series, starts]
        lowest = starts[steepest(gains, np.maximum(alarms + 1.0 - starts, 1)), series]
        rows = np.append(rows, -1)
        return {
            "alarm_at": rows[alarms],
            "change_at": rows[np.where(alarms < 0, -1, lowest)],
            "log_path": path.T,
        }

    def run(self, *, outcomes: Labels, **data: Column) -> Detection:
        """Watch recorded rows. The keywords are those of `EProcess.run`, except `paths`."""
        timing = Timing(**{x: data.pop(x) for x in attrs.fields_dict(Timing) if x in data})
        others = {name: data.pop(name, None) for name in ("condition", "covariates", "dim")}
        by_role = forecasts_by_role(self.process.roles, data)
        aligned = AlignedForecasts.from_arguments(by_role)
        process = self._restarting.suited_to(aligned.kind)
        inputs = check_inputs(outcomes, aligned, timing, **others)
        figures = inputs.map(partial(self._figures, process), _OUTPUTS)
        for name in ("alarm_at", "change_at"):
            if isinstance(figures[name], int) and figures[name] < 0:
                figures[name] = None
        notes = aligned.notes + inputs.schedule.notes + process.notes_on(inputs.schedule)
        is_one_series = isinstance(inputs, ArrayInputs) and len(inputs.shape) == 1
        if is_one_series and isinstance(process.null, UniformPIT):
            notes += check_tied_pit_values(np.asarray(outcomes, dtype=float))
        emit_warnings(notes)
        return Detection(
            **figures,
            timeline=Timeline.from_schedule(inputs.schedule),
            run_length=self.run_length,
            hypothesis=process.describe(*forecaster_names(by_role))[0],
            notes=notes,
        )

    def monitor(self, *, wait: Duration | None = None) -> "ChangeMonitor":
        """Start a live `ChangeMonitor`. `wait` is as for a `Monitor`."""
        process, policy = self._restarting, WaitPolicy.from_arguments(wait, None)
        timekeeper = Timekeeper.start(process, 1, policy, ResultOptions())
        state = timekeeper.engine.state
        state.alarm, state.fingerprints = Alarm(self.run_length), fingerprints.digests(process)
        return ChangeMonitor(timekeeper)


class ChangeMonitor(BaseMonitor[BettingProcess]):
    """A `ChangeDetector` at work. Get one from `ChangeDetector.monitor`.

    It takes events as a `Monitor` does. Each call that issues forecasts is one step, unless it has
    the same `at` or `batch` as the call before it.
    """

    @property
    def _alarm(self) -> Alarm:
        assert self._engine.state.alarm is not None
        return self._engine.state.alarm

    @property
    def alarmed(self) -> bool:
        """Whether the alarm has gone off. It stays on, so start anew once the cause is mended."""
        return self._alarm.has_gone

    @property
    def alarm_at(self) -> Hashable:
        """The key whose outcome set off the alarm, or None."""
        return self._alarm.at

    @property
    def change_at(self) -> Hashable:
        """After an alarm, the key near which the change may have begun; else None."""
        return self._alarm.began

    @property
    def log_statistic(self) -> float:
        """The log of the total wealth at the last outcome. It is no e-value."""
        return self._alarm.log_value

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the monitor as JSON, as `Monitor.save` does."""
        saving.save(path, self._engine, BettingProcess)

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        *,
        detector: ChangeDetector | None = None,
        strict: bool = True,
    ) -> Self:
        """Resume a saved monitor, as `Monitor.load` does. `detector` is for parts of your own."""
        process = None if detector is None else detector._restarting  # noqa: SLF001
        engine = saving.load(path, process, BettingProcess, strict, saving.CHANGE_MONITOR)
        monitor = cls(Timekeeper(engine))
        if detector is not None and detector.run_length != (saved := monitor._alarm.run_length):
            raise ValueError(f"run_length was {saved:g}; pass the detector that was saved")
        return monitor

    def __repr__(self) -> str:
        state = f"alarm at {self.alarm_at!r}" if self.alarmed else "no alarm"
        level = f"{from_log(self.log_statistic)} of {self._alarm.run_length:g}"
        return f"<ChangeMonitor {state}, {level}>"
