"""A change detector's alarm, live."""

import math
from collections.abc import Hashable, Sequence
from typing import Self

import numpy as np

from betcast.core.types import Floats, Ints, Mask, Term
from betcast.monitor.arrivals import Arrival
from betcast.monitor.live import LiveRun, P
from betcast.monitor.state import Alarm, MonitorState
from betcast.monitor.stepping import Issue
from betcast.stopping import ROUNDING
from betcast.timing.wait_policy import WaitPolicy

__all__ = ["DRIFTS", "Alarm", "AlarmRun", "log_growth", "steepest"]

#: A change may have begun wherever the summed growth, less one of these for each row, was lowest.
DRIFTS = np.array([0.0, 1e-4, 1e-3, 0.003, 0.01, 0.03, 0.1])


def log_growth(log_before: Term, paid_in: Term, log_after: Term) -> Floats:
    """By how much the cash has grown, apart from what was paid in."""
    with np.errstate(all="ignore"):
        growth = log_after - np.logaddexp(log_before, np.log(paid_in))
    return np.asarray(np.clip(np.nan_to_num(growth), -50, 50))


def steepest(growth: Floats, lengths: Floats) -> Ints:
    """Of stretches that end at the alarm, along the first axis: the one that stands out most.

    Length counts for little, since a learner gains slowly at first.
    """
    return np.asarray(np.argmax(growth / lengths**0.15, axis=0))


class AlarmRun(LiveRun[P]):
    """A live run on a `RestartingBankroll`."""

    def __init__(self, process: P, patience: WaitPolicy, alarm: Alarm) -> None:
        super().__init__(process, 1, patience)
        self._state.alarm = self.alarm = alarm

    @classmethod
    def resumed(cls, process: P, state: MonitorState) -> Self:
        assert state.alarm is not None
        run = cls(process, WaitPolicy(), state.alarm)
        run._resume(state)
        return run

    def saved_state(self) -> MonitorState:
        return self._saved_state()

    def _issue(
        self, keys: Sequence[Hashable], arrival: Arrival, batch: Hashable, issue: Issue
    ) -> None:
        is_new = self._begins_step(batch, issue)
        super()._issue(keys, arrival, batch, issue)
        self.alarm.paid_in += is_new

    def _settle(self, keys: Sequence[Hashable], outcomes: Floats, lost: Mask | None = None) -> None:
        super()._settle(keys, outcomes, lost)
        key, rows = keys[0], len(keys)
        alarm, log_value = self.alarm, self.log_e_value
        if not alarm.has_gone:
            growth = float(log_growth(alarm.log_value, alarm.paid_in, log_value))
            before = alarm.stretches or [(key, 0.0, 0)] * len(DRIFTS)
            alarm.stretches = [
                (first, total + growth, count + rows)
                if total > drift * count
                else (key, growth, rows)
                for (first, total, count), drift in zip(before, DRIFTS, strict=True)
            ]
            if log_value >= math.log(alarm.run_length) - ROUNDING:
                firsts, totals, counts = zip(*alarm.stretches, strict=True)
                alarm.has_gone, alarm.at = True, key
                alarm.began = firsts[int(steepest(np.array(totals), np.array(counts)))]
        alarm.log_value, alarm.paid_in = log_value, 0
