"""Two columns of losses, whose difference has a known bound."""

from typing import ClassVar

import attrs
import numpy as np

from betcast.core.bets import Bets
from betcast.core.errors import UnboundedError
from betcast.core.estimand import Estimand
from betcast.core.messages import Message, Option
from betcast.core.types import Array, Floats, Index
from betcast.forecasts.base import Kind
from betcast.hypotheses.base import Offer, PayoffNull


@attrs.frozen(eq=False)
class _WithinBound:
    """The `DifferenceBounds` of a difference of losses."""

    high: Floats

    @property
    def low(self) -> Floats:
        return -self.high

    @property
    def centre(self) -> Floats:
        return np.zeros(len(self.high))

    def value(self, outcomes: Array) -> Floats:
        return outcomes

    def __getitem__(self, rows: Index) -> "_WithinBound":
        return _WithinBound(self.high[rows])


#: Why losses without a bound have no test, and the two ways to go on.
NO_BOUND = Message(
    "the difference of the losses has no known bound, so no test or interval of it holds in finite "
    "samples; pass bound=..., a limit that is known in advance and not read off the data; or "
    "{approximate}, for an interval that holds only in large samples",
    approximate=Option("approximate", True),
)


class LossDifference:
    """The `Estimand` of two columns of losses."""

    unit = None

    def bounds(self, rows: Bets) -> _WithinBound:
        return _WithinBound(rows.bound.values)

    def describe(self) -> str:
        return "loss"

    def unbounded(self, position: str) -> UnboundedError:
        return UnboundedError(NO_BOUND)


@attrs.frozen
class LossDominance(PayoffNull):
    """The outcome, a difference of losses within ±`bound`, has an expectation of at most 0."""

    roles: ClassVar[tuple[str, ...]] = ("bound",)

    def offer(self, rows: Bets) -> Offer:
        bound = rows.bound.values
        return Offer(where=(bound > 0) & (bound < np.inf), terms={"scale": bound})

    def payoff(self, bets: Bets, outcomes: Array) -> Floats:
        payoffs: Floats = outcomes / bets.scale
        return payoffs

    def estimand(self, kind: Kind) -> Estimand | None:
        return LossDifference()

    def describe(self, benchmark: str, challenger: str) -> tuple[str, str]:
        return (
            f"{benchmark} is at least as good as {challenger} in every situation, by the loss",
            f"{challenger} is better in some situations, which need not make it better on average",
        )
