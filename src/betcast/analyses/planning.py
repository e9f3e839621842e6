"""How many outcomes will a test need?"""

import math
from collections.abc import Mapping
from typing import cast

import attrs
import numpy as np

from betcast.analyses.replays import Repeated
from betcast.core import checks, columns, loops, progress
from betcast.core.patience import Duration
from betcast.core.text import for_console, noted
from betcast.core.types import Array, Column, Floats, Ints, Range, Seed
from betcast.forecasts.base import Kind
from betcast.forecasts.categorical import Classes
from betcast.forecasts.lineup import Lineup
from betcast.forecasts.real import RealForecast
from betcast.inputs.index import shared_index
from betcast.inputs.keywords import in_roles
from betcast.inputs.layout import check_shape, covariate_label, covariate_names
from betcast.inputs.timing import Timing
from betcast.processes.base import EProcess
from betcast.processes.betting import BettingProcess
from betcast.results.base import Document, Line, Result, remarks
from betcast.results.calls import recorded
from betcast.results.evidence import Evidence
from betcast.stopping import first_true, reaches
from betcast.strategies.deadline import When

#: Simulated values held at a time.
_BATCH = 1 << 21
#: The powers that are reported.
_SHARES = (0.5, 0.8, 0.9)


@attrs.frozen(eq=False, kw_only=True, repr=False)
class Plan(Result):
    """When simulated runs rejected the null.

    Attributes:
        rows_needed: Per run, the rows until the evidence reached 1/α; infinite if it did not
            within the horizon.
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
    notes: tuple[str, ...] = ()
    call: str = ""
    _unit: str = ""

    @property
    def power(self) -> Floats:
        """The share of runs that had rejected: `power[t - 1]` is that after t rows."""
        rows = np.arange(1, self.horizon + 1)
        return np.sort(self.rows_needed).searchsorted(rows, side="right") / len(self.rows_needed)

    @property
    def standard_error(self) -> Floats:
        """The Monte Carlo standard error of `power`."""
        return np.sqrt(self.power * (1 - self.power) / len(self.rows_needed))

    def quantile(self, share: float) -> float:
        """The rows by which `share` of the runs had rejected; infinite if beyond the horizon."""
        share = checks.number("share", share, 0, 1, "(]")
        return float(np.quantile(self.rows_needed, share, method="inverted_cdf"))

    def _times(self) -> dict[float, float] | None:
        if (times := self.time_needed) is None:
            return None
        return {x: float(np.quantile(times, x, method="inverted_cdf")) for x in _SHARES}

    def _sentences(self) -> list[Line]:
        rows = ", ".join(
            f"{x:.0%}: " + (f"over {self.horizon:,}" if math.isinf(n) else f"{n:,.0f}")
            for x, n in zip(_SHARES, map(self.quantile, _SHARES), strict=True)
        )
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
        return found

    def lines(self) -> list[Line]:
        return [*self._sentences(), *noted(self.notes)]

    def __str__(self) -> str:
        lines = [*map(" ".join, self._sentences()), *map(": ".join, noted(self.notes))]
        return for_console("\n".join(lines))

    def document(self) -> Document:
        return {
            "horizon": self.horizon,
            "alpha": self.alpha,
            "power": self.power[-1],
            "standard_error": self.standard_error[-1],
            "rows_needed": {share: self.quantile(share) for share in _SHARES},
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
        raise ValueError(
            "truth must give a law for each real outcome: pass Quantiles (which can come from a "
            "SciPy distribution) or an Ensemble to draw from"
        )
    lineup = Lineup.of({"truth": truth}, None if kind.is_real else kind)
    return lineup.kind, lineup.checked("truth")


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
    replications: int = 1000,
    seed: Seed = None,
    **forecasts: Column,
) -> Plan:
    """Simulate how soon a process would reject, from past forecasts and a supposed truth.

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
    horizon, alpha = checks.whole("horizon", horizon), checks.level(alpha)
    replications = checks.whole("replications", replications)
    if deadline is not None:
        checks.instance("process, to have a deadline,", process, BettingProcess)
        process = cast(BettingProcess, process).with_deadline(deadline, alpha)
    given = in_roles(process.roles, {"benchmark": benchmark, "challenger": challenger} | forecasts)
    lineup, names = Lineup.of(given), covariate_names(covariates)
    process.suited_to(lineup.kind)
    known = {covariate_label(name): covariates[name] for name in names}
    condition = True if condition is None else condition
    index = shared_index(given | known | {"condition": condition, "truth": truth})
    past = {role: lineup.checked(role) for role in given}
    truth_kind, past["truth"] = _truth(truth, lineup.kind)
    own = dict.fromkeys(given, lineup.kind.own_axes) | {"truth": truth_kind.own_axes}
    past["condition"] = columns.binary("condition", condition)
    past |= {label: columns.finite(label, column) for label, column in known.items()}
    n = next((len(x) for name, x in past.items() if x.ndim > own.get(name, 0)), None)
    times: list[Column] = [x for x in (steps, issued) if x is not None and not isinstance(x, str)]
    if n is None:
        n = len(times[0]) if times else 1
    lineup.refuse_doubtful(n)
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
    rng, size, firsts = np.random.default_rng(seed), max(1, _BATCH // (horizon * width)), []

    def run(count: int) -> Evidence:
        starts = rng.integers(n, size=count)
        rows = order[(starts + np.arange(horizon)[:, None]) % n]
        rows = rows if timed is None else np.broadcast_to(timed.rows[:, None], rows.shape)
        return process.run(
            outcomes=_draw(truth_kind, past["truth"][rows], rng.random((horizon, count)), ends),
            condition=past["condition"][rows],
            covariates={name: past[covariate_label(name)][rows] for name in names},
            **{role: lineup.kind.wrap(past[role][rows]) for role in given},
            **(timed.keywords if timed else {"lag": lag}),
        )

    with loops.job(horizon * replications), progress.task("simulating", replications) as task:
        for done in range(0, replications, size):
            task.begin(count := min(size, replications - done))
            evidence = run(count)
            firsts.append(first_true(reaches(evidence.log_path.T, alpha)))
    first = np.concatenate(firsts)
    found = Plan(
        rows_needed=np.where(first < 0, np.inf, first + 1),
        horizon=horizon,
        alpha=alpha,
        notes=lineup.notes,
    )
    return found if timed is None else _with_times(found, first, timed, evidence)


def _with_times(found: Plan, first: Ints, timed: Repeated, evidence: Evidence) -> Plan:
    elapsed, unit = evidence.times - timed.start, "Steps" if timed.in_steps else "Time"
    if elapsed.dtype.kind == "m":
        elapsed, unit = elapsed / np.timedelta64(1, "D"), "Days"
    notes = found.notes + timed.notes + evidence.notes
    return attrs.evolve(
        found, time_needed=np.append(elapsed, np.inf)[first], unit=unit, notes=notes
    )
