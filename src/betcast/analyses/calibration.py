"""Is one forecaster's 90% really 90%?"""

from collections.abc import Hashable, Mapping
from functools import cached_property, partial
from typing import cast

import attrs
import numpy as np

from betcast.analyses import design
from betcast.analyses.confidence import TALLIES, Averages, tallies_of
from betcast.confidence_sequences.factors import Interval
from betcast.confidence_sequences.tally import Tally
from betcast.core import checks, columns
from betcast.core.bets import Bets
from betcast.core.messages import Row
from betcast.core.text import counted, from_log, printable
from betcast.core.types import Array, Column
from betcast.diagnostics.base import emit_warnings
from betcast.diagnostics.calibration import IMPOSSIBLE_OUTCOME
from betcast.forecasts.aligned import AlignedForecasts
from betcast.forecasts.base import Kind
from betcast.forecasts.binary import YES_NO
from betcast.forecasts.categorical import Classes
from betcast.forecasts.quantile import Levels
from betcast.hypotheses.calibration.bias import Bias
from betcast.hypotheses.calibration.grids import Side
from betcast.hypotheses.calibration.nulls import Calibrated, CellNull, UniformPIT, of_tied_values
from betcast.inputs.data import Data
from betcast.inputs.keywords import forecaster_names, table_of
from betcast.inputs.table import Output, Table
from betcast.processes.base import NUMBERS, PATHS, evidence_of
from betcast.processes.betting import BettingProcess
from betcast.results.answer import confidence, opening
from betcast.results.base import EVIDENCE, Answered, Document, Section, caution, of_many, remarks
from betcast.results.calls import recorded
from betcast.results.decision import DecisionRule
from betcast.results.evidence import Evidence, rejects
from betcast.strategies.base import BettingStrategy
from betcast.strategies.deadline import When
from betcast.timing.durations import Duration
from betcast.timing.keywords import Timing

ERRORS = "Which way does it err?"


@attrs.frozen(eq=False)
class Settled:
    """The rows of one series that have a forecast and an outcome."""

    rows: Bets
    outcomes: Array
    numbers: Array  #: as the user counts them

    @classmethod
    def of(cls, data: Data) -> "Settled":
        used, kind = data.usable()[:, 0], data.kind
        forecasts = {
            role: kind.wrap(x[used, 0].astype(float)) for role, x in data.forecast_values.items()
        }
        numbers = np.arange(len(used))[data.schedule.issue_order][used]
        return cls(
            Bets.of(used.sum(), forecasts, {}), kind.show_outcomes(data.outcomes[used, 0]), numbers
        )


