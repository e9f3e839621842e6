"""What the classical tests share: their score differences, and their result."""

from collections.abc import Callable
from typing import Literal, TypeAlias

import attrs
import numpy as np

from betcast.confidence_sequences.tally import Losses
from betcast.core import checks
from betcast.core.text import for_console
from betcast.core.types import Array, Floats, Mask
from betcast.diagnostics.base import emit_warnings, labelled_notes
from betcast.inputs.data import Data
from betcast.inputs.table import Output, Table
from betcast.results import base
from betcast.scores.difference import ScoreDifference
from betcast.timing.keywords import Timing

Side: TypeAlias = Literal["greater", "less", "two-sided"]
#: Per series: the statistic, the p-value and the rows used.
Figures: TypeAlias = tuple[Array, Array, Array]

_ONE_LOOK = "For a sample size fixed in advance; not valid under optional stopping."
IN_SEQUENCE = Timing(in_sequence=True)
SIDES = {
    "greater": "the benchmark is at least as good on average",
    "less": "the challenger is at least as good on average",
    "two-sided": "both are equally good on average",
}


@attrs.frozen(eq=False, kw_only=True, repr=False)
class Result(base.Result):
    """The result of a fixed-sample test. It is not valid under optional stopping.

    For many series each number is an array.

    Attributes:
        statistic: The test statistic.
        p_value: The p-value. It is 1 where the two forecasters' scores never differ.
        n: The number of rows used.
        test: The name of the test.
        hypothesis: The null hypothesis, in words.
        notes: What was done to the forecasts as they were read.
    """

    statistic: float
    p_value: float
    n: int
    test: str
    hypothesis: str
    notes: tuple[str, ...] = ()

    def _found(self) -> str:
        if np.ndim(self.p_value):
            return f"{np.size(self.p_value):,} series"
        return f"statistic {self.statistic:.4g}, p = {self.p_value:.3g}, n = {self.n:,}"

    def lines(self) -> list[base.Line]:
        found = [("Hypothesis", f"{self.hypothesis}."), (self.test, f"{self._found()}.")]
        return [*found, ("Validity", _ONE_LOOK), *labelled_notes(self.notes)]

    def __str__(self) -> str:
        found = f"{self.test} of the hypothesis that {self.hypothesis}: {self._found()}."
        return for_console(
            "\n".join([found, _ONE_LOOK, *map(": ".join, labelled_notes(self.notes))])
        )

    def document(self) -> base.Document:
        return attrs.asdict(self, recurse=False) | base.remarks(self.notes)

    def __repr__(self) -> str:
        return f"<{self.test}: {self._found()}>"


def side(alternative: Side) -> str:
    """The null hypothesis that goes with `alternative`."""
    return SIDES[checks.one_of("alternative", alternative, SIDES)]


def score_differences(difference: ScoreDifference, data: Data) -> tuple[Floats, Mask]:
    """The differences, 0 on rows that are left out, and which rows are used: (series, time)."""
    losses = Losses.of(difference, data)
    first, second, used = losses.benchmark, losses.challenger, losses.used
    d = np.where(first == second, 0.0, first - second)
    for series, row in np.argwhere(~np.isfinite(d))[:1]:
        raise ValueError(
            f"the {difference.describe()} is infinite{data.position(row, series)}, where a "
            "forecast of 0 or 1 was wrong; use a bounded score such as the Brier score"
        )
    return d, used


def refuse(bad: Mask, data: Data, fault: str, remedy: str) -> None:
    """Raise for the first series that is `bad`."""
    for series in np.flatnonzero(bad)[:1]:
        _, of, which = data.position(0, int(series)).partition(" of ")
        raise ValueError(f"{fault}{of and ' in '}{which}; {remedy}")


def refuse_constant(d: Floats, used: Mask, data: Data) -> None:
    """Raise where the differences are all one number, up to rounding, and that is not 0."""
    high = d.max(axis=1, where=used, initial=-np.inf)
    low = d.min(axis=1, where=used, initial=np.inf)
    refuse(
        d.any(axis=1) & (high - low <= 1e-13 * abs(high)),
        data,
        "the score differences are all the same, so their variance is zero",
        "this test needs differences that vary, which betcast.compare does not",
    )


def result_of(
    table: Table,
    test: str,
    hypothesis: str,
    compute: Callable[[Data], Figures],
    notes: tuple[str, ...] = (),
) -> Result:
    """Run `compute`, which gives the statistic, p-value and rows used, on every series."""
    outputs = (Output("statistic"), Output("p_value"), Output("n", int))
    found = table.map(
        lambda data: {out.name: x for out, x in zip(outputs, compute(data), strict=True)}, outputs
    )
    emit_warnings(notes := notes + table.schedule.notes)
    return Result(**found, test=test, hypothesis=hypothesis, notes=notes)
