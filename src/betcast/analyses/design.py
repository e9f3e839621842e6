"""Notes on what a test's design allows, and on whether its assumptions seem to hold."""

import numpy as np
from scipy.special import chdtrc

from betcast.core.notes import Doubt
from betcast.core.schedule import Schedule
from betcast.core.types import Floats


def of_too_few_delays(schedule: Schedule, alpha: float, p_value: float) -> tuple[str, ...]:
    """A note if about half of the rows or more were open at one time, to no avail."""
    is_cramped = schedule.n >= 30 and 2 * schedule.width >= schedule.n and not schedule.multiplies
    return (
        f"This design can hardly give an answer: up to {schedule.width:,} of the {schedule.n:,} "
        "rows were open together, and could all be one bet. Evidence grows with the delays that "
        "have passed. Collect rows over more of them; or, if you can defend it, declare periods "
        "or rows independent (independent= and wait=, with issued and resolved).",
    ) * bool(is_cramped and p_value > alpha)


def of_moving_together(schedule: Schedule, *residuals: Floats) -> tuple[str, ...]:
    """A doubt if rows that are said to be independent vary too much from one time to the next.

    Each of the `residuals` has a value or NaN for each of the user's rows.
    """
    for values in residuals if schedule.multiplies else ():
        values = values[schedule.issue_order]
        known = np.isfinite(values)
        if known.sum() < 20:
            continue
        centred, steps = (
            values[known] - values[known].mean(),
            schedule.batch_of(np.flatnonzero(known)),
        )
        sums, counts = np.bincount(steps, centred), np.bincount(steps)
        freedom, variance = np.count_nonzero(counts) - 1, centred.var()
        if freedom and variance > 0:
            statistic = (sums**2 / np.maximum(counts, 1)).sum() / variance
            if statistic > 1.5 * freedom and chdtrc(freedom, statistic) < 1e-4:
                return (
                    Doubt(
                        f"Rows of one time move together: their means vary "
                        f"{statistic / freedom:.2g} "
                        "times as much as independent rows' would, so the result may be invalid. "
                        "Declare periods, such as days, independent instead."
                    ),
                )
    return ()
