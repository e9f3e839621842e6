"""The checks of a null hypothesis."""

from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike

from betcast.core import checks
from betcast.core.bets import Bets
from betcast.core.overrides import overrides
from betcast.core.types import Column, Floats
from betcast.forecasts.aligned import AlignedForecasts
from betcast.forecasts.binary import YES_NO
from betcast.hypotheses.base import NullHypothesis
from betcast.hypotheses.bounded import MeanAtMost
from betcast.hypotheses.calibration.bets import PIT_VALUES
from betcast.hypotheses.calibration.nulls import Calibrated, UniformPIT
from betcast.hypotheses.dominance import ScoreDominance
from betcast.hypotheses.offers import bets_on, lessons_of, payoffs_of
from betcast.inputs.keywords import in_roles
from betcast.inputs.layout import check_shape
from betcast.processes.betting import BettingProcess
from betcast.testing._cases import Pool, cases_for
from betcast.testing._exact import payoff_table
from betcast.testing._pipeline import LIVE, ON_ARRAYS, Checklist, Trial, expect
from betcast.testing._scores import STRATEGY, kinds_of, levels_for, yes_no_pairs


def fair_payoffs(null: NullHypothesis) -> None:
    p, q = yes_no_pairs()
    bets, _ = bets_on(null, Bets(p, q))
    if_no, if_yes = (payoffs_of(null, YES_NO, bets, np.full(len(bets), y)) for y in (0.0, 1.0))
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


def fair_for_the_score(subject: tuple[ScoreDominance, Pool]) -> None:
    """Under any law on two outcomes by which the challenger is no better, no bet gains."""
    null, pool = subject
    aligned = AlignedForecasts.of(pool.forecasts)
    kind, null = aligned.kind, null.suited_to(aligned.kind)
    rows = Bets(*(forecast[:9] for forecast in pool.forecasts.values()))
    possible = np.asarray(pool.outcomes, dtype=float)
    if kind.is_real:
        possible = np.linspace(possible.min(), possible.max(), 41)
    bets, offered = bets_on(null, rows)
    each = [np.full(len(bets), y) for y in possible]
    x = np.array([payoffs_of(null, kind, bets, y) for y in each])
    losses = [null.estimand(kind).losses(rows[offered], kind.show_outcomes(y)) for y in each]
    d = np.array([first - second for first, second in losses])
    ties = (x[:, None] * d - x * d[:, None]) / (d - d[:, None])
    gain = max(
        x.max(where=d <= 0, initial=0), ties.max(where=(d[:, None] < 0) & (d > 0), initial=0)
    )
    expect(gain <= 1e-9, f"a bet on {kind.words} gains {gain:.3g} on average in the null")


@attrs.frozen(eq=False)
class Examples:
    """Rows on which a null holds."""

    null: NullHypothesis
    pool: Pool
    laws: Floats  #: per row, the probability of each of the pool's outcomes


def fair_under_the_laws(examples: Examples) -> None:
    pool, laws = examples.pool, examples.laws
    aligned = AlignedForecasts.of(pool.forecasts)
    null = examples.null.suited_to(aligned.kind)
    codes = aligned.kind.read_outcomes("outcomes", list(pool.outcomes)).astype(float)
    outcomes = np.broadcast_to(codes, laws.shape)
    values = {role: aligned.checked(role)[:, None].repeat(len(codes), 1) for role in pool.forecasts}
    tables, rng = [payoff_table(null, aligned.kind, outcomes, values, {})], np.random.default_rng(0)
    if size := null.memory_size(aligned.kind):  # its bets must be fair whatever it has learned
        rows = Bets.of(pool.size, {x: aligned.kind.wrap(v[:, 0]) for x, v in values.items()}, {})
        for count in (1, 3, 30, 30):
            shown = (
                aligned.kind.show_outcomes(rng.choice(codes[: 1 + count], pool.size))
                for _ in range(count)
            )
            memory = sum(lessons_of(null, rows, y, size).sum(axis=0) for y in shown) + np.zeros(
                (laws.size, size)
            )
            tables.append(payoff_table(null, aligned.kind, outcomes, values, {}, memory))
    if not np.any(tables):
        raise AssertionError("none of the rows has a bet that can win or lose")
    means = np.where(laws > 0, laws * np.array(tables), 0.0).sum(axis=-1).max(axis=0)
    for at in np.flatnonzero(~(means <= 1e-9))[:1]:
        raise AssertionError(f"the bet on row {at} gains {means[at]:.3g} on average under its law")


