"""Every built-in passes `betcast.testing`, and each check fails on a part broken in its way."""

import math

import numpy as np
import pytest

import betcast as bc
from betcast import testing

BUILT_IN = {
    testing.check_score: [
        bc.Brier(),
        bc.Logarithmic(),
        bc.Spherical(),
        bc.Elementary(0.45),
        bc.MixtureScore(np.sqrt),
        bc.MixtureScore(atoms=[0.2, 0.5]),
    ],
    testing.check_null: [bc.ScoreDominance(), bc.AllScoresDominance()],
    testing.check_strategy: [
        bc.FixedFraction(1),
        bc.GROW(bc.ConvexAlternative(0.75)),
        bc.GROW(bc.BoundaryAlternative(0.5)),
        bc.GROW(bc.GivenAlternative("eta")),
        bc.GROW(bc.LearnedAlternative()),
        bc.AGRAPA(),
        bc.OnlineNewton(),
        bc.BettingProcess().strategy,
    ],
    testing.check_merger: [
        bc.Product(),
        bc.LaggedAverage(),
        bc.PooledBankroll(),
        bc.Mean(),
        bc.Mean(60),
        bc.UStatistic(2),
        bc.UStatistic(3, 70),
    ],
    testing.check_stopping_rule: [
        bc.Threshold(0.3),
        bc.LagCorrectedThreshold(0.3),
        bc.Horizon(5),
        bc.Futility(0.5),
        bc.Threshold(0.1) | bc.Horizon(30),
    ],
}


@pytest.mark.parametrize(
    ("check", "part"),
    [(check, part) for check, parts in BUILT_IN.items() for part in parts],
    ids=lambda x: getattr(x, "__name__", type(x).__name__),
)
def test_built_in_parts_pass(check, part):
    ran = check(part)
    assert "exact_validity" in ran
    assert ("array_run_equals_live_run" in ran) == (getattr(part, "horizon", 1) is not None)


class AbsoluteError(bc.Score):
    def loss(self, forecast, outcome):
        return abs(forecast - outcome)


class MidpointLog(bc.Logarithmic):
    def boundary(self, benchmark, challenger):
        return (benchmark + challenger) / 2


class TextbookLog(bc.Logarithmic):
    def boundary(self, p, q):
        return np.log((1 - p) / (1 - q)) / np.log(q * (1 - p) / (p * (1 - q)))


class Generous(bc.AllScoresDominance):
    def payoff(self, bets, outcomes):
        return super().payoff(bets, outcomes) + 0.05


class Peeking(bc.BettingStrategy):
    def stake(self, bets):
        return np.where(np.roll(bets.benchmark, -1) > 0.3, 0.5, 0.0)


class Relative(bc.BettingStrategy):
    def stake(self, bets):
        return bets.challenger / np.maximum.accumulate(bets.challenger + 0.1)


class Fragile(bc.BettingStrategy):
    def stake(self, bets):
        return 0.01 * bets.challenger / bets.benchmark


class Hoarding(bc.AdaptiveStrategy):
    def start(self, covariates):
        self._wins = 0

    def choose(self, state, bet):
        return 0.1 + getattr(self, "_wins", 0) % 3 / 10

    def learn(self, state, bet, payoff):
        self._wins = getattr(self, "_wins", 0) + (payoff > 0)


class AnyLagProduct(bc.Merger):
    def start(self, lag, horizon):
        return [1.0]

    def place(self, state, stake, turn):
        return stake

    def settle(self, state, ticket, payout):
        state[0] *= 1 - ticket + ticket * payout

    def log_value(self, state):
        return math.log(state[0]) if state[0] else -math.inf


class HeadStart(bc.PooledBankroll):
    def log_value(self, state):
        return super().log_value(state) + 0.1


class AtThePeak(bc.StoppingRule):
    def should_stop(self, progress):
        return progress.log_value == progress.log_value.max()


@pytest.mark.parametrize(
    ("check", "part", "failure"),
    [
        (testing.check_score, AbsoluteError(), "propriety: if the probability is"),
        (testing.check_score, MidpointLog(), "forecasts_tie_at_the_boundary: the expected losses"),
        (testing.check_score, TextbookLog(), "boundary_of_close_forecasts: .* does not cancel"),
        (testing.check_null, Generous(), "fair_payoffs: .* gains 0.05"),
        (testing.check_null, Generous(), "exact_validity"),
        (testing.check_strategy, Peeking(), "no_use_of_later_rows: at lag 1"),
        (testing.check_strategy, Peeking(), "exact_validity: with forecasts that follow"),
        (testing.check_strategy, Relative(), "array_run_equals_live_run: .* other rows"),
        (testing.check_strategy, Fragile(), r"extreme_forecasts: raised ValueError: .* \[0, 1\]"),
        (testing.check_strategy, Hoarding(), "resuming_equals_not_pausing: .* in the state"),
        (testing.check_merger, AnyLagProduct(), "exact_validity: .* at lag 2"),
        (testing.check_merger, HeadStart(), "starts_at_one"),
        (testing.check_stopping_rule, AtThePeak(), "each_moment_is_judged_alone"),
        (testing.check_stopping_rule, AtThePeak(), "array_run_equals_live_run"),
    ],
    ids=lambda x: (
        x.partition(":")[0] if isinstance(x, str) else getattr(x, "__name__", type(x).__name__)
    ),
)
def test_each_check_catches_its_fault(check, part, failure):
    with pytest.raises(AssertionError, match=f"\n- {failure}"):
        check(part)


def test_a_process_of_ones_own_is_checked_at_the_door():
    class Flat(bc.EProcess):
        def log_path(self, data):
            return np.zeros(len(data.outcomes))

    with pytest.raises(ValueError, match=r"Flat\.log_path must return numbers of shape \(2, 1\)"):
        Flat().run(outcomes=[1, 0], benchmark=0.2, challenger=0.4)
    with pytest.raises(ValueError, match="needs a fixed lag"):
        Flat().run(outcomes=[1, 0], benchmark=0.2, challenger=0.4, steps=[1, 1])


def test_a_score_for_a_single_quantile_is_checked_at_its_level():
    class WrongLevel(bc.Score):
        forecast_kinds = ("quantile",)

        def loss(self, forecast, outcome):
            error = outcome - forecast.values[:, 0]
            return (0.9 - (error < 0)) * error

        def turning_points(self, benchmark, challenger):
            return np.hstack([benchmark.values, challenger.values])

    assert "truth_scores_best" in bc.testing.check_score(WrongLevel(), levels=[0.9])
    with pytest.raises(AssertionError, match="truth_scores_best"):
        bc.testing.check_score(WrongLevel(), levels=[0.5])
