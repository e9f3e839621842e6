"""The test of whether the challenger is better on average."""

import attrs
import numpy as np

from betcast._base import checks
from betcast._base.data import Data
from betcast._base.types import Floats
from betcast._parts.scores import Brier, Score, as_score
from betcast._parts.stopping import Progress, StoppingRule, fires, first_true
from betcast._processes.process import EProcess, Trace
from betcast._processes.steps import Steps


@attrs.frozen
class AverageProcess(EProcess):
    """Evidence against "the benchmark is at least as good on average, at all times".

    The null is Δ_t ≤ 0 for every t, where Δ_t is the mean expected score difference of the
    rows up to t. It is much wider than dominance, so its rejection says more. The process
    reaches 2/α when the lower bound of `confidence_sequence` reaches 0.

    Args:
        score: A `Score`, or "brier", "log" or "spherical".
        stopping: Says when to take in no more rows. By default, never.

    Examples:
        >>> evidence = AverageProcess().run(outcomes=[1] * 40, benchmark=0.2, challenger=0.6)
        >>> evidence.grade
        'decisive'
    """

    score: Score = attrs.field(default=Brier(), converter=as_score)
    stopping: StoppingRule | None = attrs.field(
        default=None, kw_only=True, validator=attrs.validators.optional(checks.is_a(StoppingRule))
    )

    def log_path(self, data: Data) -> Floats:
        if self.stopping is None:  # then the path with open steps at cost is not needed
            return Steps.of(self.score, data).log_path().T
        return self._trace(data).log_path.T

    def describe(self, benchmark: str, challenger: str) -> tuple[str, str]:
        return (
            f"{benchmark} is at least as good as {challenger} on average, up to every point in "
            f"time, by the {self.score._words}",
            f"{challenger} was better on average up to some point in time",
        )

    def _trace(self, data: Data) -> Trace:
        schedule, (n, series) = data._schedule, data.outcomes.shape

        def paths(steps: Steps) -> tuple[Floats, Floats]:
            path = steps.log_path()
            return path, steps.log_path(count_open=False) if schedule.width > 1 else path

        keep = np.ones((series, n), dtype=bool)
        path, settled = paths(Steps.of(self.score, data))
        stopped_at = np.full(series, -1)
        if self.stopping is not None and n:
            progress = Progress(
                log_value=path.flatten(),
                log_settled_value=settled.flatten(),
                n_outcomes=np.tile(np.arange(1, n + 1), series),
                find_largest=lambda: np.zeros(n * series),
            )
            fired = fires(self.stopping, progress).reshape(series, n)
            stopped_at = first_true(fired[:, : schedule.n_settled])
            keep = (
                np.arange(n) < np.where(stopped_at < 0, n, schedule.issued()[stopped_at])[:, None]
            )
            if not keep.all():
                path, settled = paths(Steps.of(self.score, data, keep))
        bets = (data._usable() & (data.benchmark != data.challenger)).T & keep
        return Trace(path, settled, stopped_at, bets.sum(axis=1))
