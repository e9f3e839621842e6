"""By how much is the challenger better on average?"""

from functools import cached_property, partial
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from betcast._base import checks
from betcast._base.data import Data
from betcast._base.inputs import forecaster_names, table_of
from betcast._base.table import Output, Table
from betcast._base.types import Column, Ints, PerRow
from betcast._parts.scores import Score, as_score
from betcast._processes.factors import Interval
from betcast._processes.steps import Steps

_FIELDS = ("estimate", "lower", "upper")


def _final(score: Score, alpha: float, data: Data) -> dict[str, NDArray[Any]]:
    return attrs.asdict(Steps.of(score, data).final_interval(alpha), recurse=False)


def _per_row(score: Score, alpha: float, data: Data) -> dict[str, NDArray[Any]]:
    rows = Steps.of(score, data).intervals(alpha)[:, :, : data._schedule.n_settled]
    return {name: values.T for name, values in zip(_FIELDS, rows, strict=True)}


@attrs.frozen(eq=False, slots=False, kw_only=True)
class ConfidenceSequence:
    """Intervals for the mean score difference so far, which hold at all rows at once.

    The difference is benchmark minus challenger, so positive favours the challenger. The
    arrays have one entry per row, in order of settlement, and are computed on first use.

    Attributes:
        final: The last `Interval`.
        alpha: The chance, at most, that any of the intervals misses.
        score: The score.
    """

    final: Interval
    alpha: float
    score: Score
    _names: tuple[str, str] = attrs.field(repr=False)
    _table: Table = attrs.field(repr=False)

    @cached_property
    def _paths(self) -> dict[str, Any]:
        outputs = [Output(name, per_row=True) for name in _FIELDS]
        return self._table.map(partial(_per_row, self.score, self.alpha), outputs)

    @property
    def estimate(self) -> PerRow:
        """The mean of the observed score differences; 0 before the first."""
        return self._paths["estimate"]

    @property
    def lower(self) -> PerRow:
        """The lower bound for the mean of their expectations at issue."""
        return self._paths["lower"]

    @property
    def upper(self) -> PerRow:
        """The upper bound."""
        return self._paths["upper"]

    @property
    def times(self) -> Any:
        """Per entry, its time or index label, if the data had any."""
        return self._table.times

    @property
    def rows(self) -> Ints:
        """Per entry, the row of the data."""
        return self._table.schedule.user_rows()

    def __str__(self) -> str:
        (benchmark, challenger), final = self._names, self.final
        if getattr(final.lower, "chunks", None) is not None:
            return f"{final.lower.size:,} series, not computed yet."
        if np.ndim(final.lower):
            return (
                f"Of {final.lower.size:,} series, each taken alone, {challenger} is better on "
                f"average in {int((final.lower > 0).sum()):,} and {benchmark} in "
                f"{int((final.upper < 0).sum()):,}."
            )
        estimate, lower, upper = (float(x) for x in attrs.astuple(final, recurse=False))
        if np.isinf(lower):
            return "No rows to compare yet."
        better = challenger if lower > 0 else benchmark if upper < 0 else None
        verdict = f"So far, {better} is" if better else "Neither is shown to be"
        return (
            f"{verdict} better on average. The advantage of {challenger} is {estimate:.3g} "
            f"({100 * (1 - self.alpha):.10g}% interval {lower:.3g} to {upper:.3g})."
        )


def sequence_of(
    table: Table, score: Score, alpha: float, names: tuple[str, str]
) -> ConfidenceSequence:
    """The confidence sequence of checked data."""
    final = table.map(partial(_final, score, alpha), [Output(name) for name in _FIELDS])
    return ConfidenceSequence(
        final=Interval(**final), alpha=alpha, score=score, names=names, table=table.snapshot()
    )


def confidence_sequence(
    *,
    outcomes: Column,
    benchmark: Column,
    challenger: Column,
    score: Score | str = "brier",
    lag: int = 1,
    alpha: float = 0.05,
    condition: Column = None,
    steps: Column = None,
    issued: Column = None,
    resolved: Column = None,
    dim: str | None = None,
) -> ConfidenceSequence:
    """Bounds for Δ_t, the mean expected score difference of the rows up to t, for every t.

    They assume nothing about the data, and may be looked at after every row. They describe the
    rows so far and promise nothing about later ones. Rows that are missing or fail the
    condition are not part of the mean. The data keywords are those of `EProcess.run`.

    Args:
        score: A `Score`, or "brier", "log" or "spherical".
        alpha: The chance, at most, that any of the intervals misses.

    Raises:
        ValueError: If a forecast could have had an infinite score.

    Examples:
        >>> cs = confidence_sequence(outcomes=[1, 1, 0, 1] * 50, benchmark=0.3, challenger=0.7)
        >>> round(cs.final.estimate, 10), cs.final.lower > 0
        (0.2, True)
    """
    table = table_of(
        outcomes,
        benchmark,
        challenger,
        lag=lag,
        condition=condition,
        steps=steps,
        issued=issued,
        resolved=resolved,
        dim=dim,
    )
    names = forecaster_names(benchmark, challenger)
    return sequence_of(table, as_score(score), checks.level(alpha), names)
