import math

import naive
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import betcast as bc

seeded = settings(derandomize=True, max_examples=60, deadline=None, database=None)
inside = st.floats(0.001, 0.999)
scores = st.sampled_from([bc.Brier(), bc.Logarithmic(), bc.Spherical()])
nulls = st.one_of(st.builds(bc.ScoreDominance, scores), st.just(bc.AllScoresDominance()))
mergers = st.sampled_from([bc.PooledBankroll(), bc.LaggedAverage(), bc.Mean()])
seeds, lags = st.integers(0, 10**6), st.integers(1, 5)


def factors(null, strategy, p, q, **keywords):
    """The e-value of one bet if the event fails, and if it happens."""
    process = bc.BettingProcess(null=null, strategy=strategy)
    return process.run(outcomes=[[0, 1]], benchmark=p, challenger=q, **keywords).e_value


@seeded
@given(scores, inside, inside, st.floats(0.01, 1), st.floats(0, 1))
def test_a_bet_is_fair_exactly_on_the_null(score, p, q, stake, chance):
    assume(abs(p - q) > 1e-3)
    if_no, if_yes = factors(bc.ScoreDominance(score), bc.FixedFraction(stake), p, q)
    d = score.loss(p, [0, 1]) - score.loss(q, [0, 1])
    lead = (1 - chance) * d[0] + chance * d[1]
    assume(abs(lead) > 1e-9)
    assert ((1 - chance) * if_no + chance * if_yes <= 1) == (lead <= 0)
    tie = d[0] / (d[0] - d[1])
    assert (1 - tie) * if_no + tie * if_yes == pytest.approx(1, abs=1e-9)


@seeded
@given(inside, inside, inside)
def test_all_scores_grow_is_the_likelihood_ratio(p, q, eta):
    grow = bc.GROW(bc.GivenAlternative("eta"))
    found = factors(bc.AllScoresDominance(), grow, p, q, covariates={"eta": eta})
    outside_null = np.sign(eta - p) * np.sign(q - p) > 0
    assert found == pytest.approx([(1 - eta) / (1 - p), eta / p] if outside_null else [1, 1])


@seeded
@given(nulls, inside, inside, inside, st.floats(0, 0.999))
def test_grow_maximises_the_expected_log(null, p, q, eta, other):
    def growth(strategy):
        return np.log(factors(null, strategy, p, q, covariates={"eta": eta})) @ [1 - eta, eta]

    assert growth(bc.GROW(bc.GivenAlternative("eta"))) >= growth(bc.FixedFraction(other)) - 1e-12


@seeded
@given(nulls, mergers, seeds, lags)
def test_swapping_0_and_1_changes_nothing(null, merger, seed, lag):
    data, process = naive.rows(seed, 40), bc.BettingProcess(null=null, merger=merger)
    swapped = {name: 1 - column for name, column in data.items()}
    assert process.run(**swapped, lag=lag).log_path == pytest.approx(
        process.run(**data, lag=lag).log_path, abs=1e-8
    )


@seeded
@given(scores, st.floats(-8, 8), seeds, lags)
def test_scaling_a_score_changes_nothing_but_the_unit(score, power, seed, lag):
    class Scaled(bc.Score):
        def loss(self, forecast, outcome):
            return 10**power * score.loss(forecast, outcome)

    plain, scaled = (
        bc.compare(**naive.rows(seed, 40), score=s, lag=lag) for s in (score, Scaled())
    )
    assert scaled.evidence.log_path == pytest.approx(plain.evidence.log_path, abs=1e-8)
    assert scaled.average.lower / 10**power == pytest.approx(plain.average.lower, abs=1e-8)


@seeded
@given(mergers, seeds, lags, st.integers(0, 39))
def test_later_outcomes_never_change_an_earlier_path(merger, seed, lag, cut):
    data = naive.rows(seed, 40)
    process = bc.BettingProcess(merger=merger, stopping=bc.Threshold(0.5))
    before = process.run(**data, lag=lag)
    data["outcomes"][cut:] = np.where(data["outcomes"][cut:] == 1, np.nan, 1)
    after = process.run(**data, lag=lag)
    assert np.array_equal(before.log_path[:cut], after.log_path[:cut])
    assert np.array_equal(before.log_settled_path[:cut], after.log_settled_path[:cut])


