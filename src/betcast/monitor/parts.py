"""The four parts of a process, as the array run and the monitor need them."""

from typing import Protocol, Self

from betcast.forecasts.base import Kind
from betcast.hypotheses.base import NullHypothesis
from betcast.mergers.base import Merger
from betcast.stopping import StoppingRule
from betcast.strategies.base import BettingStrategy


class Parts(Protocol):
    """What a `BettingProcess` is made of."""

    @property
    def null(self) -> NullHypothesis: ...

    @property
    def strategy(self) -> BettingStrategy: ...

    @property
    def merger(self) -> Merger: ...

    @property
    def stopping(self) -> StoppingRule | None: ...

    @property
    def chosen_alpha(self) -> float: ...

    def suited_to(self, kind: Kind) -> Self:
        """With the default score and strategy of that kind of forecast."""
