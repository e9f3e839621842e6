"""The benchmark's loss minus the challenger's, for any kind of forecast."""

import math
from collections.abc import Iterable
from functools import cached_property

import attrs
import numpy as np

from betcast.core import checks
from betcast.core.bets import Bets
from betcast.core.errors import UnboundedError, refuse_rows
from betcast.core.messages import Argument, Message, Option, Wording
from betcast.core.overrides import supersedes
from betcast.core.types import Array, Floats, Range, ScoreName, Term, Transform
from betcast.forecasts.base import Kind
from betcast.forecasts.categorical import Classes
from betcast.forecasts.quantile import Levels
from betcast.scores.base import Score, losses_of
from betcast.scores.difference_bounds import ClassBounds, RealBounds, YesNoBounds
from betcast.scores.names import as_score, score_for

#: The two ways to go on when a score has no bound.
_REMEDIES = Message(
    "pass {limits}, limits that are known in advance and not read off the data; or {approximate}, "
    "for an interval that holds only in large samples",
    limits=Wording("outcome_range=(low, high)", "--range LOW,HIGH"),
    approximate=Option("approximate", True),
)


def as_transform(transform: Transform | None) -> Transform | None:
    """The name of a transform, checked."""
    return None if transform is None else checks.one_of("transform", transform, ["log1p"])


@attrs.frozen(slots=False)
class ScoreDifference:
    """d = S(p, y) − S(q, y), as the `Estimand` of a comparison."""

    kind: Kind
    score: Score
    outcome_range: Range | None = None
    transform: Transform | None = None

    @classmethod
    def of(
        cls,
        kind: Kind,
        score: Score | ScoreName | None,
        outcome_range: Iterable[float | None] | None = None,
        transform: Transform | None = None,
    ) -> "ScoreDifference":
        """From a user's keywords, which must suit the kind."""
        fitting = score_for(kind, as_score(score))
        for name, value in (("outcome_range", outcome_range), ("transform", transform)):
            if value is not None and not kind.is_real:
                text = "{name} is for real outcomes, not for {kind}; drop it"
                raise ValueError(Message(text, name=Argument(name), kind=kind.words))
        return cls(kind, fitting, checks.outcome_range(outcome_range), as_transform(transform))

    def describe(self) -> str:
        """What printed results call the score."""
        return self.score.describe() + (" of log(1 + x)" if self.transform else "")

    def transformed(self, values: Floats, what: str = "an outcome") -> Floats:
        """Flat outcomes, or the values of forecasts, on the scale on which they are scored."""
        if self.transform is None:
            return values
        least = np.fmin.reduce(values.reshape(len(values), -1), axis=1)
        refuse_rows(
            least <= -1,
            lambda at: f"log1p needs values above -1, but {what} is {least[at]:g}",
            "mend it, or score the values as they are",
        )
        return np.log1p(values)

    def scored(self, forecast: Term) -> Term:
        """Flat forecasts, as they are scored."""
        if self.transform is None:
            return forecast
        return self.kind.wrap(self.transformed(forecast.values, "a forecast"))

    def _pair(self, rows: Bets) -> tuple[Term, Term]:
        return rows.once(self._scored_pair)

    def _scored_pair(self, rows: Bets) -> tuple[Term, Term]:
        return self.scored(rows.benchmark), self.scored(rows.challenger)

    def loss(self, forecast: Term, outcomes: Array) -> Floats:
        """The losses of flat forecasts that come from `scored`."""
        return losses_of(self.score, forecast, self.transformed(outcomes))

    def losses(self, rows: Bets, outcomes: Array) -> tuple[Floats, Floats]:
        """The benchmark's and the challenger's."""
        benchmark, challenger = self._pair(rows)
        return self.loss(benchmark, outcomes), self.loss(challenger, outcomes)

    def bounds(self, rows: Bets) -> YesNoBounds | ClassBounds | RealBounds:
        return rows.once(self._outlook)

    def _outlook(self, rows: Bets) -> YesNoBounds | ClassBounds | RealBounds:
        if self.kind.is_real:
            return RealBounds.of(self.score, self.transformed, *self._pair(rows), self._ends)
        if isinstance(self.kind, Classes):
            return ClassBounds.of(self.score, rows.benchmark, rows.challenger)
        return YesNoBounds.of(self.score, rows.benchmark, rows.challenger)

    @property
    def _ends(self) -> Range:
        """The range of the outcomes, as they are scored."""
        low, high = self.outcome_range or (-math.inf, math.inf)
        if self.transform is None:
            return low, high
        return (math.log1p(low) if low > -1 else -math.inf), math.log1p(max(high, -0.999))

    @cached_property
    def _sample(self) -> tuple[float, float]:
        """The range of d for two forecasts that disagree, which tells of the score alone."""
        kind = self.kind
        if isinstance(kind, Classes):
            others = np.full(len(kind.labels) - 1, 0.01 / (len(kind.labels) - 1))
            p, q = np.append(0.99, others), np.append(others, 0.99)
        elif kind.is_real:
            width = len(kind.levels) if isinstance(kind, Levels) else 3
            p = 1 + np.arange(width) / width if kind.own_axes else np.array(1.0)
            q = p + 1
        else:
            p, q = np.array(0.01), np.array(0.99)
        with np.errstate(all="ignore"):
            found = self._outlook(Bets(kind.wrap(p[None]), kind.wrap(q[None])))
            return float(found.low[0]), float(found.high[0])

    @property
    def unit(self) -> float | None:
        if self.kind.is_real:
            return None
        size = (self._sample[1] - self._sample[0]) / 2
        return size if 0 < size < math.inf else 1.0

    @property
    def why_untestable(self) -> str | None:
        """Why there is no finite-sample test, if the score needs a range and has none."""
        if not self.kind.is_real or self.outcome_range or np.isfinite(self._sample).any():
            return None
        is_new = supersedes(self.score, "loss", "turning_points", "difference_range")
        hint = f" ({type(self.score).__name__} has no turning_points of its own)" if is_new else ""
        return self._no_bound(hint, "no test of it holds in finite samples")

    def unbounded(self, position: str) -> UnboundedError:
        if self.kind.is_real:
            return UnboundedError(self._no_bound(position, "its average has no exact interval"))
        cause = "a probability is 0" if isinstance(self.kind, Classes) else "a forecast is 0 or 1"
        text = (
            "the {score} can be infinite{position}, where {cause}, so its average has no interval; "
            "use a bounded score such as the Brier score, or leave such rows out with a condition"
        )
        return UnboundedError(Message(text, score=self.describe(), position=position, cause=cause))

    def _no_bound(self, detail: str, effect: str) -> Message:
        text = "a difference in the {score} has no known bound{detail}, so {effect}; {remedies}"
        return Message(
            text, score=self.describe(), detail=detail, effect=effect, remedies=_REMEDIES
        )
