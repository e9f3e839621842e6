"""A change detector's alarm, live."""

import math
from collections.abc import Hashable, Sequence
from typing import Self

import numpy as np

from betcast.core.patience import Patience
from betcast.core.types import Floats, Term
from betcast.monitor.arrivals import Arrival
from betcast.monitor.live import LiveRun, P
from betcast.monitor.state import Alarm, MonitorState
from betcast.monitor.stepping import Issue
from betcast.stopping import ROUNDING

__all__ = ["Alarm", "AlarmRun", "log_growth"]


def log_growth(log_before: Term, paid_in: Term, log_after: Term) -> Floats:
    """By how much the cash has grown, apart from what was paid in.

    The sum of these falls until a change and rises after it, so its lowest point dates the change.
    """
    with np.errstate(all="ignore"):
        growth = log_after - np.logaddexp(log_before, np.log(paid_in))
    return np.asarray(np.clip(np.nan_to_num(growth), -50, 50))


class AlarmRun(LiveRun[P]):
    """A live run on a `RestartingBankroll`."""

    def __init__(self, process: P, patience: Patience, alarm: Alarm) -> None:
        super().__init__(process, 1, patience)
        self._state.alarm = self.alarm = alarm

    @classmethod
    def resumed(cls, process: P, state: MonitorState) -> Self:
        assert state.alarm is not None
        run = cls(process, Patience(), state.alarm)
        run._resume(state)
        return run

    def saved_state(self) -> MonitorState:
        return self._saved_state()

    def _issue(
        self, keys: Sequence[Hashable], arrival: Arrival, batch: Hashable, issue: Issue
    ) -> None:
        super()._issue(keys, arrival, batch, issue)
        self.alarm.paid_in += 1

    def _settle(
        self, key: Hashable, outcome: float, forfeit: bool = False, is_read: bool = True
    ) -> None:
        super()._settle(key, outcome, forfeit, is_read)
        alarm, log_value = self.alarm, self.log_e_value
        if not alarm.has_gone:
            if alarm.growth <= 0:
                alarm.growth, alarm.began = 0.0, key
            alarm.growth += float(log_growth(alarm.log_value, alarm.paid_in, log_value))
            if log_value >= math.log(alarm.run_length) - ROUNDING:
                alarm.has_gone, alarm.at = True, key
        alarm.log_value, alarm.paid_in = log_value, 0
