"""How many outcomes will a test need?"""

import math
from collections.abc import Mapping
from typing import cast

import attrs
import numpy as np

from betcast.analyses.confidence import APPROXIMATE
from betcast.analyses.first_decisions import average_of, first_decisions, look_quantiles
from betcast.analyses.replays import Repeated
from betcast.core import checks, columns, loops, progress
from betcast.core.messages import Message, Wording
from betcast.core.text import for_console
from betcast.core.types import Array, Column, Floats, Ints, Range, Seed
from betcast.diagnostics.base import labelled_notes
from betcast.forecasts.aligned import AlignedForecasts
from betcast.forecasts.base import Kind
from betcast.forecasts.categorical import Classes
from betcast.forecasts.real import RealForecast
from betcast.inputs.index import shared_index
from betcast.inputs.keywords import in_roles, table_of
from betcast.inputs.layout import check_shape, covariate_label, covariate_names
from betcast.processes.base import EProcess
from betcast.processes.betting import BettingProcess
from betcast.results.answer import LABELS
from betcast.results.base import Document, Line, Result, remarks
from betcast.results.calls import recorded
from betcast.results.decision import DecisionRule
from betcast.stopping import first_true, reaches
from betcast.strategies.deadline import When
from betcast.timing.durations import Duration
from betcast.timing.keywords import Timing
from betcast.timing.schedule import Schedule

#: Simulated values held at a time.
_BATCH = 1 << 21
#: The powers that are reported.
_SHARES = (0.5, 0.8, 0.9)


def _quantiles(values: Floats) -> dict[float, float]:
    return {share: float(np.quantile(values, share, method="inverted_cdf")) for share in _SHARES}


@attrs.frozen(eq=False, kw_only=True, repr=False)
class Plan(Result):
    """When simulated runs rejected the null, and when they decided for the challenger.

    Attributes:
        rows_needed: Per run, the rows until the evidence reached 1/α; infinite if it did not
            within the horizon. With `approximate=True` it is `rows_to_decide` instead, so that
            `power`, `quantile` and `time_needed` speak of the decision.
        rows_to_decide: Per run, the rows until the `decision` of `compare` was "challenger"; None
            if the process has no average with such an interval. With `approximate=True` and
            `deadline="end"`, the share of entries up to n is the power of one look after n rows.
        horizon: The rows in each run.
        alpha: The significance level.
        time_needed: If the rows have times: per run, the days (or the times' own units, or steps)
            from the first forecast until then. Else None.
        notes: What was done to the data, and what was assumed.
    """

    rows_needed: Floats
    horizon: int
    alpha: float
    time_needed: Floats | None = None
    rows_to_decide: Floats | None = None
    notes: tuple[str, ...] = ()
    call: str = ""
    _unit: str = ""
    _rule: DecisionRule

    @property
    def power(self) -> Floats:
        """The share of runs that had their finding: `power[t - 1]` is that after t rows."""
        rows = np.arange(1, self.horizon + 1)
        return np.sort(self.rows_needed).searchsorted(rows, side="right") / len(self.rows_needed)

    @property
    def standard_error(self) -> Floats:
        """The Monte Carlo standard error of `power`."""
        return np.sqrt(self.power * (1 - self.power) / len(self.rows_needed))

    def quantile(self, share: float) -> float:
        """The rows by which `share` of the runs had their finding; infinite beyond the horizon."""
        share = checks.number("share", share, 0, 1, "(]")
        return float(np.quantile(self.rows_needed, share, method="inverted_cdf"))

    def _times(self) -> dict[float, float] | None:
        return None if self.time_needed is None else _quantiles(self.time_needed)

    def _in_words(self, rows_needed: Floats) -> str:
        return ", ".join(
            f"{share:.0%}: " + (f"over {self.horizon:,}" if math.isinf(n) else f"{n:,.0f}")
            for share, n in _quantiles(rows_needed).items()
        )

    @property
    def _decision_power(self) -> float | None:
        rows = self.rows_to_decide
        return None if rows is None else float(np.isfinite(rows).mean())

    def _sentences(self) -> list[Line]:
        rows = self._in_words(self.rows_needed)
        power = f"{self.power[-1]:.2f} (standard error {self.standard_error[-1]:.2f})"
        found = [
            ("Power", f"at level {self.alpha:g} after {self.horizon:,} rows: {power}."),
            ("Rows", f"needed for a power of {rows}."),
        ]
        if (times := self._times()) is not None:
            each = (
                f"{x:.0%}: " + ("-" if math.isinf(t) else f"{t:,.6g}") for x, t in times.items()
            )
            found.append((self._unit, f"needed, from the first forecast: {', '.join(each)}."))
        by = " and the ".join(LABELS[name] for name in self._rule.deciding)
        if self._rule.approximate:
            found.append(
                ("Those", f"figures are for the decision, which goes by the {by} interval.")
            )
        elif self.rows_to_decide is not None:
            found += [
                ("Those", "figures are for the test of whether it is better in some situations."),
                (
                    "Deciding",
                    f"that it is better on average, by the {by} interval, has a power of "
                    f"{self._decision_power:.2f}, and needs these rows for a power of "
                    f"{self._in_words(self.rows_to_decide)}.",
                ),
            ]
        return found

    def lines(self) -> list[Line]:
        return [*self._sentences(), *labelled_notes(self.notes)]

    def __str__(self) -> str:
        lines = [*map(" ".join, self._sentences()), *map(": ".join, labelled_notes(self.notes))]
        return for_console("\n".join(lines))

    def document(self) -> Document:
        return {
            "horizon": self.horizon,
            "alpha": self.alpha,
            "power": self.power[-1],
            "standard_error": self.standard_error[-1],
            "rows_needed": _quantiles(self.rows_needed),
            "approximate": self._rule.approximate,
            "decision_power": self._decision_power,
            "rows_to_decide": None
            if self.rows_to_decide is None
            else _quantiles(self.rows_to_decide),
            "time_needed": self._times(),
            **remarks(self.notes),
        }

    def frame_columns(self) -> Mapping[str, Column]:
        rows = np.arange(1, self.horizon + 1)
        return {"n_settled": rows, "power": self.power, "standard_error": self.standard_error}

    def __repr__(self) -> str:
        return f"<Plan power {self.power[-1]:.2f} after {self.horizon:,} rows>"


