"""The checks for each kind of part."""

import copy
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from betcast._base import checks
from betcast._base.types import Floats
from betcast._parts.alternatives import BoundaryAlternative, GivenAlternative
from betcast._parts.mergers import Merger
from betcast._parts.nulls import NullHypothesis, ScoreDominance, offer, payoffs
from betcast._parts.scores import Score, differences, losses_if, outside
from betcast._parts.stopping import Progress, StoppingRule, fires
from betcast._parts.strategies import GROW, BettingStrategy, FixedFraction, bettors_of
from betcast._processes.pipeline import BettingProcess
from betcast.testing._pipeline import LIVE, ON_ARRAYS, Trial, expect, expect_same

_GRID = np.concatenate([[0.001], np.arange(1, 50) / 50, [0.999]])
_STRATEGY = FixedFraction(0.4)


def _run(
    part: Any,
    own: Sequence[Callable[[Any], None]],
    trial: Trial,
    shared: Sequence[Callable[[Trial], None]] = (*ON_ARRAYS, *LIVE),
) -> list[str]:
    cases: list[tuple[Any, Any]] = [(check, copy.deepcopy(part)) for check in own]
    cases += [(check, trial) for check in shared]
    failures = []
    for check, subject in cases:
        try:
            with np.errstate(all="ignore"):
                check(subject)
        except AssertionError as error:
            failures.append((f"{check.__name__}: {error}", error.__cause__))
        except Exception as error:
            failures.append((f"{check.__name__}: raised {type(error).__name__}: {error}", error))
    if failures:
        lines = "".join(f"\n- {words}" for words, _ in failures)
        summary = f"{type(part).__name__} failed {len(failures)} of {len(cases)} checks:{lines}"
        raise AssertionError(summary) from failures[0][1]
    return [check.__name__ for check, _ in cases]


def _pairs() -> tuple[Floats, Floats]:
    p, q = (x.ravel() for x in np.meshgrid(_GRID[::2], _GRID[::2]))
    return p[p != q], q[p != q]


def propriety(score: Score) -> None:
    if_no, if_yes = losses_if(score, _GRID, 0), losses_if(score, _GRID, 1)
    expect(np.isfinite(if_no + if_yes).all(), "the loss is not finite inside (0, 1)")
    expected = np.outer(1 - _GRID, if_no) + np.outer(_GRID, if_yes)
    regret = expected.diagonal()[:, None] - expected
    truth, forecast = np.unravel_index(regret.argmax(), regret.shape)
    expect(
        regret.max() <= 1e-11 * abs(expected).max(),
        f"if the probability is {_GRID[truth]:g}, the forecast {_GRID[forecast]:g} has a smaller "
        "expected loss than the truth",
    )


def forecasts_tie_at_the_boundary(score: Score) -> None:
    p, q = _pairs()
    if_no, if_yes = differences(score, p, q)
    kappa = score.boundary(p, q)
    gap = abs(np.nan_to_num((1 - kappa) * if_no + kappa * if_yes))
    at = gap.argmax()
    expect(
        gap[at] <= 1e-9 * abs(if_yes - if_no).max(),
        f"the expected losses of {p[at]:g} and {q[at]:g} differ by {gap[at]:.3g} at their "
        f"boundary {kappa[at]:g}",
    )


def boundary_of_close_forecasts(score: Score) -> None:
    for gap in (1e-15, 1e-12, 1e-8):
        kappa = score.boundary(_GRID, _GRID + gap)
        for at in np.flatnonzero(outside(kappa, _GRID, _GRID + gap, 1e-12))[:1]:
            fault = f"the boundary of {_GRID[at]:g} and {_GRID[at]:g} + {gap:g} is {kappa[at]:.13g}"
            raise AssertionError(f"{fault}; use a formula that does not cancel")


def check_score(score: Score) -> list[str]:
    """Check that a score is proper, that its boundary is right, and that it works in a pipeline.

    Examples:
        >>> import betcast as bc
        >>> check_score(bc.Brier())[0]
        'propriety'
    """
    checks.instance("score", score, Score)
    own = (propriety, forecasts_tie_at_the_boundary, boundary_of_close_forecasts)
    return _run(score, own, Trial(BettingProcess(null=ScoreDominance(score), strategy=_STRATEGY)))


