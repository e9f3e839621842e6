"""From an interval to a decision, and a guess at how far off one is."""

import math
from typing import Literal, TypeAlias

import numpy as np

from betcast.averages.factors import Interval
from betcast.averages.standing import Standing
from betcast.core import checks
from betcast.core.types import Array, Floats

Decision: TypeAlias = Literal["challenger", "benchmark", "equivalent", "undecided"]

#: The multiples of the data so far that a guess chooses among.
_REPEATS = np.geomspace(1.01, 10_000, 200)
#: With fewer rows there is no rate to speak of.
LEAST_ROWS = 10


def as_margin(margin: float | None) -> float | None:
    """A difference in mean scores that is too small to matter."""
    return None if margin is None else checks.number("margin", margin, 0, math.inf, "()")


def decided(margin: float | None, lower: Floats | float, upper: Floats | float) -> Array:
    is_within = (lower >= -(margin or 0)) & (upper <= (margin or 0)) & (margin is not None)
    return np.select(
        [lower > 0, upper < 0, is_within], ["challenger", "benchmark", "equivalent"], "undecided"
    )


def repeats_needed(
    now: Interval, standing: Standing | None, alpha: float, margin: float | None
) -> float:
    """How many times the rows so far would decide, if they went on alike; infinite if none does.

    An approximate interval has no `standing`, and narrows with the root of their number.
    """
    with np.errstate(all="ignore"):
        if standing is not None:
            _, lower, upper = standing.interval(alpha, _REPEATS)
        else:
            lower, upper = (
                now.estimate + (x - now.estimate) / np.sqrt(_REPEATS)
                for x in (now.lower, now.upper)
            )
    enough = _REPEATS[decided(margin, lower, upper) != "undecided"]
    return float(enough[0]) if len(enough) else math.inf


def roughly(number: float) -> float:
    """To two digits."""
    return float(f"{number:.2g}")


def span_of(days: float) -> str:
    """Words for a length of time."""
    units = [("years", 365.25), ("months", 30.44), ("days", 1.0), ("hours", 1 / 24)]
    name, size = next((x for x in units if days >= 2 * x[1]), ("minutes", 1 / 1440))
    return f"{roughly(days / size):,.10g} {name}"