def _truth(truth: Column, kind: Kind) -> tuple[Kind, Array]:
    """The supposed laws of the outcomes, with any classes in the forecasts' order."""
    if kind.is_real and not isinstance(truth, RealForecast):
        problem = Wording(
            "truth must give a law for each real outcome: pass Quantiles (which can come from a "
            "SciPy distribution) or an Ensemble to draw from",
            "point forecasts give no law to draw outcomes from; plan with quantiles or ensembles, "
            "or in Python",
        )
        raise ValueError(Message("{problem}", problem=problem))
    aligned = AlignedForecasts.of({"truth": truth}, None if kind.is_real else kind)
    return aligned.kind, aligned.checked("truth")


def _draw(kind: Kind, laws: Array, uniform: Floats, ends: Range | None) -> Array:
    """An outcome from each law, and a missing one where there is none."""
    known = kind.present(laws)
    if isinstance(kind, Classes):
        places = (laws.cumsum(axis=-1)[..., :-1] <= uniform[..., None]).sum(axis=-1)
        return np.array([*kind.labels, None], dtype=object)[np.where(known, places, -1)]
    drawn = kind.wrap(laws).quantile(uniform) if kind.is_real else uniform < laws
    return np.where(known, np.clip(drawn, *ends) if ends else drawn, np.nan)