def fair_payoffs(null: NullHypothesis) -> None:
    p, q = _pairs()
    bets, _ = offer(null, p, q, np.ones(len(p), dtype=bool), {})
    if_no, if_yes = (payoffs(null, bets, np.full(len(bets), y)) for y in (0.0, 1.0))
    # The expectation is linear in the probability, so the two ends of the null decide.
    for chance in (bets.boundary, (bets.challenger < bets.benchmark) * 1.0):
        mean = np.where(chance < 1, (1 - chance) * if_no, 0) + np.where(
            chance > 0, chance * if_yes, 0
        )
        for at in np.flatnonzero(~(mean <= 1e-9))[:1]:
            raise AssertionError(
                f"the bet on {bets.challenger[at]:g} against {bets.benchmark[at]:g} gains "
                f"{mean[at]:.3g} on average if the probability is {chance[at]:g}, in the null"
            )


def check_null(null: NullHypothesis) -> list[str]:
    """Check that a null's payoffs are fair up to its boundary, and that it works in a pipeline."""
    checks.instance("null", null, NullHypothesis)
    return _run(null, [fair_payoffs], Trial(BettingProcess(null=null, strategy=_STRATEGY)))


def check_strategy(strategy: BettingStrategy, *, covariates: Sequence[str] = ()) -> list[str]:
    """Check that a strategy stakes within [0, 1], uses nothing too soon, and can be resumed.

    To check an alternative, pass `GROW(alternative)`.

    Args:
        strategy: The strategy.
        covariates: The names of the covariates that it needs. They get values in (0, 1).
    """
    checks.instance("strategy", strategy, BettingStrategy)
    beliefs = (getattr(bettor.strategy, "alternative", None) for bettor in bettors_of(strategy))
    names = [belief.name for belief in beliefs if isinstance(belief, GivenAlternative)]
    names += checks.sequence("covariates", covariates)
    return _run(strategy, [], Trial(BettingProcess(strategy=strategy), sorted(set(names))))


def starts_at_one(merger: Merger) -> None:
    process = BettingProcess(strategy=FixedFraction(0), merger=merger)
    path = process.run(outcomes=[0, 1] * 10, benchmark=0.3, challenger=0.6).log_path
    expect_same(path, 0.0, "with nothing staked, the log value is not 0 at row {at}")


def _refuses(action: Callable[..., object], **keywords: Any) -> bool:
    try:
        action(**keywords)
    except ValueError:
        return True
    except Exception:
        return False  # no refusal, but a fault, which the checks will report
    return False


def check_merger(merger: Merger) -> list[str]:
    """Check that a merger starts at 1, is valid at lags 1 to 3, and can be used live and resumed.

    It must serve 60 rows at lag 1. It may refuse longer lags, or a monitor, with a `ValueError`;
    the checks that need them are then left out.
    """
    checks.instance("merger", merger, Merger)
    trial = Trial(BettingProcess(strategy=GROW(BoundaryAlternative(1)), merger=merger))
    lags = [1] + [h for h in (2, 3) if not _refuses(trial.process().run, **trial.data(1), lag=h)]
    shared = ON_ARRAYS if _refuses(trial.process().monitor) else (*ON_ARRAYS, *LIVE)
    return _run(merger, [starts_at_one], Trial(trial.process(), lags=lags), shared)


def each_moment_is_judged_alone(rule: StoppingRule) -> None:
    rng = np.random.default_rng(0)
    values, stakes = rng.normal(0, 4, 200), rng.random(200)

    def answers(span: slice) -> Any:
        progress = Progress(
            log_value=(values + np.log1p(-stakes))[span],
            log_settled_value=values[span],
            n_outcomes=np.arange(1, 201)[span],
            find_largest=lambda: stakes[span],
        )
        return fires(rule, progress)

    alone = np.concatenate([answers(slice(at, at + 1)) for at in range(200)])
    expect_same(answers(slice(None)), alone, "the answer at entry {at} depends on other entries")


def check_stopping_rule(rule: StoppingRule) -> list[str]:
    """Check that a rule judges each moment by itself, and that it works in a pipeline."""
    checks.instance("rule", rule, StoppingRule)
    trial = Trial(BettingProcess(strategy=_STRATEGY, stopping=rule))
    return _run(rule, [each_moment_is_judged_alone], trial)
