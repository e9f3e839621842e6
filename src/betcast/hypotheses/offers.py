"""TRANSITIONAL: use `hypotheses.checked`."""

import numpy as np

from betcast.core import checks
from betcast.core.belief import Belief
from betcast.core.bets import Bets, per_bet
from betcast.core.columns import EVERY_ROW, all_within, spread, where
from betcast.core.errors import RowError, refuse_rows
from betcast.core.types import Array, Floats, Index
from betcast.forecasts.base import Kind
from betcast.hypotheses.base import NullHypothesis, Offer
from betcast.hypotheses.checked import refuse_impossible as refuse_impossible


def bets_on(null: NullHypothesis, rows: Bets) -> tuple[Bets, Index]:
    """The bets that `null` offers on rows that have all their forecasts, and on which."""
    if not (count := len(rows)):
        return rows, EVERY_ROW
    offer, name = null.offer(rows), type(null).__name__
    checks.instance(f"what {name}.offer returns", offer, Offer)
    for key, term in {"where": offer.where, **offer.terms}.items():
        if isinstance(term, float) or (isinstance(term, np.ndarray) and term.shape[:1] != (count,)):
            raise ValueError(f"{name}.offer must give {key!r} for each of {count} rows")
    chosen = EVERY_ROW if offer.where is None else where(np.asarray(offer.where, dtype=bool))
    bets = rows.adding(**offer.terms)[chosen]
    try:
        if len(bets) and (belief := null.belief(bets)) is not None:
            checks.instance(f"what {name}.belief returns", belief, Belief)
            belief.check(len(bets), f"{name}.belief")
            bets = bets.adding(belief=belief)
    except RowError as error:
        raise error.among(chosen) from None
    return bets, chosen


def payoffs_of(null: NullHypothesis, kind: Kind, bets: Bets, outcomes: Floats) -> Floats:
    """The payoffs of `bets`, and NaN where the outcome is missing."""
    known, source = where(outcomes == outcomes), f"{type(null).__name__}.payoff"
    settled = bets[known]
    if not len(settled):
        return np.full(len(bets), np.nan)
    try:
        found = null.payoff(settled, kind.show_outcomes(outcomes[known]))
        payoffs = per_bet(found, len(settled), source)
        if not all_within(payoffs, -1, np.inf):
            refuse_rows(
                ~(payoffs >= -1),
                lambda at: f"{source} must be at least -1, got {payoffs[at]:g}",
                "a bet cannot lose more than its stake",
            )
    except RowError as error:
        raise error.among(known) from None
    return spread(payoffs, known, len(bets), np.nan)


def lessons_of(null: NullHypothesis, rows: Bets, outcomes: Array, size: int) -> Floats:
    """What the outcomes of some rows teach a null that learns."""
    lessons = np.asarray(null.lesson(rows, outcomes), dtype=float)
    if lessons.shape != (len(rows), size) or not np.isfinite(lessons).all():
        raise ValueError(
            f"the sufficient statistic of {type(null).__name__} must be {size} finite numbers for "
            f"each of {len(rows)} rows, got shape {lessons.shape}"
        )
    return lessons
