"""Checks of a whole pipeline, which the checks of every kind of part end with."""

import copy
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from betcast._base.types import Floats
from betcast._processes.monitor import Monitor
from betcast._processes.pipeline import BettingProcess
from betcast.testing._exact import all_outcomes, worst_expectation

_ROWS = 60


def expect(holds: object, fault: str) -> None:
    if not holds:
        raise AssertionError(fault)


def expect_same(first: Any, second: Any, fault: str) -> None:
    """`fault` may hold {at} for the first index that differs."""
    first, second = np.broadcast_arrays(np.asarray(first, float), np.asarray(second, float))
    for at in np.flatnonzero(~np.isclose(first, second, 1e-9, 1e-9, equal_nan=True))[:1]:
        values = f"{first.flat[at]:.10g} against {second.flat[at]:.10g}"
        raise AssertionError(f"{fault.format(at=at)} ({values})")


@attrs.frozen
class Trial:
    """A process to check. Every use gets a fresh copy, as a new program would."""

    _process: BettingProcess
    covariates: Sequence[str] = ()
    lags: Sequence[int] = (1, 2, 3)

    def process(self) -> BettingProcess:
        return copy.deepcopy(self._process)

    def data(self, seed: int, extremes: bool = False) -> dict[str, Any]:
        """Rows with both sides, equal forecasts, a missing forecast and a void bet."""
        rng = np.random.default_rng(seed)
        p, q = rng.uniform(0.05, 0.95, (2, _ROWS))
        y = (rng.random(_ROWS) < (q if seed % 2 else p)) * 1.0
        q[7], p[11], y[13] = p[7], np.nan, np.nan
        if extremes:
            p[20:], q[20:] = rng.choice([0, 1e-12, 0.5, 1 - 1e-12, 1], (2, _ROWS - 20))
        covariates = {name: rng.random(_ROWS) for name in self.covariates}
        return {"outcomes": y, "benchmark": p, "challenger": q, "covariates": covariates}

    def live(self, data: dict[str, Any], lag: int, pauses: Sequence[int] = ()) -> Floats:
        """A monitor's log e-value after each outcome, saved and loaded at the rows in `pauses`."""
        monitor, path = self.process().monitor(lag=lag), []
        for row in range(_ROWS + lag - 1):
            if row < _ROWS:
                forecasts = {role: data[role][row] for role in ("benchmark", "challenger")}
                known = {name: values[row] for name, values in data["covariates"].items()}
                monitor.forecast(row, **forecasts, covariates=known)
            if row in pauses:
                with tempfile.TemporaryDirectory() as folder:
                    monitor.save(Path(folder, "monitor.json"))
                    monitor = Monitor.load(Path(folder, "monitor.json"), process=self.process())
            if (due := row - lag + 1) >= 0:
                outcome = data["outcomes"][due]
                monitor.void(due) if np.isnan(outcome) else monitor.resolve(due, outcome)
                path.append(monitor.log_e_value)
        return np.array(path)


def extreme_forecasts(trial: Trial) -> None:
    """Forecasts of 0 and 1 raise nothing, and give no NaN."""
    for lag in trial.lags:
        path = trial.process().run(**trial.data(lag, extremes=True), lag=lag).log_path
        expect(not np.isnan(path).any(), f"the path holds NaN at lag {lag}")


def no_use_of_later_rows(trial: Trial) -> None:
    """Other forecasts and outcomes later on leave the earlier path as it was."""
    for lag in trial.lags:
        data, other = trial.data(1), trial.data(2)
        path = trial.process().run(**data, lag=lag).log_path
        for cut in (41, 20, 9, 4):
            data["outcomes"][cut:] = other["outcomes"][cut:]
            for role in ("benchmark", "challenger"):
                data[role][cut + lag - 1 :] = other[role][cut + lag - 1 :]
            for name, values in data["covariates"].items():
                values[cut + lag - 1 :] = other["covariates"][name][cut + lag - 1 :]
            changed = trial.process().run(**data, lag=lag).log_path
            fault = f"at lag {lag}, changing the rows from {cut} on changed the path at row {{at}}"
            expect_same(path[:cut], changed[:cut], fault)


def array_run_equals_live_run(trial: Trial) -> None:
    """A monitor that is fed the rows one by one agrees with `run`."""
    for lag in trial.lags:
        data = trial.data(lag)
        expect_same(
            trial.process().run(**data, lag=lag).log_path,
            trial.live(data, lag),
            f"at lag {lag}, run and monitor differ at row {{at}}; does it look at other rows?",
        )


def resuming_equals_not_pausing(trial: Trial) -> None:
    """A monitor that is saved and loaded goes on as if it had not been."""
    lag, data = trial.lags[-1], trial.data(1)
    expect_same(
        trial.live(data, lag),
        trial.live(data, lag, pauses=(0, 5, 30)),
        "after saving and loading, the path differs at row {at}; is all that changes in the state?",
    )


def exact_validity(trial: Trial) -> None:
    """No law in the null gives a stopped e-value with an expectation above 1."""
    y = all_outcomes(7)
    for lag in trial.lags:
        # Forecasts that give away the latest known outcome catch a part that looks ahead.
        latest = np.vstack([np.zeros((lag, y.shape[1])), y[:-lag]])
        settings = {
            "constant forecasts": (np.full(7, 0.3), np.full(7, 0.6)),
            "bets on both sides": (
                [0.3, 0.7, 0.2, np.nan, 0.6, 0.4, 0.9],
                [0.6, 0.4, 0.8, 0.5, 0.1, 0.7, 0.4],
            ),
            "forecasts that follow the outcomes": (0.2 + 0.2 * latest, 0.55 + 0.3 * latest),
        }
        known = dict.fromkeys(trial.covariates, 0.7 + 0.2 * latest)
        for words, (p, q) in settings.items():
            worst = worst_expectation(
                trial.process(), benchmark=p, challenger=q, lag=lag, covariates=known
            )
            expect(
                worst <= 1 + 1e-6,
                f"with {words} at lag {lag}, a law in the null gives an expectation of {worst:.4g}",
            )


ON_ARRAYS = (extreme_forecasts, no_use_of_later_rows, exact_validity)
LIVE = (array_run_equals_live_run, resuming_equals_not_pausing)
