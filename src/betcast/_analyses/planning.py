"""How many outcomes will a test need?"""

import math
from collections.abc import Mapping

import attrs
import numpy as np

from betcast._base import checks, columns
from betcast._base.schedule import Schedule
from betcast._base.table import (
    ArrayTable,
    check_shape,
    checked_column,
    covariate_label,
    covariate_names,
    shared_index,
)
from betcast._base.types import Column, Floats, Seed
from betcast._parts.stopping import first_true, reaches
from betcast._processes.pipeline import BettingProcess
from betcast._processes.process import EProcess

#: Simulated values held at a time.
_BATCH = 1 << 21


@attrs.frozen(eq=False, kw_only=True)
class Plan:
    """When simulated runs rejected the null.

    Attributes:
        rows_needed: Per run, the rows until the evidence reached 1/α; infinite if it did not
            within the horizon.
        horizon: The rows in each run.
        alpha: The significance level.
    """

    rows_needed: Floats = attrs.field(repr=False)
    horizon: int
    alpha: float

    @property
    def power(self) -> Floats:
        """The share of runs that had rejected: `power[t - 1]` is that after t rows."""
        rows = np.arange(1, self.horizon + 1)
        return np.sort(self.rows_needed).searchsorted(rows, side="right") / len(self.rows_needed)

    @property
    def standard_error(self) -> Floats:
        """The Monte Carlo standard error of `power`."""
        return np.sqrt(self.power * (1 - self.power) / len(self.rows_needed))

    def quantile(self, share: float) -> float:
        """The rows by which `share` of the runs had rejected; infinite if beyond the horizon."""
        share = checks.number("share", share, 0, 1, "(]")
        return float(np.quantile(self.rows_needed, share, method="inverted_cdf"))

    def __str__(self) -> str:
        needed = {share: self.quantile(share) for share in (0.5, 0.8, 0.9)}
        words = ", ".join(
            f"{share:.0%}: " + (f"over {self.horizon:,}" if math.isinf(rows) else f"{rows:,.0f}")
            for share, rows in needed.items()
        )
        return (
            f"Power at level {self.alpha:g} after {self.horizon:,} rows: {self.power[-1]:.2f} "
            f"(standard error {self.standard_error[-1]:.2f}).\nRows needed for a power of {words}."
        )


def plan(
    *,
    benchmark: Column,
    challenger: Column,
    truth: Column,
    horizon: int,
    process: EProcess | None = None,
    lag: int = 1,
    alpha: float = 0.05,
    condition: Column = None,
    covariates: Mapping[str, Column] | None = None,
    replications: int = 1000,
    seed: Seed = None,
) -> Plan:
    """Simulate how soon a process would reject, from past forecasts and a supposed truth.

    Each run replays the past rows in order from a random start, going round again if need be,
    and draws each outcome from `truth`. Outcomes are drawn independently, so where real ones
    are correlated within the lag, expect to need more rows.

    Args:
        benchmark: Past forecasts.
        challenger: Past forecasts.
        truth: The supposed event probability on each past row, such as `0.25 * p + 0.75 * q`.
        horizon: The most rows that you could wait for.
        process: By default, `BettingProcess()`.
        lag: As in `EProcess.run`, like `condition` and `covariates`.
        alpha: The significance level.
        replications: The number of runs.
        seed: For `numpy.random.default_rng`.

    Examples:
        >>> found = plan(benchmark=0.3, challenger=0.6, truth=0.6, horizon=200, seed=1)
        >>> 30 < found.quantile(0.5) < 100
        True
    """
    process = BettingProcess() if process is None else process
    checks.instance("process", process, EProcess)
    horizon, alpha = checks.whole("horizon", horizon), checks.level(alpha)
    replications = checks.whole("replications", replications)
    schedule, names = Schedule(horizon, checks.whole("lag", lag)), covariate_names(covariates)
    given = {"benchmark": benchmark, "challenger": challenger}
    given["condition"] = True if condition is None else condition
    if covariates is not None:
        given |= {covariate_label(name): covariates[name] for name in names}
    past = {name: checked_column(name, column) for name, column in given.items()}
    past["truth"] = columns.probabilities("truth", truth)
    shared_index(given | {"truth": truth})
    n = next((len(column) for column in past.values() if column.ndim), 1)
    for name, column in past.items():
        check_shape(name, column, (n,), "the other columns")
    if not n:
        raise ValueError("benchmark and challenger must hold past forecasts, got no rows")
    rng, size, needed = np.random.default_rng(seed), max(1, _BATCH // horizon), []
    for done in range(0, replications, size):
        starts = rng.integers(n, size=min(size, replications - done))
        rows = (starts + np.arange(horizon)[:, None]) % n
        arrays = {name: np.broadcast_to(column, n)[rows] for name, column in past.items()}
        chance = arrays.pop("truth")
        arrays["outcomes"] = np.where(np.isnan(chance), np.nan, rng.random(rows.shape) < chance)
        evidence = process._run(ArrayTable(arrays, names, schedule), ("", ""), conditional=False)
        first = first_true(reaches(evidence.log_path.T, alpha))
        needed.append(np.where(first < 0, np.inf, first + 1))
    return Plan(rows_needed=np.concatenate(needed), horizon=horizon, alpha=alpha)