@attrs.frozen(eq=False, slots=False, kw_only=True, repr=False)
class Calibration(Answered):
    """Is the forecast calibrated, and if not, which way does it err? Print it for the answer.

    Attributes:
        evidence: The `Evidence` against calibration.
        errs: If that rejects, for one series: words such as "too high", "too sure" or
            "too narrow". They describe the rows seen, and have no guarantee of their own.
        bias: The `Interval` for the mean of y − p; for ensembles and PIT values, of the PIT less ½.
            Above 0, the forecasts are too low. For classes it maps each label to one. For quantiles
            it maps each level to one for its coverage less the level, so that above 0 they are too
            high. Each holds at all times, at the level `alpha` on its own.
        kind: "binary", "categorical", "quantile", "ensemble" or "pit".
        n: The rows with an outcome and a forecast, on which the condition holds.
        impossible_at: The first row whose outcome had the probability 0, or None.
        alpha: The significance level.
        notes: What was done to the data, and any doubts about it.
    """

    evidence: Evidence
    errs: tuple[str, ...]
    kind: str
    n: int
    impossible_at: int | None
    alpha: float
    notes: tuple[str, ...]
    settled: Settled | None
    call: str = ""
    _table: Table
    _alternative: Side = "two-sided"

    @property
    def rejected(self) -> bool:
        """Whether it is shown not to be calibrated: safe to act on, however often you run again."""
        return self.evidence.rejected

    def _interval(self, bias: Bias) -> Interval:
        found = self._table.map(lambda data: tallies_of(Tally.of(bias, data)), TALLIES)
        return Averages(self._table, found, bias, DecisionRule(self.alpha)).exact().final

    @cached_property
    def bias(self) -> Interval | Mapping[Hashable, Interval]:
        kind = self._table.layout.kind
        if isinstance(kind, Classes):
            return {label: self._interval(Bias(at)) for at, label in enumerate(kind.labels)}
        if isinstance(kind, Levels):
            return {level: self._coverage(at) for at, level in enumerate(kind.levels)}
        return self._interval(Bias())

    def _coverage(self, at: int) -> Interval:
        """An outcome on its quantile counts whichever way is in the forecast's favour."""
        least, most = (self._interval(Bias(at, is_strict)) for is_strict in (True, False))
        estimate = np.minimum(np.maximum(least.estimate, 0.0), most.estimate)
        return Interval(
            cast(float, estimate) if np.ndim(estimate) else float(estimate), least.lower, most.upper
        )

    def _bias_lines(self) -> list[tuple[str, str]]:
        def words(x: Interval, shift: float = 0.0) -> str:
            found, low, high = (
                round(float(v) + shift, 12) + 0.0 for v in (x.estimate, x.lower, x.upper)
            )
            return f"{found:.3g} ({low:.3g} to {high:.3g})"

        bias, level = self.bias, f"{confidence(self.alpha)} interval"
        if isinstance(bias, Interval):
            what = "outcome - forecast" if self.kind == "binary" else "PIT - 0.5"
            return [("Bias", f"{what} is {words(bias)} on average, with its {level}.")]
        shown = list(bias.items())
        shown = [
            shown[at] for at in np.unique(np.linspace(0, len(shown) - 1, 5).round().astype(int))
        ]
        if self.kind == "quantile":
            each = (f"{words(x, cast(float, at))} at {at:g}" for at, x in shown)
            return [("Coverage", f"{', '.join(each)}, with {level}s.")]
        each = (f"{words(x)} for {printable(label)}" for label, x in shown)
        return [("Bias", f"frequency - forecast is {', '.join(each)}, with {level}s.")]

    @property
    def answer(self) -> str:
        """In plain words: whether and how it is miscalibrated, how sure that is, what to do."""
        if np.ndim(self.n):
            return self.evidence.plain_lines()[0][1]
        name, level = self.evidence.names[0] or "the forecast", confidence(self.alpha)
        if not self.n:
            return f"There are no rows to check {name} on yet."
        if self.rejected:
            way = f": it is {printable(' and '.join(self.errs))}" if self.errs else ""
            words = (
                f"{opening(name)} is miscalibrated{way}. This holds with {level} confidence, "
                "whatever the data's distribution. Recalibrate it before you take it at face value."
            )
        elif rejects(self.evidence.p_value, self.alpha):
            words = (
                f"{opening(name)} is miscalibrated if the table is finished. That rests on the "
                "last rows, so if you will run again with more, wait for those."
            )
        else:
            fault = "miscalibrated" if self._alternative == "two-sided" else self._alternative
            alone = "" if self._alternative == "two-sided" else ", which alone was tested"
            words = (
                f"It is too early to call {name} {fault}{alone}: the evidence of "
                f"{counted(int(self.n), 'row')} falls short. A fault may still show with more "
                "rows, so keep checking."
            )
        return words + caution(self.notes)

    def sections(self) -> list[Section]:
        errors = self._bias_lines() if self.settled and self.n else []
        if self.errs:
            errors.insert(
                0, ("Which way", f"The forecasts are {printable(' and '.join(self.errs))}.")
            )
        _, *evidence = self.evidence.plain_lines()
        return [Section(ERRORS, errors), Section(EVIDENCE, evidence)]

    def document(self) -> Document:
        own = {name: getattr(self, name) for name in ("n", "errs", "bias", "kind")}
        name = self.evidence.names[0] or None
        return (
            {"answer": self.answer}
            | self.evidence.figures()
            | {"forecast": name}
            | own
            | remarks(self.notes)
        )

    def frame_columns(self) -> Mapping[str, Column]:
        return super().frame_columns() if np.ndim(self.n) else self.evidence.frame_columns()

    def __repr__(self) -> str:
        if np.ndim(self.n):
            return of_many("Calibration", self.n)
        answer = (
            printable(", ".join(["rejected", *self.errs[:2]])) if self.rejected else "not rejected"
        )
        size = from_log(float(self.evidence.log_e_value))
        return f"<Calibration {answer}, {counted(int(self.n), 'row')}, e={size}>"


def _first_impossible(kind: Kind, settled: Settled) -> int | None:
    if kind.is_real or not len(settled.numbers):
        return None
    forecast, y = settled.rows.forecast, settled.outcomes
    chances = (
        forecast.values[np.arange(len(y)), y]
        if kind.own_axes
        else np.where(y, forecast, 1 - forecast)
    )
    return int(settled.numbers[np.argmax(chances == 0)]) if (chances == 0).any() else None