@pytest.mark.parametrize("merger", [bc.LaggedAverage(), bc.PooledBankroll()], ids=repr)
@pytest.mark.parametrize("lag", [1, 2, 4])
@pytest.mark.parametrize("seed", range(5))
def test_once_a_threshold_fires_open_bets_cannot_undo_it(merger, lag, seed):
    data, stops = naive.rows(seed, 1500), []
    for rule in (bc.Threshold(0.2), bc.LagCorrectedThreshold(0.2)):
        process = bc.BettingProcess(merger=merger, stopping=rule)
        stop = process.run(**data, lag=lag).stopped_at
        losing = data["outcomes"].copy()
        losing[stop + 1 :] = (data["challenger"] < data["benchmark"])[stop + 1 :]
        worst = process.run(**data | {"outcomes": losing}, lag=lag)
        assert worst.stopped_at == stop
        assert worst.e_value >= 5 * (1 - 1e-12)
        stops.append(stop)
    assert stops[0] <= stops[1]


EDGES = [0.0, 5e-324, 1e-310, 1e-17, 0.3, 1 - 2**-53, 1.0]


@pytest.mark.parametrize(
    "null",
    [bc.AllScoresDominance(), *map(bc.ScoreDominance, ["brier", "log", "spherical"])],
    ids=repr,
)
@pytest.mark.parametrize(
    "merger", [bc.PooledBankroll(), bc.LaggedAverage(), bc.Mean(), bc.UStatistic(2)], ids=repr
)
def test_no_result_is_nan_at_the_edges(null, merger):
    rng = np.random.default_rng(0)
    p, q = rng.choice(EDGES, (2, 12, 150))
    data = {"outcomes": rng.integers(2, size=p.shape), "benchmark": p, "challenger": q}
    learners = bc.Mixture([bc.OnlineNewton(), bc.BettingProcess().strategy])
    for strategy in (bc.FixedFraction(1), bc.GROW(bc.ConvexAlternative(1)), learners):
        for lag in (1,) if isinstance(merger, bc.UStatistic) else (1, 3):
            found = bc.BettingProcess(null=null, strategy=strategy, merger=merger).run(
                **data, lag=lag
            )
            assert not np.isnan([found.log_path, found.log_settled_path]).any()
            infinite = found.log_path == math.inf
            assert (infinite[1:] >= infinite[:-1]).all()
            assert np.array_equal(infinite, found.log_settled_path == math.inf)


@pytest.mark.parametrize("merger", [bc.PooledBankroll(), bc.LaggedAverage(), bc.Mean()], ids=repr)
@pytest.mark.parametrize("lag", [1, 2])
@pytest.mark.parametrize("impossible", [0, 1])
def test_an_impossible_event_gives_infinity_for_good(merger, lag, impossible):
    process = bc.BettingProcess(
        null=bc.AllScoresDominance(), strategy=bc.FixedFraction(1), merger=merger
    )
    found = process.run(
        outcomes=[impossible, 0, 0, 0],
        benchmark=[1 - impossible, 0.2, 0.2, 0.2],
        challenger=0.6,
        lag=lag,
    )
    assert (found.log_path == math.inf).all()
    assert (found.e_value, found.p_value, found.grade) == (math.inf, 0, "decisive")


def test_infinity_needs_a_stake_and_a_truly_impossible_event():
    def e_value(null, stake, **data):
        return bc.BettingProcess(null=null, strategy=bc.FixedFraction(stake)).run(**data).e_value

    every = bc.AllScoresDominance()
    assert e_value(every, 0, outcomes=[1], benchmark=0, challenger=0.5) == 1
    assert e_value(every, 1, outcomes=[0, 1], benchmark=0, challenger=0.5) == 0
    assert e_value(every, 0.5, outcomes=[1], benchmark=1e-320, challenger=0.5) < math.inf
    assert (
        e_value(bc.ScoreDominance(), 0.5, outcomes=[0], benchmark=1, challenger=1 - 2**-53)
        < math.inf
    )


@pytest.mark.parametrize(
    ("score", "p", "q"),
    [
        ("log", 0.3, 1),
        ("log", 0.3, 0),
        ("log", 0, 1),
        ("brier", 0.3, 0.3),
        (bc.Elementary(0.8), 0.3, 0.6),
    ],
)
def test_no_bet_where_the_null_allows_everything(score, p, q):
    found = bc.compare(outcomes=[0, 1, 1], benchmark=p, challenger=q, score=score).evidence
    assert (found.e_value, found.n_bets) == (1, 0)
