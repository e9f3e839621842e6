"""The exact check: the largest expectation that any law in the null can reach."""

import math

import attrs
import numpy as np
import pytest

import betcast as bc
from betcast.testing import worst_expectation

P = [0.3, 0.7, 0.2, math.nan, 0.6, 0.45, 0.5, 0.9]
Q = [0.6, 0.4, 0.8, 0.5, 0.1, 0.45, 0.7, 0.3]
NULLS = [
    bc.AllScoresDominance(),
    *map(bc.ScoreDominance, ["brier", "log", "spherical", bc.Elementary(0.55)]),
]
SCHEDULES = [
    (m, lag) for m in (bc.PooledBankroll(), bc.LaggedAverage(), bc.Mean()) for lag in (1, 2, 3)
]
SCHEDULES += [(bc.Product(), 1), (bc.UStatistic(2), 1), (bc.UStatistic(3), 1)]


@pytest.mark.parametrize("null", NULLS, ids=repr)
@pytest.mark.parametrize(("merger", "lag"), SCHEDULES, ids=repr)
def test_the_worst_null_reaches_exactly_1(null, merger, lag):
    for strategy in (bc.FixedFraction(0.4), bc.BettingProcess().strategy):
        process = bc.BettingProcess(null=null, strategy=strategy, merger=merger)
        assert worst_expectation(process, benchmark=P, challenger=Q, lag=lag) == pytest.approx(
            1, abs=1e-7
        )


@pytest.mark.parametrize(
    "rule",
    [bc.Threshold(0.6), bc.LagCorrectedThreshold(0.6), bc.Futility(0.7) | bc.Horizon(4)],
    ids=repr,
)
@pytest.mark.parametrize("merger", [bc.PooledBankroll(), bc.LaggedAverage()], ids=repr)
def test_the_stopped_e_value_is_fair(rule, merger):
    process = bc.BettingProcess(strategy=bc.FixedFraction(0.4), merger=merger, stopping=rule)
    assert worst_expectation(process, benchmark=P, challenger=Q, lag=3) == pytest.approx(
        1, abs=1e-7
    )


def test_an_infinite_e_value_has_no_chance_under_the_null():
    process = bc.BettingProcess(null=bc.AllScoresDominance())
    assert worst_expectation(process, benchmark=[0, 1, 0.3], challenger=0.5, lag=2) <= 1
    assert (
        worst_expectation(process, benchmark=[0, 1, 0.3], challenger=0.5, null=bc.ScoreDominance())
        == math.inf
    )


@attrs.frozen
class Invalid(bc.EProcess):
    """A path with open bets at cost, or one that ignores the lag."""

    merger: bc.Merger
    lag: int

    def log_path(self, data):
        process = bc.BettingProcess(strategy=bc.FixedFraction(0.4), merger=self.merger)
        found = process.run(outcomes=data.outcomes, benchmark=0.3, challenger=0.5, lag=self.lag)
        return found.log_settled_path


@pytest.mark.parametrize(
    ("process", "expected"),
    [
        (Invalid(bc.PooledBankroll(), 3), 1.31),
        (Invalid(bc.LaggedAverage(), 3), 1.16),
        (Invalid(bc.Product(), 1), 5.53),
    ],
)
def test_the_check_catches_invalid_processes(process, expected):
    worst = worst_expectation(
        process, benchmark=[0.3] * 10, challenger=0.5, lag=3, thresholds=[1.05, 1.5, 3, 20, np.inf]
    )
    assert worst == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("delay_of_no", [4, math.nan])
@pytest.mark.parametrize(
    "process",
    [bc.BettingProcess(strategy=bc.FixedFraction(0.5)), bc.AverageProcess()],
    ids=["dominance", "average"],
)
def test_valid_when_yes_comes_sooner_than_no(process, delay_of_no):
    """Independent outcomes on the boundary. A no comes late, or never."""
    n, expected = 7, np.zeros(2)
    for number in range(2**n):
        y = (number >> np.arange(n)) & 1
        issued = np.array([0, 1, 2, 2, 3, 4, 5])
        resolved = issued + np.where(y, 1, delay_of_no)
        outcomes = np.where(np.isnan(resolved), np.nan, y)
        found = process.run(
            outcomes=outcomes, benchmark=0.1, challenger=0.7, issued=issued, resolved=resolved
        )
        first = [*np.exp(found.log_path[found.log_path >= 0.05]), found.e_value][0]
        expected += 0.4 ** y.sum() * 0.6 ** (n - y.sum()) * np.array([first, found.e_value])
    assert (expected <= 1 + 1e-12).all()
