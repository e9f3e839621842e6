"""The process that the parts make up, on arrays and live."""

import math
import os
from collections.abc import Mapping
from typing import Self

import attrs

from betcast.core import checks
from betcast.core.errors import UnboundedError
from betcast.core.overrides import overrides
from betcast.core.text import from_log
from betcast.core.types import Column, Floats
from betcast.diagnostics.engine import STRATEGY_DEPENDS_ON_ORDER
from betcast.forecasts.base import Kind
from betcast.forecasts.point import NUMBERS
from betcast.hypotheses.base import NullHypothesis
from betcast.hypotheses.dominance import ScoreDominance
from betcast.inputs.data import Data
from betcast.inputs.keywords import forecaster_names
from betcast.mergers.base import Merger
from betcast.mergers.pooled import PooledBankroll
from betcast.monitor.record import History
from betcast.monitor.reporting import Reporting
from betcast.monitor.state import Question
from betcast.persistence import saving
from betcast.processes.base import EProcess, Trace
from betcast.processes.replay import Replay
from betcast.results.base import Document, Line, Result
from betcast.results.decision import DecisionRule, as_margin
from betcast.stopping import StoppingRule, level_of
from betcast.strategies.base import BettingStrategy
from betcast.strategies.bettors import bettors_of
from betcast.strategies.deadline import Deadline, When, note_on
from betcast.strategies.default import DEFAULT_STRATEGY, suited
from betcast.strategies.mixture import Mixture
from betcast.timing.schedule import Schedule
from betcast.timing.wait_policy import Duration, WaitPolicy

_HEDGED = 0.8


