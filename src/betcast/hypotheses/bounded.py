"""The null for the mean of a number that has a known lower limit."""

import math

import attrs

from betcast.core import checks
from betcast.core.bets import Bets
from betcast.core.types import Array, Floats, Range
from betcast.hypotheses.base import PayoffNull

_FINITE = checks.in_range(-math.inf, math.inf, "()")


@attrs.frozen
class MeanAtMost(PayoffNull):
    """On every row, the outcome's expectation is at most `mean`. It takes no forecasts.

    A bet pays (y − mean) / (mean − low). For "at least", negate the outcomes and both numbers.

    Args:
        mean: The largest mean that the null allows.
        low: The least possible outcome, known in advance. An outcome below it is refused.

    Examples:
        >>> import betcast as bc
        >>> process = bc.BettingProcess(null=MeanAtMost(0.5, low=0), strategy=bc.FixedFraction(1))
        >>> round(process.run(outcomes=[1, 0.75]).e_value, 10)
        3.0
    """

    mean: float = attrs.field(converter=checks.as_float, validator=_FINITE)
    low: float = attrs.field(converter=checks.as_float, validator=_FINITE)

    roles = ()

    def __attrs_post_init__(self) -> None:
        if not self.low < self.mean:
            raise ValueError(f"low must be below mean, {self.mean:g}, got {self.low:g}")

    def possible_outcomes(self) -> Range | None:
        return self.low, math.inf

    def payoff(self, bets: Bets, outcomes: Array) -> Floats:
        return (outcomes - self.mean) / (self.mean - self.low)

    def describe(self, benchmark: str, challenger: str) -> tuple[str, str]:
        return (
            f"the expected outcome is at most {self.mean:g} in every situation",
            "it is higher in some situations",
        )
