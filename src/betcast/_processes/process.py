"""The base class of processes."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from betcast._base.data import Data
from betcast._base.inputs import forecaster_names, table_of
from betcast._base.table import Output, Table
from betcast._base.types import Column, Floats, Ints
from betcast._processes.evidence import Evidence

_NUMBERS = (
    Output("e_value"),
    Output("log_e_value"),
    Output("p_value"),
    Output("interim_p_value"),
    Output("stopped_at", int),
    Output("n_bets", int),
)
_PATHS = (Output("log_path", per_row=True), Output("log_settled_path", per_row=True))


@attrs.frozen(eq=False)
class Trace:
    """What a process found: paths of shape (series, time), and numbers of shape (series,)."""

    log_path: Floats
    log_settled_path: Floats
    stopped_at: Ints
    n_bets: Ints


def _lasting_high(path: Floats, data: Data) -> Floats:
    """The highest point of each path that neither later rows nor later outcomes can change."""
    schedule = data._schedule
    path = path[:, : schedule.n_lasting]
    if np.isnan(data.outcomes[-1:]).any() or data.lag is None:
        known = ~np.isnan(data.outcomes.T[:, schedule.order()])
        reached = np.logical_or.accumulate(known[:, ::-1], axis=1)[:, ::-1]
        path = np.where(reached[:, : path.shape[1]], path, 0.0)
    highest: Floats = path.max(axis=1, initial=0.0)
    return highest


class EProcess(ABC):
    """Turns data into `Evidence`.

    Subclasses write `log_path`, and get `run` with its input checks, many series and xarray.
    The contract: under the null, the process has expectation at most 1 at every stopping time,
    and entry t uses no outcome after the t-th. Nothing can enforce that here, so prefer a new
    part for `BettingProcess` where one will do.
    """

    @abstractmethod
    def log_path(self, data: Data) -> Floats:
        """The log e-process after each row, of shape (time, series)."""

    def describe(self, benchmark: str, challenger: str) -> tuple[str, str]:
        """In words, given the forecasters' names: the hypothesis, and what its rejection shows."""
        return (
            f"the null of {type(self).__name__} holds for {benchmark} against {challenger}",
            "it does not hold",
        )

    def run(
        self,
        *,
        outcomes: Column,
        benchmark: Column,
        challenger: Column,
        lag: int = 1,
        condition: Column = None,
        covariates: Mapping[str, Column] | None = None,
        steps: Column = None,
        issued: Column = None,
        resolved: Column = None,
        dim: str | None = None,
        paths: bool = True,
    ) -> Evidence:
        """Bet on every row.

        Row t holds an outcome and the forecasts *for* it. Columns may be lists, NumPy arrays,
        pandas, polars or xarray objects, or a single number for all rows. A shape of
        (time, ...) runs many series at once. A row with a missing forecast is not bet on. A bet
        whose outcome is missing is void, which is valid if going missing does not depend on the
        outcome. Keep such rows: dropping them changes what `lag` means.

        Args:
            outcomes: 0 and 1, or booleans.
            benchmark: The probabilities that the null hypothesis calls at least as good.
            challenger: The probabilities that may be better.
            lag: How many rows (or `steps`) before its outcome each forecast was issued. Too
                small a lag makes the result invalid; too large a one only costs power.
            condition: Booleans known at issue. Only rows where it is true are bet on.
            covariates: Further numbers known at issue, by name, for strategies to use.
            steps: Each row's place on a calendar, in whole numbers such as days. The lag then
                counts in these. Steps may be skipped, and rows that share one are issued and
                settled together.
            issued: Instead of a lag, when each forecast was made: numbers or datetimes. Rows
                of one time are bet on in row order, which must not depend on their outcomes.
            resolved: With `issued`, when each outcome became known. At one time, outcomes
                settle before forecasts are issued. Where it is missing the bet is still open:
                it counts as lost, and has no place in the paths.
            dim: For xarray input, the time dimension; "time" by default.
            paths: False keeps the final figures only, to save memory.
        """
        table = table_of(
            outcomes,
            benchmark,
            challenger,
            lag=lag,
            condition=condition,
            covariates=covariates,
            steps=steps,
            issued=issued,
            resolved=resolved,
            dim=dim,
        )
        names = forecaster_names(benchmark, challenger)
        return self._run(table, names, conditional=condition is not None, paths=paths)

    def _run(
        self, table: Table, names: tuple[str, str], *, conditional: bool, paths: bool = True
    ) -> Evidence:
        results = table.map(self._results, _NUMBERS + _PATHS if paths else _NUMBERS)
        if isinstance(results["stopped_at"], int) and results["stopped_at"] < 0:
            results["stopped_at"] = None
        hypothesis, conclusion = self.describe(*names)
        return Evidence(
            **results,
            times=table.times,
            hypothesis=f"where the condition holds, {hypothesis}" if conditional else hypothesis,
            conclusion=conclusion,
            names=names,
            schedule=table.schedule,
        )

    def _trace(self, data: Data) -> Trace:
        name = type(self).__name__
        if data.lag is None:
            raise ValueError(f"{name} needs a fixed lag, not steps, issued or resolved")
        path = np.asarray(self.log_path(data), dtype=float)
        if path.shape != data.outcomes.shape or np.isnan(path).any():
            got = "NaN" if path.shape == data.outcomes.shape else f"shape {path.shape}"
            raise ValueError(
                f"{name}.log_path must return numbers of shape {data.outcomes.shape}, got {got}"
            )
        return Trace(path.T, path.T, np.full(path.shape[1], -1), data._usable().sum(axis=0))

    def _results(self, data: Data) -> dict[str, NDArray[Any]]:
        trace, length = self._trace(data), data._schedule.n_settled
        path = trace.log_path
        final = path[:, -1] if path.shape[1] else np.zeros(len(path))
        return {
            "e_value": np.exp(final),
            "log_e_value": final,
            "p_value": np.exp(-path.max(axis=1, initial=0.0)),
            "interim_p_value": np.exp(-_lasting_high(path, data)),
            "stopped_at": trace.stopped_at,
            "n_bets": trace.n_bets,
            "log_path": path[:, :length].T,
            "log_settled_path": trace.log_settled_path[:, :length].T,
        }