@attrs.frozen(kw_only=True)
class BettingProcess(EProcess):
    """Bets against a null hypothesis, starting with 1. The wealth is the evidence.

    Args:
        null: Offers the bets. By default, dominance under the default score of the forecasts.
        strategy: Picks the stakes. By default, a mixture of fixed and learning bets that suits
            the null.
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

    @property
    def roles(self) -> tuple[str, ...]:
        return self.null.roles

    @property
    def chosen_alpha(self) -> float:
        aims = (
            # `with_deadline` aims higher, since it has only that share of the wealth.
            float(f"{x.rule.alpha / (_HEDGED if math.isclose(x.share, _HEDGED) else 1):.12g}")
            for x in bettors_of(self.strategy)
            if isinstance(x.rule, Deadline)
        )
        return level_of(self.stopping) or next((x for x in aims if x < 1), 0.05)

    def suited_to(self, kind: Kind) -> Self:
        null = self.null.suited_to(kind)
        strategy = suited(self.strategy, null.bet_style(kind))
        is_same = null is self.null and strategy is self.strategy
        return self if is_same else attrs.evolve(self, null=null, strategy=strategy)

    def log_path(self, data: Data) -> Floats:
        return Replay(self.suited_to(data.kind), data).trace().log_path.T

    def trace_of(self, data: Data) -> Trace:
        if overrides(self, BettingProcess, "log_path"):
            return super().trace_of(data)
        return Replay(self, data).trace()

    def describe(self, benchmark: str, challenger: str) -> tuple[str, str]:
        return self.null.describe(benchmark, challenger)

    def with_deadline(self, deadline: When, alpha: float = 0.05) -> Self:
        """This process with 0.8 of its wealth on `Deadline`, aimed so that the whole reaches 1/α.

        Its own strategy keeps the rest, so that a test that misses its deadline can go on.
        """
        hedge = Deadline(deadline, checks.level(alpha) * _HEDGED)
        return attrs.evolve(self, strategy=Mixture([hedge, self.strategy], [_HEDGED, 1 - _HEDGED]))

    def notes_on(self, schedule: Schedule) -> tuple[str, ...]:
        bettors = bettors_of(self.strategy)
        notes = []
        for rule in (x.rule for x in bettors if isinstance(x.rule, Deadline)):
            dates = schedule.step_dates()
            notes.append(note_on(rule, schedule.n_settled, None if dates is None else dates[1]))
        if (
            schedule.has_batches
            and not schedule.multiplies
            and any(x.goes_by_order for x in bettors)
        ):
            notes.append(STRATEGY_DEPENDS_ON_ORDER)
        return tuple(dict.fromkeys(notes))

    def monitor(
        self,
        *,
        lag: int = 1,
        wait: Duration | None = None,
        independent: Duration | None = None,
        deadline: When | None = None,
        alpha: float | None = None,
        margin: float | None = None,
        names: tuple[str, str] | None = None,
        history: int = 0,
        approximate: bool = False,
    ) -> "Monitor":
        """Start a live `Monitor` of this process.

        Args:
            lag: How many forecasts (or batches) you expect to be open at once. `LaggedAverage`
                needs it. `PooledBankroll` does not, and the average is valid without it, but
                narrower if it is right.
            wait: As in `run`, like `independent`. Each event must then give its time, as `at`.
            deadline: A number of rows or a date, as for `compare`.
            alpha: The level of its results and of any deadline; by default as in `run`.
            margin: As for `compare`, like `names` and `approximate`.
            history: How many points of its path to keep for plots, spread over the whole run,
                and how many of the latest rows for its report. By default none.
        """
        return Monitor(
            self,
            lag=lag,
            wait=wait,
            independent=independent,
            alpha=alpha,
            margin=margin,
            names=names,
            history=history,
            approximate=approximate,
            deadline=deadline,
        )


def _accepting_no_bound(process: BettingProcess) -> BettingProcess:
    """The process, with an infinite range if its score needs one. It then places no bets."""
    if isinstance(process.null, ScoreDominance):
        try:
            process.null.suited_to(NUMBERS)
        except UnboundedError:
            null = attrs.evolve(process.null, outcome_range=(None, None))
            return attrs.evolve(process, null=null)
        except ValueError:  # its score is for another kind of forecast
            pass
    return process


class Monitor(Reporting[BettingProcess], Result):
    """A `BettingProcess` at work: outcomes may come in any order, with any delay.

    Get one from `BettingProcess.monitor`. Its figures count open bets as lost, so they may be
    acted on at any time, and they equal those of `run` on the same events. A call that raises
    leaves it as it was, but for waits that were over by then. It remembers the open forecasts, and
    any `history`. Use it from one thread at a time.

    Examples:
        >>> import betcast as bc
        >>> monitor = bc.BettingProcess(strategy=bc.FixedFraction(0.5)).monitor()
        >>> monitor.forecast("match-17", benchmark=0.3, challenger=0.5)
        >>> monitor.e_value
        0.5
        >>> monitor.resolve("match-17", 1)
        >>> monitor.e_value
        1.75
    """

    def __init__(
        self,
        process: BettingProcess,
        *,
        lag: int = 1,
        wait: Duration | None = None,
        independent: Duration | None = None,
        alpha: float | None = None,
        margin: float | None = None,
        names: tuple[str, str] | None = None,
        history: int = 0,
        approximate: bool = False,
        deadline: When | None = None,
    ) -> None:
        checks.instance("process", process, BettingProcess)
        rule = DecisionRule(process.chosen_alpha if alpha is None else alpha, approximate, deadline)
        if rule.approximate:
            process = _accepting_no_bound(process)
        if rule.deadline is not None:
            process = process.with_deadline(rule.deadline, rule.alpha)
        super().__init__(process, checks.whole("lag", lag), WaitPolicy.of(wait, independent))
        self._state.question = Question(
            None if alpha is None else checks.level(alpha),
            as_margin(margin),
            None if names is None else forecaster_names({}, names),
            rule.approximate,
            rule.deadline if rule.splits_alpha else None,
        )
        if rule.splits_alpha and isinstance(rule.deadline, int):
            self._state.average.sample.deadline_rows = rule.deadline
        if checks.whole("history", history, 0):
            self._state.board.history = History(checks.whole("history, unless 0,", history, 4))

    def shown(self) -> Result:
        return self.result() if self._compares else self.evidence

    def document(self) -> Document:
        return self.shown().document()

    def frame_columns(self) -> Mapping[str, Column]:
        return self.shown().frame_columns()

    def headline(self) -> list[Line]:
        return self.shown().headline()

    def lines(self) -> list[Line]:
        return self.shown().lines()

    def __repr__(self) -> str:
        evidence = f"e={from_log(self.log_e_value)}, p={self.p_value:.2g}"
        bets = f"{self.n_bets} settled, {len(self.open_keys)} open"
        return f"<Monitor {evidence}, {bets}{', stopped' if self.stopped else ''}>"

    __str__ = __repr__

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the monitor as JSON. The file is replaced whole or not at all."""
        saving.write(path, self.process, self._saved_state(), BettingProcess)

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        *,
        process: BettingProcess | None = None,
        strict: bool = True,
    ) -> Self:
        """Resume a saved monitor exactly. Nothing that the file names is imported or run.

        Args:
            path: A file that `save` wrote.
            process: The process that was saved. Needed only if it has parts of your own.
            strict: With False, only their names and plain public attributes must be as they were.

        Raises:
            ValueError: If the file is damaged, foreign or too new, or `process` differs from it.
        """
        process, state = saving.read(path, process, BettingProcess, strict)
        monitor = cls(process, lag=state.lag)
        monitor._resume(state)
        return monitor