@recorded
def calibration(
    *,
    outcomes: Column = None,
    forecast: Column = None,
    pit: Column = None,
    lag: int = 1,
    alpha: float = 0.05,
    alternative: Side = "two-sided",
    condition: Column = None,
    steps: Column = None,
    issued: Column = None,
    resolved: Column = None,
    event: Column = None,
    wait: Duration | None = None,
    independent: Duration | None = None,
    as_of: Column = None,
    dim: str | None = None,
    strategy: BettingStrategy | None = None,
    deadline: When | None = None,
    name: str | None = None,
) -> Calibration:
    """Test whether one forecaster is calibrated, in a way that may be checked after every outcome.

    The keywords for data and time are those of `EProcess.run`, and the others those of `compare`.

    Args:
        forecast: Probabilities, a `Categorical`, `Quantiles` or an `Ensemble`. `Calibrated` says
            what is tested of each.
        pit: In place of outcomes and forecast, the probability that each forecast gave to a value
            at or below its outcome.
        alternative: For yes/no forecasts or a single quantile, "too high" or "too low" alone.
        name: What to call the forecaster; by default its column's name.

    Examples:
        >>> calibration(outcomes=[1, 0] * 100, forecast=0.8).errs
        ('too high',)
    """
    alpha = checks.level(alpha)
    if (pit is None) == (forecast is None) or (pit is None) == (outcomes is None):
        raise TypeError("calibration takes outcomes and forecast, or else pit")
    if pit is not None and alternative != "two-sided":
        raise ValueError(
            f"a test of {alternative!r} alone is for yes/no forecasts, or one quantile"
        )
    if pit is not None and columns.library(pit) != "xarray":
        columns.probabilities("pit", pit)
    null: CellNull = Calibrated(alternative) if pit is None else UniformPIT()
    aligned = AlignedForecasts.of({"forecast": forecast} if pit is None else {})
    process = BettingProcess(null=null)
    process = process if strategy is None else attrs.evolve(process, strategy=strategy)
    process = (process if deadline is None else process.with_deadline(deadline, alpha)).suited_to(
        aligned.kind
    )
    timing = Timing(
        lag=lag,
        steps=steps,
        issued=issued,
        resolved=resolved,
        event=event,
        wait=wait,
        independent=independent,
        as_of=as_of,
    )
    given = (outcomes, "outcomes") if pit is None else (pit, "pit")
    table = table_of(
        given[0], aligned, timing, condition=condition, dim=dim, outcomes_name=given[1]
    )
    kept: list[Settled] = []
    results = table.map(partial(_figures, process, kept), (*NUMBERS, *PATHS, Output("n", int)))
    notes = aligned.notes + table.schedule.notes + process.notes_on(table.schedule)
    settled, errs, impossible_at = None, list[str](), None
    if not np.ndim(results["n"]):
        is_rejected, settled = rejects(float(results["p_value"]), alpha), kept[-1]
        if (impossible_at := _first_impossible(aligned.kind, settled)) is not None:
            notes += (IMPOSSIBLE_OUTCOME(row=Row(impossible_at)),)
        if is_rejected:
            scheme, values = null.scheme(settled.rows)
            errs = (
                ["too sure"] if impossible_at is not None else scheme.errs(values, settled.outcomes)
            )
            errs = errs if alternative == "two-sided" else [alternative]
        notes += design.of_too_few_delays(table.schedule, alpha, float(results["p_value"]))
        if table.schedule.multiplies and aligned.kind == YES_NO:
            errors = np.full(table.schedule.n, np.nan)
            errors[settled.numbers] = settled.outcomes - settled.rows.forecast
            notes += design.of_moving_together(table.schedule, errors)
        notes += design.of_voids(table)
        notes += () if pit is None else of_tied_values(settled.outcomes)
    emit_warnings(notes)
    names = forecaster_names(aligned.given, None if name is None else (name, ""))
    return Calibration(
        evidence=evidence_of(results, process, table, names, notes, condition is not None, alpha),
        errs=tuple(errs),
        kind=aligned.kind.name if pit is None else "pit",
        n=results["n"],
        impossible_at=impossible_at,
        alpha=alpha,
        notes=notes,
        settled=settled,
        table=table,
        alternative=alternative,
    )


def _figures(process: BettingProcess, kept: list[Settled], data: Data) -> dict[str, Array]:
    if not data.series_shape:
        kept.append(Settled.of(data))
    return process.trace_of(data).figures(data) | {"n": data.usable().sum(axis=0)}
