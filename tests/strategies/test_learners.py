import math
from functools import partial

import naive
import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit, logit

import betcast as bc
from betcast.simulate import moving_average, rejection_rate, uniform_forecasts


def agrapa(payoffs):
    return min(max((2 + sum(payoffs)) / (20 + sum(x * x for x in payoffs)), 0), 0.5)


def newton(payoffs):
    stake, curvature = 0, 1
    for x in payoffs:
        gradient = x / (1 + stake * x)
        curvature += gradient**2
        stake = min(max(stake + 2 / (2 - math.log(3)) * gradient / curvature, 0), 0.5)
    return stake


@pytest.mark.parametrize(("strategy", "rule"), [(bc.AGRAPA(), agrapa), (bc.OnlineNewton(), newton)])
@pytest.mark.parametrize("lag", [1, 4])
def test_learners_against_their_formulas(strategy, rule, lag):
    data = naive.rows(lag, 100)
    offered, payoffs = naive.brier_bets(data, fraction=1)
    stakes = [
        offered[t] * rule([x for x in payoffs[: max(t - lag + 1, 0)] if x]) for t in range(100)
    ]
    cash, _ = naive.pooled(stakes, payoffs, naive.lagged(100, lag))
    found = bc.BettingProcess(strategy=strategy).run(**data, lag=lag)
    assert found.log_path == pytest.approx(naive.logs(cash), abs=1e-10)


def test_a_result_is_handed_over_exactly_when_it_is_due():
    seen = {}

    class Spy(bc.AdaptiveAlternative):
        def start(self, covariates):
            return frozenset()

        def choose(self, state, bet):
            seen[bet.covariates["row"]] = state
            return 0.5

        def learn(self, state, bet, outcome):
            return state | {(bet.covariates["row"], outcome)}

    issued, resolved = naive.random_times(1, 60)
    y = np.where(np.arange(60) % 7, np.arange(60) % 2, np.nan)
    bc.BettingProcess(strategy=bc.GROW(Spy())).run(
        outcomes=y,
        benchmark=0.2,
        challenger=0.6,
        covariates={"row": range(60)},
        issued=issued,
        resolved=resolved,
    )
    assert seen == {
        row: {(k, y[k]) for k in range(60) if resolved[k] <= issued[row] and k % 7}
        for row in range(60)
    }


def test_learned_alternative_approaches_the_maximum_likelihood_fit():
    rng = np.random.default_rng(0)
    a, b, x = rng.normal(size=(3, 6000))
    y = rng.random(6000) < expit(0.3 + 0.2 * a + 0.9 * b - 0.5 * x)
    design = np.column_stack([np.ones(6000), a, b, x])
    fit = minimize(lambda w: (np.logaddexp(0, design @ w) - y * (design @ w)).mean(), np.zeros(4)).x
    bets = list(bc.Bets(expit(a), expit(b), expit(a), {"pressure": 1000 + 15 * x}))
    learner = bc.LearnedAlternative()
    state = learner.start(["pressure"])
    for bet, outcome in zip(bets, y, strict=True):
        state = learner.learn(state, bet, float(outcome))
    beliefs = [learner.choose(state, bet) for bet in bets[:200]]
    assert abs(logit(beliefs) - design[:200] @ fit).mean() < 0.04


def test_a_covariate_finds_where_the_challenger_is_better():
    rng = np.random.default_rng(1)
    wet = rng.random(1500) < 0.3
    data = {
        "outcomes": rng.random(1500) < np.where(wet, 0.65, 0.3),
        "benchmark": 0.3,
        "challenger": 0.6,
    }
    assert bc.BettingProcess().run(**data).e_value < 1
    assert bc.BettingProcess().run(**data, covariates={"wet": wet, "flat": 5}).e_value > 1e6


def test_a_subclass_of_a_built_in_learner_is_obeyed():
    class Fixed(bc.AGRAPA):
        def choose(self, state, bet):
            return 0.25

    found, expected = (
        bc.compare(**naive.rows(1, 30), strategy=s) for s in (Fixed(), bc.FixedFraction(0.25))
    )
    assert found.evidence.e_value == pytest.approx(expected.evidence.e_value)


def test_a_learner_that_forgets_to_return_its_state_is_told():
    class Forgetful(bc.AGRAPA):
        def learn(self, state, bet, payoff):
            state[0] += payoff

    with pytest.raises(ValueError, match=r"Forgetful\.learn must return the next state"):
        bc.compare(**naive.rows(1, 30), strategy=Forgetful())


def test_the_default_never_stakes_everything():
    found = bc.BettingProcess().run(outcomes=[1] * 300 + [0], benchmark=0.0, challenger=1.0)
    assert found.log_e_value > 100


@pytest.mark.parametrize(
    ("generator", "replications", "target"),
    [
        (partial(moving_average, 600, 0.25, lag=3), 4000, 0.33),
        (partial(uniform_forecasts, 600, 0.6), 4000, 0.32),
        (partial(uniform_forecasts, 20_000, 0.53), 300, 0.55),
    ],
)
def test_power_of_the_default(generator, replications, target):
    rate = rejection_rate(bc.BettingProcess(), generator, replications=replications, seed=11)
    assert rate.rate >= target
