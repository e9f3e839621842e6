"""The process that the parts make up."""

from typing import TYPE_CHECKING

import attrs

from betcast._base import checks
from betcast._base.data import Data
from betcast._base.types import Floats
from betcast._parts.default import DEFAULT_STRATEGY
from betcast._parts.mergers import Merger, PooledBankroll
from betcast._parts.nulls import NullHypothesis, ScoreDominance
from betcast._parts.stopping import StoppingRule
from betcast._parts.strategies import BettingStrategy
from betcast._processes.process import EProcess, Trace
from betcast._processes.replay import Replay

if TYPE_CHECKING:
    from betcast._processes.monitor import Monitor


@attrs.frozen(kw_only=True)
class BettingProcess(EProcess):
    """Bets against a null hypothesis, starting with 1. The wealth is the evidence.

    Args:
        null: Offers the bets. By default, dominance under the Brier score.
        strategy: Picks the stakes. By default, a mixture of fixed and learning bets.
        merger: Keeps the books. By default, `PooledBankroll()`.
        stopping: Says when to place no more bets. By default, never.

    Examples:
        >>> import betcast as bc
        >>> process = bc.BettingProcess(strategy=bc.GROW(bc.ConvexAlternative(1.0)))
        >>> evidence = process.run(outcomes=[1, 1, 0], benchmark=0.2, challenger=0.6)
        >>> round(evidence.e_value, 10)  # (0.6 / 0.4)² × (0.4 / 0.6)
        1.5
    """

    null: NullHypothesis = attrs.field(
        default=ScoreDominance(), validator=checks.is_a(NullHypothesis)
    )
    strategy: BettingStrategy = attrs.field(
        default=DEFAULT_STRATEGY, validator=checks.is_a(BettingStrategy)
    )
    merger: Merger = attrs.field(default=PooledBankroll(), validator=checks.is_a(Merger))
    stopping: StoppingRule | None = attrs.field(
        default=None, validator=attrs.validators.optional(checks.is_a(StoppingRule))
    )

    def log_path(self, data: Data) -> Floats:
        return self._trace(data).log_path.T

    def describe(self, benchmark: str, challenger: str) -> tuple[str, str]:
        return self.null.describe(benchmark, challenger)

    def monitor(self, *, lag: int = 1) -> "Monitor":
        """Start a live `Monitor` of this process.

        Args:
            lag: How many forecasts (or batches) you expect to be open at once. `LaggedAverage`
                needs it. `PooledBankroll` does not, and the average is valid without it, but
                narrower if it is right.
        """
        from betcast._processes.monitor import Monitor

        return Monitor(self, lag=lag)

    def _trace(self, data: Data) -> Trace:
        return Replay(self.null, self.strategy, self.merger, self.stopping, data).trace()
