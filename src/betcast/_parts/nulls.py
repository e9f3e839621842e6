"""Null hypotheses: each turns two forecasts into a bet that the null cannot expect to win."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import attrs
import numpy as np

from betcast._base.bets import BetError, Bets
from betcast._base.types import Floats, Ints, Mask
from betcast._parts.scores import (
    Brier,
    Logarithmic,
    Score,
    Spherical,
    as_score,
    differences,
    outside,
    refuse_improper,
)


class NullHypothesis(ABC):
    """The claim that the benchmark is at least as good, row by row.

    Subclasses write `boundary`. The contract: under the null, given all that is known at
    issue, the event probability is at most the boundary where the challenger's forecast is
    the higher one, and at least the boundary where it is the lower one. Each boundary depends
    on its own two forecasts alone. Test it with `betcast.testing.check_null`.
    """

    @abstractmethod
    def boundary(self, benchmark: Floats, challenger: Floats) -> Floats:
        """κ for each pair of unequal forecasts: in [0, 1], or NaN to offer no bet."""

    def payoff(self, bets: Bets, outcomes: Floats) -> Floats:
        """The gain x per unit staked: at least −1, with E[x] ≤ 0 under the null.

        It is (y − κ) / κ for a bet on the event and (κ − y) / (1 − κ) for one against it, and
        infinite if what the null calls impossible happens.
        """
        kappa = bets.boundary
        price = kappa - (bets.challenger < bets.benchmark)
        payoff: Floats = outcomes - kappa
        with np.errstate(all="ignore"):
            payoff /= price
        if not np.isfinite(payoff).all():
            # A win that only overflows is rounded down, to keep infinity for the impossible.
            won = np.where(price == 0, np.inf, np.minimum(payoff, np.finfo(float).max))
            payoff = np.where(outcomes == (bets.challenger > bets.benchmark), won, -1.0)
        return payoff

    def describe(self, benchmark: str, challenger: str) -> tuple[str, str]:
        """In words, given the forecasters' names: the hypothesis, and what its rejection shows."""
        return (
            f"{type(self).__name__} holds for {benchmark} against {challenger} on every row",
            "it fails on at least some rows",
        )


@attrs.frozen
class ScoreDominance(NullHypothesis):
    """On every row, the benchmark's expected score is at most the challenger's.

    The expectation is given what was known at issue (Henzi & Ziegel, 2022, Theorem 3.1).

    Args:
        score: A `Score`, or "brier", "log" or "spherical".
    """

    score: Score = attrs.field(default=Brier(), converter=as_score)

    def boundary(self, benchmark: Floats, challenger: Floats) -> Floats:
        kappa = np.asarray(self.score.boundary(benchmark, challenger), dtype=float)
        if type(self.score) not in {Brier, Logarithmic, Spherical}:
            bad = outside(kappa, benchmark, challenger, 1e-12)
            refuse_improper(self.score, bad, benchmark, challenger)
        if kappa.ndim and kappa.size and not kappa.max() < 1:
            # Rounding up to 1 must not make the null call a possible outcome impossible.
            rounded = (kappa == 1) & (benchmark == 1)
            with np.errstate(all="ignore"):
                if_no, if_yes = differences(self.score, benchmark[rounded], challenger[rounded])
            kappa = kappa.copy()
            kappa[rounded] = np.where(np.isfinite(if_no) & (if_yes != 0), np.nextafter(1, 0), 1)
        return kappa

    def describe(self, benchmark: str, challenger: str) -> tuple[str, str]:
        return (
            f"{benchmark} is at least as good as {challenger} in every situation, "
            f"by the {self.score._words}",
            f"{challenger} is better in some situations, which need not make it better on average",
        )


@attrs.frozen
class AllScoresDominance(NullHypothesis):
    """On every row, the benchmark is at least as good under every proper score.

    The boundary is the benchmark's forecast itself (Henzi & Ziegel, 2022, Theorem 3.3).
    """

    def boundary(self, benchmark: Floats, challenger: Floats) -> Floats:
        return benchmark

    def describe(self, benchmark: str, challenger: str) -> tuple[str, str]:
        return (
            f"{benchmark} is at least as good as {challenger} in every situation, "
            "by every proper score",
            f"{challenger} is better in some situations by some score, "
            "which need not make it better on average",
        )


def reported_score(null: NullHypothesis) -> Score:
    """The score in which mean scores and averages are given beside a test of `null`."""
    return null.score if isinstance(null, ScoreDominance) else Brier()


def per_bet(values: object, count: int, source: str) -> Floats:
    """What a part returned, as `count` floats."""
    array = np.asarray(values, dtype=np.float64)
    if array.shape == (count,):
        return array
    if array.ndim or values is None:
        got = "None" if values is None else f"shape {array.shape}"
        raise ValueError(f"{source} must return one number for each of {count} bets, got {got}")
    return np.full(count, array)


def _locked(array: Floats) -> Floats:
    view = array.view()
    view.flags.writeable = False
    return view


def offer(
    null: NullHypothesis,
    benchmark: Floats,
    challenger: Floats,
    condition: Mask,
    covariates: Mapping[str, Floats],
) -> tuple[Bets, slice | Ints]:
    """The bets that `null` offers on flat rows, and the rows that have one."""
    above = challenger > benchmark
    unequal = (above | (challenger < benchmark)) & condition
    rows: slice | Ints = slice(None) if unequal.all() else np.flatnonzero(unequal)
    p, q = _locked(benchmark[rows]), _locked(challenger[rows])
    if not len(p):
        return Bets(p, q, p, dict.fromkeys(covariates, p)), rows
    source = f"{type(null).__name__}.boundary"
    try:
        kappa = per_bet(null.boundary(p, q), len(p), source)
        if not (kappa.min() > 0 and kappa.max() < 1):
            for bad in np.flatnonzero((kappa < 0) | (kappa > 1))[:1]:
                fault = f"{source} must lie in [0, 1], got {kappa[bad]:g}"
                raise BetError(int(bad), fault, "return NaN to offer no bet")
            # A boundary at the far end leaves no probability outside the null.
            keep = ~np.isnan(kappa) & (kappa != above[rows])
            rows = np.flatnonzero(unequal)[keep]
            p, q, kappa = _locked(p[keep]), _locked(q[keep]), kappa[keep] + 0.0  # no −0.0
    except BetError as error:
        error.index = int(np.flatnonzero(unequal)[error.index])
        raise
    known = {name: _locked(values[rows]) for name, values in covariates.items()}
    return Bets(p, q, _locked(kappa), known), rows


def payoffs(null: NullHypothesis, bets: Bets, outcomes: Floats) -> Floats:
    """The checked payoffs of `bets`, all of which have an outcome."""
    source = f"{type(null).__name__}.payoff"
    result = per_bet(null.payoff(bets, outcomes), len(bets), source)
    if type(null).payoff is not NullHypothesis.payoff and not (result >= -1).all():
        bad = int(np.flatnonzero(~(result >= -1))[0])
        fault = f"{source} must be at least -1, got {result[bad]:g}"
        raise BetError(bad, fault, "a bet cannot lose more than its stake")
    return result
