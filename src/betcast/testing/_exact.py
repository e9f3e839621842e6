"""The exact validity check: a linear programme over all the joint laws of a few outcomes."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from betcast._base import checks, columns
from betcast._base.types import Column, Floats
from betcast._parts.nulls import NullHypothesis, ScoreDominance
from betcast._processes.process import EProcess

_MOST_ROWS = 12


def all_outcomes(n: int) -> Floats:
    """Every sequence of n outcomes, as columns. Column j spells j in binary, lowest bit first."""
    return ((np.arange(2**n) >> np.arange(n)[:, None]) & 1).astype(float)


def worst_expectation(
    process: EProcess,
    *,
    benchmark: Column,
    challenger: Column,
    lag: int = 1,
    null: NullHypothesis | None = None,
    covariates: Mapping[str, Column] | None = None,
    thresholds: Iterable[float] = (1.0001, 1.05, 1.5, 3, 20, np.inf),
) -> float:
    """The largest expected value of the stopped process that any law in the null can reach.

    A joint law of n outcomes is a vector of 2ⁿ probabilities, and the null is linear in it.
    A result above 1 (by more than about 1e-7) proves the process invalid. A result of 1 or less
    shows it valid for these forecasts and stopping times only.

    Args:
        process: The process to check, both its path and its final e-value.
        benchmark: The forecasts for up to 12 rows. To let them depend on earlier outcomes, pass
            shape (n, 2ⁿ), where bit t of a column's number is its outcome at row t.
        challenger: Likewise.
        lag: The lag.
        null: The null hypothesis; by default the process's own, or dominance under its score.
        covariates: Like the forecasts.
        thresholds: The process is stopped on first reaching each of these, or else at its end.

    Examples:
        >>> import betcast as bc
        >>> process = bc.BettingProcess(strategy=bc.FixedFraction(0.4))
        >>> round(worst_expectation(process, benchmark=[0.3] * 8, challenger=0.5, lag=3), 6)
        1.0
    """
    p, q = (
        columns.probabilities(*x) for x in [("benchmark", benchmark), ("challenger", challenger)]
    )
    n = max(len(x) if x.ndim else 0 for x in (p, q))
    if not 1 <= n <= _MOST_ROWS:
        raise ValueError(f"benchmark or challenger must have 1 to {_MOST_ROWS} rows, got {n}")
    y, lag = all_outcomes(n), checks.whole("lag", lag)

    def per_sequence(values: Column) -> Floats:
        return np.broadcast_to(np.asarray(values, dtype=float).T, y.shape[::-1]).T

    p, q = per_sequence(p), per_sequence(q)
    known = {name: per_sequence(values) for name, values in (covariates or {}).items()}
    evidence = process.run(outcomes=y, benchmark=p, challenger=q, lag=lag, covariates=known)
    null = null or getattr(process, "null", ScoreDominance(getattr(process, "score", "brier")))
    assert null is not None
    constraints, paths = _constraints(null, y, p, q, lag), np.exp(evidence.log_path)
    worst = 0.0
    for threshold in thresholds:
        reached = paths >= threshold
        stopped = paths[reached.argmax(axis=0), np.arange(2**n)]
        values = np.where(reached.any(axis=0), stopped, evidence.e_value)
        worst = max(worst, _largest_expectation(values, constraints))
    return worst


def _constraints(null: NullHypothesis, y: Floats, p: Floats, q: Floats, lag: int) -> Any:
    """For each row and each history known at its issue: E[side × (y − κ); history] ≤ 0."""
    unequal, kappa = (p < q) | (p > q), np.full(y.shape, np.nan)
    with np.errstate(all="ignore"):
        kappa[unequal] = null.boundary(p[unequal], q[unequal])
    excess, sequences = np.nan_to_num(np.sign(q - p) * (y - kappa)), np.arange(y.shape[1])
    blocks = []
    for row in range(len(y)):
        histories = 2 ** max(row - lag + 1, 0)
        entries = (excess[row], (sequences % histories, sequences))
        blocks.append(sparse.csr_array(entries, shape=(histories, len(sequences))))
    return sparse.vstack(blocks, format="csr")


def _largest_expectation(values: Floats, constraints: Any) -> float:
    infinite = np.isinf(values)
    if infinite.any() and _maximum(infinite * 1.0, constraints) > 1e-9:
        return np.inf
    return _maximum(values[~infinite], constraints[:, ~infinite])


def _maximum(values: Floats, constraints: Any) -> float:
    # The solver's tolerance on a probability, times a huge value, would look like a violation.
    # So the unknowns are the probabilities times the values, and each constraint is rescaled.
    unit = 1 / np.maximum(values, 1)
    scaled = constraints @ sparse.diags_array(unit)
    sizes = abs(scaled).max(axis=1).toarray().ravel()
    found = linprog(
        -values * unit,
        A_ub=sparse.diags_array(1 / np.where(sizes > 0, sizes, 1)) @ scaled,
        b_ub=np.zeros(len(sizes)),
        A_eq=unit[None],
        b_eq=[1.0],
        options={"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
    )
    if not found.success:
        raise RuntimeError(f"the linear programme was not solved: {found.message}")
    return float(-found.fun)
