"""Bets on offer, as strategies see them: everything known at issue, and no outcome."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import attrs

from betcast._base.types import Floats


@attrs.frozen
class Bet:
    """One bet, as a learner sees it: the fields of `Bets`, as floats."""

    benchmark: float
    challenger: float
    boundary: float
    covariates: Mapping[str, float] = attrs.field(factory=dict)

    @property
    def _headroom(self) -> float:
        return (self.challenger > self.benchmark) - self.boundary


@attrs.frozen(eq=False, slots=False)
class Bets:
    """Any number of bets, as flat, read-only arrays. Rows without a bet are left out.

    One call may hold a single bet, a stretch of a series, or several series end to end.

    Attributes:
        benchmark: The benchmark's probabilities, p.
        challenger: The challenger's probabilities, q. A bet is on the event where q > p, and
            against it where q < p.
        boundary: The event probability κ at which the bet is fair.
        covariates: Further numbers known at issue, by name. NaN where missing.
    """

    benchmark: Floats
    challenger: Floats
    boundary: Floats
    covariates: Mapping[str, Floats] = attrs.field(factory=dict)

    @cached_property
    def _headroom(self) -> Floats:
        """From the boundary to the outcome that wins the bet."""
        return (self.challenger > self.benchmark) - self.boundary

    def __len__(self) -> int:
        return len(self.boundary)

    def __iter__(self) -> Iterator[Bet]:
        fields = (self.benchmark, self.challenger, self.boundary, *self.covariates.values())
        for p, q, boundary, *rest in zip(*(x.tolist() for x in fields), strict=True):
            yield Bet(p, q, boundary, dict(zip(self.covariates, rest, strict=True)))


class BetError(ValueError):
    """A fault at one of several bets. Whoever knows that bet's row puts it into the message."""

    def __init__(self, index: int, fault: str, remedy: str) -> None:
        super().__init__(index, fault, remedy)
        self.index, self.fault, self.remedy = index, fault, remedy

    def __str__(self) -> str:
        return f"{self.fault}; {self.remedy}"

    def at(self, position: str) -> ValueError:
        """The error to show to the user."""
        return ValueError(f"{self.fault}{position}; {self.remedy}")