def _examples(
    null: NullHypothesis, outcomes: Sequence[object], laws: ArrayLike, forecasts: dict[str, Column]
) -> Examples:
    table = np.atleast_2d(np.asarray(laws, dtype=float))
    if table.shape[1:] != (len(outcomes),) or not 2 <= len(outcomes) <= 40:
        raise ValueError(
            f"laws must have a column for each of 2 to 40 outcomes, got shape {table.shape} "
            f"for {len(outcomes)}"
        )
    if not ((table >= 0).all() and np.allclose(table.sum(axis=1), 1, 0, 1e-9)):
        raise ValueError("each row of laws must hold probabilities that sum to 1")
    aligned, rows = AlignedForecasts.of(in_roles(null.roles, forecasts)), {}
    for role in null.roles:
        values = aligned.checked(role).astype(float)
        own = values.shape[values.ndim - aligned.kind.own_axes :]
        check_shape(role, values, table.shape[:1], "laws", len(own))
        rows[role] = aligned.kind.wrap(np.broadcast_to(values, (len(table), *own)))
    return Examples(null, Pool(list(outcomes), rows, len(table), len(table)), table)


def check_null(
    null: NullHypothesis,
    *,
    outcomes: Sequence[object] | None = None,
    laws: ArrayLike | None = None,
    **forecasts: Column,
) -> list[str]:
    """Check that a null's payoffs are fair, and that it works in a pipeline.

    A null with a `boundary`, and a built-in one, needs no more. For any other, only you know what
    it claims, so give some rows on which it holds, best of all only just.

    Args:
        null: The null hypothesis.
        outcomes: A few possible outcomes.
        laws: For each row, the probabilities of those outcomes.
        forecasts: The rows' forecasts, in the null's `roles`.

    Examples:
        >>> import betcast as bc
        >>> check_null(bc.MeanAtMost(2, low=0), outcomes=[0, 1, 5], laws=[[0.6, 0, 0.4]])[0]
        'fair_under_the_laws'
    """
    checks.instance("null", null, NullHypothesis)
    checklist, process = Checklist(null), BettingProcess(null=null, strategy=STRATEGY)
    if outcomes is None and isinstance(null, MeanAtMost):
        outcomes = [null.low + (null.mean - null.low) * k for k in (0, 1, 4)]
        laws = np.array([[0.75, 0, 0.25], [0, 1, 0], [0.6, 0.2, 0.2]])
    if outcomes is None and isinstance(null, Calibrated):
        chances = np.array([0.02, 0.3, 0.5, 0.8])
        outcomes, laws, forecasts = (
            [0, 1],
            np.column_stack([1 - chances, chances]),
            {"forecast": chances},
        )
    if outcomes is None and isinstance(null, UniformPIT):
        edges = PIT_VALUES.cells.edges
        outcomes, laws = ((edges[1:] + edges[:-1]) / 2).tolist(), np.diff(edges)
    if outcomes is not None and laws is not None:
        examples = _examples(null, checks.sequence("outcomes", outcomes), laws, forecasts)
        checklist.run([fair_under_the_laws], examples)
        trial = Trial(process, cases=examples.pool)
    elif isinstance(null, ScoreDominance) and (kind := kinds_of(null.score)[0]) != "binary":
        ends = null.outcome_range or ((0.0, np.inf) if null.transform else None)
        trial = Trial(process, cases=cases_for(kind, levels_for(null.score), ends))
    elif null.bet_style(YES_NO) == "boundary":
        checklist.run([fair_payoffs], null)
        trial = Trial(process)
    else:
        roles = "".join(f", {role}=..." for role in null.roles)
        raise TypeError(
            f"{type(null).__name__} has no boundary, so give rows on which it holds, as in "
            f"check_null(null, outcomes=[...], laws=[[...], ...]{roles})"
        )
    if isinstance(null, ScoreDominance) and overrides(null, ScoreDominance, "offer", "payoff"):
        ends = null.outcome_range or ((0.0, np.inf) if null.transform else None)
        for kind in kinds_of(null.score):
            if isinstance(pool := cases_for(kind, levels_for(null.score), ends), Pool):
                checklist.run([fair_for_the_score], (null, pool), f" ({kind})")
    checklist.run(ON_ARRAYS + LIVE, trial)
    return checklist.passed()
