"""From an interval to a decision, and a guess at how far off one is."""

import math
from collections.abc import Callable
from functools import partial
from typing import Literal, TypeAlias, cast, get_args

import attrs
import numpy as np

from betcast.confidence_sequences.factors import Interval
from betcast.core import checks
from betcast.core.types import Array, Floats
from betcast.results.base import in_words
from betcast.strategies.deadline import When, as_deadline

Decision: TypeAlias = Literal["challenger", "benchmark", "equivalent", "undecided"]
IntervalName: TypeAlias = Literal["exact", "approximate", "fixed_sample"]
#: The estimate and the bounds that an interval would have if its rows came so many times.
Projection: TypeAlias = Callable[[Floats], Floats]

#: The three intervals, from the strongest guarantee to the weakest.
INTERVAL_NAMES: tuple[IntervalName, ...] = get_args(IntervalName)
#: The multiples of the data so far that a guess chooses among.
_REPEATS = np.geomspace(1.01, 10_000, 200)
#: With fewer rows there is no rate to speak of.
_LEAST_ROWS = 10
#: The share of α that the look at a deadline gets. The confidence sequence gets the rest.
LOOK_SHARE = 0.8


def _as_flag(approximate: bool) -> bool:
    return checks.flag("approximate", approximate)


@attrs.frozen
class DecisionRule:
    """Which interval the user chose in advance to decide by. The fields are their keywords."""

    alpha: float = attrs.field(converter=checks.level)
    approximate: bool = attrs.field(default=False, converter=_as_flag)
    deadline: When | None = attrs.field(
        default=None, converter=attrs.converters.optional(as_deadline)
    )

    @property
    def is_one_look(self) -> bool:
        """Whether the fixed-sample interval alone decides, at the end of the data."""
        return self.approximate and isinstance(self.deadline, str)

    @property
    def splits_alpha(self) -> bool:
        """Whether the sequence and one look at a deadline both decide, and share α."""
        return self.approximate and self.deadline is not None and not self.is_one_look

    @property
    def sequence_alpha(self) -> float:
        return self.alpha * (1 - LOOK_SHARE) if self.splits_alpha else self.alpha

    @property
    def look_alpha(self) -> float:
        return self.alpha * LOOK_SHARE if self.splits_alpha else self.alpha

    @property
    def deciding(self) -> tuple[IntervalName, ...]:
        """The intervals that the decision goes by."""
        if self.splits_alpha:
            return "approximate", "fixed_sample"
        return (
            "fixed_sample" if self.is_one_look else "approximate" if self.approximate else "exact",
        )

    def alpha_of(self, name: IntervalName) -> float:
        """The level of one of the intervals."""
        levels = self.alpha, self.sequence_alpha, self.look_alpha
        return levels[INTERVAL_NAMES.index(name)]


def as_margin(margin: float | None) -> float | None:
    """A difference in mean scores that is too small to matter."""
    return None if margin is None else checks.number("margin", margin, 0, math.inf, "()")


def decided(margin: float | None, lower: Floats | float, upper: Floats | float) -> Array:
    """The decision that each pair of bounds leads to."""
    is_within = (lower >= -(margin or 0)) & (upper <= (margin or 0)) & (margin is not None)
    return np.select(
        [lower > 0, upper < 0, is_within], ["challenger", "benchmark", "equivalent"], "undecided"
    )


def as_decision(words: Callable[..., Array], *figures: object) -> Decision:
    """The `words` for one series as a string, and for many in the form of the figures."""
    decision = in_words(words, *figures)
    return cast(Decision, decision if np.ndim(decision) else str(np.asarray(decision)))


def decision_by(interval: Interval, margin: float | None) -> Decision:
    """The decision that an interval leads to."""
    return as_decision(partial(decided, margin), interval.lower, interval.upper)


def guess_more_rows(projection: Projection, n_rows: int, margin: float | None) -> float | None:
    """How many more rows an interval of `n_rows` would need to decide, if they went on alike.

    It is infinite if 10,000 times as many would not do, and None if there are too few to go by.
    """
    if n_rows < _LEAST_ROWS:
        return None
    with np.errstate(all="ignore"):
        _, lower, upper = projection(_REPEATS).reshape(3, -1)
    if np.isinf(lower).all():
        return None
    enough = _REPEATS[decided(margin, lower, upper) != "undecided"]
    return max(roughly((enough[0] - 1) * n_rows), 1.0) if len(enough) else math.inf


def roughly(number: float) -> float:
    """To two digits."""
    return float(f"{number:.2g}")


def span_of(days: float) -> str:
    """Words for a length of time."""
    units = [("years", 365.25), ("months", 30.44), ("days", 1.0), ("hours", 1 / 24)]
    name, size = next((x for x in units if days >= 2 * x[1]), ("minutes", 1 / 1440))
    return f"{roughly(days / size):,.10g} {name}"