@recorded
def plan(
    *,
    benchmark: Column = None,
    challenger: Column = None,
    truth: Column,
    horizon: int,
    process: EProcess | None = None,
    lag: int = 1,
    alpha: float = 0.05,
    condition: Column = None,
    covariates: Column = None,
    steps: Column = None,
    issued: Column = None,
    resolved: Column = None,
    wait: Duration | None = None,
    independent: Duration | None = None,
    deadline: When | None = None,
    approximate: bool = False,
    replications: int = 1000,
    seed: Seed = None,
    **forecasts: Column,
) -> Plan:
    """Simulate how soon there would be an answer, from past forecasts and a supposed truth.

    Each run replays the past rows in order from a random start, going round again if need be,
    and draws each outcome from `truth`. Outcomes are drawn independently, so where real ones
    are correlated within the lag, expect to need more rows.

    Args:
        benchmark: Past forecasts, of any kind.
        challenger: Past forecasts.
        truth: The supposed event probability on each past row, such as `0.25 * p + 0.75 * q`.
            For classes it is a `Categorical`, and for real outcomes `Quantiles` or an `Ensemble`.
            Quantiles are filled in with normal pieces, so give many if the law is far from normal.
        horizon: The most rows that you could wait for.
        process: By default, `BettingProcess()`.
        lag: As in `EProcess.run`, like the keywords from `condition` to `independent`. Rows with
            times are replayed from their first, at their own pace and with their own delays.
        deadline: As for `compare`; "end" is the horizon.
        approximate: Plan for the decision of `compare` with this option, instead of for the test.
        alpha: The significance level.
        replications: The number of runs.
        seed: For `numpy.random.default_rng`.
        forecasts: In place of the two, the forecasts in the null's own `roles`.

    Examples:
        >>> found = plan(benchmark=0.3, challenger=0.6, truth=0.6, horizon=200, seed=1)
        >>> 30 < found.quantile(0.5) < 100
        True
    """
    process = BettingProcess() if process is None else process
    checks.instance("process", process, EProcess)
    horizon, rule = checks.whole("horizon", horizon), DecisionRule(alpha, approximate, deadline)
    alpha = rule.alpha
    replications = checks.whole("replications", replications)
    if deadline is not None:
        checks.instance("process, to have a deadline,", process, BettingProcess)
        process = cast(BettingProcess, process).with_deadline(deadline, alpha)
    given = in_roles(process.roles, {"benchmark": benchmark, "challenger": challenger} | forecasts)
    aligned, names = AlignedForecasts.of(given), covariate_names(covariates)
    estimand = average_of(process, aligned.kind)
    if rule.approximate and estimand is None:
        raise ValueError(
            Message(
                "{approximate} needs a process that compares scores; drop one of them",
                approximate=APPROXIMATE,
            )
        )
    if not rule.approximate:
        process.suited_to(aligned.kind)
    known = {covariate_label(name): covariates[name] for name in names}
    condition = True if condition is None else condition
    index = shared_index(given | known | {"condition": condition, "truth": truth})
    past = {role: aligned.checked(role) for role in given}
    truth_kind, past["truth"] = _truth(truth, aligned.kind)
    own = dict.fromkeys(given, aligned.kind.own_axes) | {"truth": truth_kind.own_axes}
    past["condition"] = columns.binary("condition", condition)
    past |= {label: columns.finite(label, column) for label, column in known.items()}
    n = next((len(x) for name, x in past.items() if x.ndim > own.get(name, 0)), None)
    times: list[Column] = [x for x in (steps, issued) if x is not None and not isinstance(x, str)]
    if n is None:
        n = len(times[0]) if times else 1
    aligned.refuse_doubtful(n)
    for name, x in past.items():
        check_shape(name, x, (n,), "the other columns", own.get(name, 0))
        past[name] = np.broadcast_to(x, (n, *x.shape[x.ndim - own.get(name, 0) :]))
    if not n:
        raise ValueError("benchmark and challenger must hold past forecasts, got no rows")
    ends = getattr(process, "outcome_range", None)
    if isinstance(process, BettingProcess):
        ends = process.null.possible_outcomes()
    width = max(math.prod(x.shape[1:]) for x in past.values())
    timing = Timing(
        lag=lag, steps=steps, issued=issued, resolved=resolved, wait=wait, independent=independent
    )
    timed, order = Repeated.of(timing, n, horizon, index), np.arange(n)
    if timed is None:
        order = order[timing.schedule(n, index).issue_order]
    rng, size = np.random.default_rng(seed), max(1, _BATCH // (horizon * width))
    time_keywords = timed.keywords if timed else {"lag": lag}
    rejections, decisions, notes = [], [], aligned.notes + (timed.notes if timed else ())
    with loops.job(horizon * replications), progress.task("simulating", replications) as task:
        for done in range(0, replications, size):
            task.begin(count := min(size, replications - done))
            rows = order[(rng.integers(n, size=count) + np.arange(horizon)[:, None]) % n]
            rows = rows if timed is None else np.broadcast_to(timed.rows[:, None], rows.shape)
            outcomes = _draw(truth_kind, past["truth"][rows], rng.random((horizon, count)), ends)
            drawn = {role: aligned.kind.wrap(past[role][rows]) for role in given}
            wanted = past["condition"][rows]
            table = table_of(
                outcomes, AlignedForecasts.of(drawn), Timing(**time_keywords), condition=wanted
            )
            if estimand is not None:
                decisions.append(first_decisions(table, estimand, rule))
            if not rule.approximate:
                own = {name: past[covariate_label(name)][rows] for name in names}
                evidence = process.run(
                    outcomes=outcomes, condition=wanted, covariates=own, **drawn, **time_keywords
                )
                rejections.append(first_true(reaches(evidence.log_path.T, alpha)))
    decided: Array | None = None
    if decisions and all(batch is not None for batch in decisions):
        decided = np.concatenate(cast(list[Array], decisions))
        decided = look_quantiles(decided, table.schedule) if rule.is_one_look else decided
    first = decided if rule.approximate else np.concatenate(rejections)
    assert first is not None
    if timed is not None:
        notes += table.schedule.notes if rule.approximate else evidence.notes
    found = Plan(
        rows_needed=_as_rows(first),
        rows_to_decide=None if decided is None else _as_rows(decided),
        horizon=horizon,
        alpha=alpha,
        notes=notes,
        rule=rule,
    )
    return found if timed is None else _with_times(found, first, timed, table.schedule)


def _as_rows(first_places: Ints) -> Floats:
    return np.where(first_places < 0, np.inf, first_places + 1)


def _with_times(found: Plan, first: Ints, timed: Repeated, schedule: Schedule) -> Plan:
    elapsed, unit = schedule.path_labels() - timed.start, "Steps" if timed.in_steps else "Time"
    if elapsed.dtype.kind == "m":
        elapsed, unit = elapsed / np.timedelta64(1, "D"), "Days"
    return attrs.evolve(found, time_needed=np.append(elapsed, np.inf)[first], unit=unit)
