"""Notes on what a test's design allows, and on whether its assumptions seem to hold."""

import math

import numpy as np
from scipy.special import chdtrc

from betcast.core.types import Column, Floats, Ints
from betcast.diagnostics.base import Doubt
from betcast.inputs.table import ArrayTable, Table
from betcast.timing.schedule import Schedule, Timetable


def of_too_few_delays(schedule: Schedule, alpha: float, p_value: float) -> tuple[str, ...]:
    """A note if about half of the rows or more were open at one time, to no avail."""
    is_cramped = schedule.n >= 30 and 2 * schedule.width >= schedule.n and not schedule.multiplies
    return (
        f"This design can hardly give an answer: up to {schedule.width:,} of the {schedule.n:,} "
        "rows were open together, and could all share one piece of luck. Evidence grows with the "
        "delays that have passed. Collect rows over more of them; or, if you can defend it, "
        "declare periods or rows independent (independent= and wait=, with issued and resolved).",
    ) * bool(is_cramped and p_value > alpha)


def of_voids(table: Table) -> tuple[str, ...]:
    """A doubt if one series has rows closed without an outcome, in a way that hints at why."""
    schedule = table.schedule
    if not isinstance(table, ArrayTable) or not isinstance(schedule, Timetable):
        return ()
    outcomes = table.arrays[table.layout.outcomes]
    rows = schedule.order()[: len(schedule.times)]
    is_void = np.isnan(outcomes[schedule.issue_order][rows])
    delays = (schedule.times - schedule.issue_times[rows]).astype(float)
    if schedule.hidden is not None:
        delays[schedule.hidden[rows]] = np.nan
    void, known = (delays[x & ~np.isnan(delays)] for x in (is_void, ~is_void))
    if len(void) < 10 or not len(known):
        return ()
    kept = outcomes[~np.isnan(outcomes)]
    error = np.append(void, known).std() * np.sqrt(1 / len(void) + 1 / len(known))
    if len(known) >= 10 and (kept == kept[0]).all():
        sign = "all the outcomes that came are alike"
    elif abs(void.mean() - known.mean()) > 4 * error > 0:
        sign = "their delays differ clearly from the other rows'"
    elif schedule.forfeited is not None and len(void) > 0.25 * len(known):
        sign = "they do not count at their worst, as rows that outlast a wait do"
    else:
        return ()
    return (
        Doubt(
            f"{len(void):,} rows were closed without an outcome and are void, and {sign}. If going "
            "missing depends on the outcome, the result is invalid. Fill in the outcome that no "
            "news stands for, or leave those rows open, with no time in resolved."
        ),
    )


def _excess(centred: Floats, groups: Ints) -> float:
    """The variance of the groups' means over that of independent rows, if clearly above 1, or 0."""
    sums, counts = np.bincount(groups, centred), np.bincount(groups)
    freedom, variance = np.count_nonzero(counts) - 1, centred.var()
    if not freedom or not variance > 0:
        return 0.0
    statistic = (sums**2 / np.maximum(counts, 1)).sum() / variance
    is_clear = statistic > 1.5 * freedom and chdtrc(freedom, statistic) < 1e-4
    return float(statistic / freedom) if is_clear else 0.0


def of_moving_together(schedule: Schedule, *residuals: Floats) -> tuple[str, ...]:
    """A doubt if rows that are said to be independent vary too much from one time to the next.

    Each of the `residuals` has a value or NaN for each of the user's rows.
    """
    for values in residuals if schedule.multiplies else ():
        values = values[schedule.issue_order]
        known = np.isfinite(values)
        if known.sum() < 20:
            continue
        centred = values[known] - values[known].mean()
        steps = schedule.batch_of(np.flatnonzero(known))
        # Rows with times of their own are grouped with their neighbours.
        neighbours = np.arange(len(centred)) // math.isqrt(len(centred))
        if ratio := _excess(centred, steps) or _excess(centred, neighbours):
            return (
                Doubt(
                    f"Rows of one time move together: their means vary {ratio:.2g} times as much "
                    "as independent rows' would, so the result may be invalid. Declare periods, "
                    "such as days, independent instead."
                ),
            )
    return ()


def of_shared_shocks(schedule: Schedule, differences: Column) -> tuple[str, ...]:
    """A doubt if clusters that are said to be independent move together from step to step.

    `differences` has a score difference or NaN for each of the user's rows.
    """
    if schedule.clusters is None or not schedule.has_batches:
        return ()
    values = np.asarray(differences)[schedule.issue_order]
    rows = np.flatnonzero(np.isfinite(values))
    if len(rows) < 20:
        return ()
    # The rows of one cluster and step count as one, since they may be alike by assumption.
    pairs = np.column_stack(
        [schedule.batch_of(rows), schedule.clusters[schedule.issue_order][rows]]
    )
    cells, cell_of_row = np.unique(pairs, axis=0, return_inverse=True)
    means = np.bincount(cell_of_row.ravel(), values[rows]) / np.bincount(cell_of_row.ravel())
    if not (ratio := _excess(means - means.mean(), cells[:, 0])):
        return ()
    return (
        Doubt(
            f"The clusters move together: the means of the steps vary {ratio:.3g} times as much as "
            "independent clusters' would, so the large-sample intervals may be too narrow. If a "
            "shock that they share is the cause, leave the clusters out and go by time."
        ),
    )
