"""Strategies that learn their stake from the payoffs so far."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal, Protocol

import attrs

from betcast.core import checks
from betcast.core.belief import HUGE_PAYOFF
from betcast.core.bets import Bets
from betcast.core.loops import kernel
from betcast.core.records import Record
from betcast.core.types import Floats, State
from betcast.strategies.base import CompiledStrategy

#: With each result, `ScaledAGRAPA` discounts the sizes of earlier bets by this factor.
_FADING = 0.9
_NEWTON_RATE = 2 / (2 - math.log(3))


@attrs.define
class Moments(Record):
    """The sums of the payoffs and of their squares, including the prior's."""

    total: float
    squares: float


@attrs.frozen(kw_only=True)
class AGRAPA(CompiledStrategy):
    """λ = the mean of the settled payoffs over their second moment, kept within [0, cap].

    This is the best constant stake in hindsight, to second order (after Waudby-Smith &
    Ramdas, "Estimating means of bounded random variables by betting").

    Args:
        cap: The largest stake, in (0, 1).
        prior_stake: The stake before any result, in [0, 1].
        prior_weight: How many payoffs of size 1 that stake counts for.
    """

    cap: float = checks.number_field(0.5, 0, 1, "()")
    prior_stake: float = checks.number_field(0.1, 0, 1)
    prior_weight: float = checks.number_field(20.0, 0, math.inf, "()")

    def start(self, covariates: Sequence[str]) -> State:
        return Moments(self.prior_stake * self.prior_weight, self.prior_weight)

    @kernel
    def choose_step(self, state: Moments, bet: object) -> float:
        return min(max(state.total / state.squares, 0.0), self.cap)

    @kernel
    def learn_step(self, state: Moments, bet: object, result: float) -> None:
        payoff = min(result, HUGE_PAYOFF)
        state.total += payoff
        state.squares += payoff * payoff


@attrs.define
class ScaledMoments(Record):
    """Sums over the settled bets, with sizes s and payoffs x.

    A bet's *extent* is its scale or its Kelly stake, from which its size is computed.

    Attributes:
        total: Σ s x.
        squares: Σ (s x)².
        count: The number of bets, with the earlier ones discounted.
        extents: The sum of the squared extents, discounted alike, so that it follows a drift.
    """

    total: float = 0.0
    squares: float = 0.0
    count: float = 0.0
    extents: float = 0.0


class _Features(Protocol):
    extent: float


@kernel
def _mean_square(state: ScaledMoments, extent: float) -> float:
    """The mean square of the recent extents and this one."""
    return (state.extents + extent * extent) / (state.count + 1)


@attrs.frozen(kw_only=True)
class ScaledAGRAPA(CompiledStrategy):
    """λ = c × each bet's size, with c learned as `AGRAPA` learns its one stake.

    Args:
        by: The size. "kelly" is the Kelly stake, so that c says how far to trust the belief.
            "scale" is |a| over its root mean square on the last ten or so bets, so that rows on
            which the forecasts differ much count for more, in whatever unit they come.
        cap: The largest stake, in (0, 1).
        prior_multiple: c before any result.
        prior_weight: How many payoffs of size 1 that counts for. A huge weight fixes c.
    """

    by: Literal["kelly", "scale"] = attrs.field(
        validator=lambda _, field, value: checks.one_of(field.name, value, ["kelly", "scale"])
    )
    cap: float = checks.number_field(0.9, 0, 1, "()")
    prior_multiple: float = checks.number_field(0.3, 0, math.inf, "[)")
    prior_weight: float = checks.number_field(5.0, 0, math.inf, "()")

    @property
    def is_relative(self) -> bool:
        """Whether sizes have a unit, and so count relative to those seen so far."""
        return self.by == "scale"

    def start(self, covariates: Sequence[str]) -> State:
        return ScaledMoments()

    def features(self, bets: Bets) -> Mapping[str, Floats]:
        return {"extent": bets.scale if self.is_relative else bets.kelly}

    @kernel
    def choose_step(self, state: ScaledMoments, bet: _Features) -> float:
        typical = _mean_square(state, bet.extent)
        if not 0 < typical < math.inf:
            return 0.0
        size, weight = bet.extent, self.prior_weight * typical
        if self.is_relative:
            size, weight = size / math.sqrt(typical), self.prior_weight
        stake = size * (state.total + self.prior_multiple * weight) / (state.squares + weight)
        return min(stake, self.cap) if stake > 0 else 0.0

    @kernel
    def learn_step(self, state: ScaledMoments, bet: _Features, result: float) -> None:
        typical = _mean_square(state, bet.extent)
        if 0 < typical < math.inf:
            unit = math.sqrt(typical) if self.is_relative else 1.0
            gain = bet.extent * min(result, HUGE_PAYOFF) / unit
            state.total += gain
            state.squares += gain * gain
            state.count = _FADING * (state.count + 1)
            state.extents = _FADING * (state.extents + bet.extent * bet.extent)


@attrs.define
class NewtonState(Record):
    """The stake, and 1 + the sum of the squared gradients."""

    stake: float = 0.0
    curvature: float = 1.0


@attrs.frozen(kw_only=True)
class OnlineNewton(CompiledStrategy):
    """The online Newton step on log wealth, from λ = 0.

    With g = x / (1 + λx), λ moves by 2 / (2 − ln 3) × g / (1 + Σg²), within [0, cap].

    Args:
        cap: The largest stake, in (0, 1).
    """

    cap: float = checks.number_field(0.5, 0, 1, "()")

    def start(self, covariates: Sequence[str]) -> State:
        return NewtonState()

    @kernel
    def choose_step(self, state: NewtonState, bet: object) -> float:
        return state.stake

    @kernel
    def learn_step(self, state: NewtonState, bet: object, result: float) -> None:
        payoff = min(result, HUGE_PAYOFF)
        gradient = payoff / (1 + state.stake * payoff)
        state.curvature += gradient * gradient
        moved = state.stake + _NEWTON_RATE * gradient / state.curvature
        state.stake = min(max(moved, 0.0), self.cap)
