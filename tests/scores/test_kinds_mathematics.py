"""Scores, payoffs and stakes of each kind against literal versions, and their validity."""

import math

import attrs
import kinds
import naive
import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

import betcast as bc
from betcast.testing import worst_expectation

each_score = pytest.mark.parametrize(
    ("kind", "score", "loss"), kinds.LOSSES, ids=[f"{k} {s}" for k, s, _ in kinds.LOSSES]
)


def possible(kind, p, q):
    """Outcomes among which d is extreme, and many more."""
    if kind == "categorical":
        return kinds.LABELS
    return [*np.ravel(p), *np.ravel(q), *np.linspace(-9, 9, 37), -1e3, 1e3]


def literal_bet(kind, loss, y, p, q):
    """The payoff, and the Kelly stake under the challenger's law."""
    if np.isnan(p).any():
        return 0.0, 0.0
    d = [loss(p, z) - loss(q, z) for z in possible(kind, p, q)]
    if max(d) < 1e-10:
        return 0.0, 0.0

    def payoff(z):
        return max((loss(p, z) - loss(q, z)) / abs(min(d)), -1)

    atoms, masses = {
        "categorical": (kinds.LABELS, q),
        "quantile": (q, [0.15, 0.225, 0.25, 0.225, 0.15]),
        "ensemble": (q, [1 / 6] * 6),
        "point": ([q], [1.0]),
    }[kind]
    x = np.array([payoff(z) for z in atoms])

    def slope(stake):
        return (x / (1 + stake * x)) @ masses

    stake = 0 if slope(0) <= 0 else 1 if slope(1 - 1e-12) >= 0 else brentq(slope, 0, 1 - 1e-12)
    return (0.0 if y != y else payoff(y)), stake


@each_score
@pytest.mark.parametrize("lag", [1, 3])
def test_scores_payoffs_and_stakes_against_a_naive_loop(kind, score, loss, lag):
    (y, p, q), data = kinds.arrays(kind, 80, lag), kinds.rows(kind, 80, lag)
    payoffs, kelly = np.transpose(
        [literal_bet(kind, loss, *row) for row in zip(y, p, q, strict=True)]
    )
    strategy = bc.FixedFraction(0.6) if kind == "point" else bc.GROW(bc.BoundaryAlternative(0.6))
    result = bc.compare(**data, score=score, strategy=strategy, lag=lag)
    cash, _ = naive.pooled(0.6 * kelly, payoffs, naive.lagged(80, lag))
    assert result.evidence.log_path == pytest.approx(naive.logs(cash), abs=1e-8)
    used = [t for t in range(80) if y[t] == y[t] and not np.isnan(p[t]).any()]
    means = [np.mean([loss(x[t], y[t]) for t in used]) for x in (p, q)]
    assert (result.n, *result.mean_score.values()) == pytest.approx((len(used), *means), rel=1e-12)
    assert result.average.final.estimate == pytest.approx(means[0] - means[1], rel=1e-10)


@pytest.mark.parametrize("seed", range(10))
def test_the_kelly_stake_on_awkward_laws(seed):
    rng = np.random.default_rng(seed)
    x = np.append(-1, rng.choice([-1, -0.999, -1e-9, 0, 1e-9, 0.1, 3, 1e6, 1e40], 4))
    chances = rng.dirichlet(np.full(5, 0.3))
    grid = np.concatenate(
        [10.0 ** np.linspace(-14, 0, 3000)[:-1], 1 - 10.0 ** -np.arange(1, 15), [0]]
    )
    (stake,) = bc.Belief([x], chances).kelly
    assert np.log1p(stake * x) @ chances >= (np.log1p(np.outer(grid, x)) @ chances).max() - 1e-10


def test_a_convex_alternative_mixes_the_two_laws():
    p, q = np.array([0.5, 0.3, 0.2]), np.array([0.2, 0.3, 0.5])
    x = np.array([-1, 0, 1])  # the Brier payoffs
    eta = 0.25 * p + 0.75 * q
    found = bc.compare(
        outcomes=[2],
        benchmark=bc.Categorical(p),
        challenger=bc.Categorical(q),
        strategy=bc.GROW(bc.ConvexAlternative(0.75)),
    )
    assert found.evidence.e_value == pytest.approx(1 + eta @ x / (eta @ x**2))


@pytest.mark.parametrize("score", ["brier", "log", "spherical", "rps"])
@pytest.mark.parametrize("lag", [1, 3])
@pytest.mark.parametrize("labels", [[0, 1], [1, 0]])
def test_two_classes_give_the_yes_no_path(score, lag, labels):
    data = naive.rows(lag, 400)
    data["benchmark"][:9], data["challenger"][:9] = 1e-7, 3e-7
    both = {
        role: bc.Categorical(np.column_stack([1 - data[role], data[role]])[:, labels], labels)
        for role in ("benchmark", "challenger")
    }
    plain = bc.compare(**data, score=score.replace("rps", "brier"), lag=lag)
    found = bc.compare(outcomes=data["outcomes"], **both, score=score, lag=lag)
    assert found.evidence.log_path == pytest.approx(plain.evidence.log_path, abs=1e-7)
    assert found.evidence.n_bets == plain.evidence.n_bets
    unit = 2 if score == "brier" else 1
    assert found.average.lower == pytest.approx(unit * plain.average.lower, abs=1e-9)


@pytest.mark.parametrize("kind", kinds.KINDS[1:])
@pytest.mark.parametrize("unit", [1e-9, 1e-3, 7, 1e12])
def test_no_result_depends_on_the_unit(kind, unit):
    def results(unit):
        y, p, q = (unit * x for x in kinds.arrays(kind, 300))
        data = {
            "outcomes": y,
            "benchmark": kinds.BUILD[kind](p),
            "challenger": kinds.BUILD[kind](q),
        }
        found = [(bc.compare(**data, lag=2, approximate=flag), unit) for flag in (False, True)]
        if kind == "point":
            squared = bc.compare(**data, score="squared", outcome_range=(-unit, 9 * unit))
            losses = bc.compare_losses(
                benchmark=abs(p - y), challenger=abs(q - y), bound=abs(p - q)
            )
            found += [(squared, unit**2), (losses, unit)]
        return np.array([[x.evidence.log_path, x.average.lower / size] for x, size in found])

    assert results(unit) == pytest.approx(results(1), abs=1e-8)


def test_an_outcome_far_out_pays_exactly_what_a_near_one_does():
    def e_value(y):
        forecasts = {"benchmark": bc.Ensemble([0.1, 1.0]), "challenger": bc.Ensemble([0.7, 2.3, 3])}
        return bc.compare(outcomes=[y, -y, y, y], **forecasts).evidence.e_value

    assert e_value(1e18) == pytest.approx(e_value(5), rel=1e-13)


@pytest.mark.parametrize("kind", kinds.KINDS)
def test_identical_forecasters_and_ones_that_differ_by_rounding_tie(kind):
    y, p, _ = kinds.arrays(kind, 200)
    twins = [p, p[:, ::-1]] if kind == "ensemble" else [p]
    for q in twins + ([p * (1 + 2e-16)] if kind == "categorical" else []):
        found = bc.compare(
            outcomes=y, benchmark=kinds.BUILD[kind](p), challenger=kinds.BUILD[kind](q)
        )
        assert (found.evidence.e_value, found.evidence.n_bets) == (1, 0)
        assert attrs.astuple(found.average.final) == pytest.approx((0, 0, 0), abs=1e-15)


def test_one_member_zero_width_and_a_point_are_all_the_absolute_error():
    y, p, q = kinds.arrays("point", 100)
    builds = [
        bc.Point,
        lambda x: bc.Ensemble(x[:, None]),
        lambda x: bc.Quantiles(np.c_[x, x], [0.2, 0.8]),
    ]
    point, *others = (
        bc.compare(outcomes=y, benchmark=build(p), challenger=build(q), strategy=bc.AGRAPA())
        for build in builds
    )
    for found in others:
        assert found.evidence.log_path == pytest.approx(point.evidence.log_path)
        assert found.average.upper == pytest.approx(point.average.upper)


def test_missing_members_make_a_smaller_ensemble():
    members, y = [[3.0, np.nan, 1.0], [2.0], [0.5, 4.0, 0.5], None], [2.5, 1.0, 0.0, 1.0]
    found = bc.compare(outcomes=y, benchmark=bc.Point(1.5), challenger=bc.Ensemble(members))
    losses = [kinds.crps(np.array(row), z) for row, z in zip(members[:3], y, strict=False)]
    assert (found.n, found.mean_score["challenger"]) == pytest.approx((3, np.mean(losses)))


@pytest.mark.parametrize("kind", kinds.KINDS[1:])
def test_log1p_is_scoring_the_transformed_values(kind):
    y, p, q = kinds.arrays(kind, 100)
    found = bc.compare(**kinds.rows(kind, 100), transform="log1p")
    p, q = (kinds.BUILD[kind](np.log1p(x)) for x in (p, q))
    by_hand = bc.compare(outcomes=np.log1p(y), benchmark=p, challenger=q)
    assert np.array_equal(found.evidence.log_path, by_hand.evidence.log_path)
    assert found.mean_score == by_hand.mean_score
    assert "of log(1 + x)" in found.evidence.hypothesis


def test_classes_that_a_forecaster_rules_out():
    def result(outcome, p, q):
        return bc.compare(
            outcomes=[outcome],
            benchmark=bc.Categorical(p),
            challenger=bc.Categorical(q),
            score="log",
        )

    assert result(2, [0.5, 0.5, 0], [0.4, 0.4, 0.2]).evidence.e_value == math.inf
    assert result(0, [0.4, 0.4, 0.2], [0.5, 0.5, 0]).evidence.n_bets == 0
    both = result(2, [0.5, 0.5, 0], [0.8, 0.2, 0])
    assert (both.evidence.e_value, both.average.final.estimate) == pytest.approx((1, 0))
    assert "infinite at row 0" in result(0, [0.5, 0.5, 0], [0.4, 0.4, 0.2]).average_unavailable


@each_score
@pytest.mark.parametrize("lag", [1, 2, 3])
def test_the_exact_check_with_three_outcomes(kind, score, loss, lag):
    data = kinds.rows(kind, 6, lag, gaps=False)
    data["outcomes"] = None if kind == "categorical" else [-8, 0.1, 8]
    null = bc.ScoreDominance(score)
    for process in (bc.BettingProcess(null=null), bc.AverageProcess(score)):
        assert worst_expectation(process, **data, lag=lag) <= 1 + 1e-6
    if kind != "categorical":  # either forecaster can now win each row, so a tie is possible
        data["challenger"] = kinds.BUILD[kind](data["benchmark"].values + 0.7)
    assert worst_expectation(bc.BettingProcess(null=null), **data, lag=lag) == pytest.approx(1)


@pytest.mark.parametrize("merger", [bc.PooledBankroll(), bc.LaggedAverage()], ids=repr)
def test_the_exact_check_of_a_mean_and_of_the_squared_error(merger):
    mean = bc.BettingProcess(null=bc.MeanAtMost(1, low=0), merger=merger)
    assert worst_expectation(mean, outcomes=[0, 1.5, 9], rows=6, lag=2) == pytest.approx(1)
    squared = bc.BettingProcess(
        null=bc.ScoreDominance("squared", outcome_range=(-8, 8)), merger=merger
    )
    data = kinds.rows("point", 6, gaps=False) | {"outcomes": [-8, 0, 8]}
    assert worst_expectation(squared, **data, lag=2) == pytest.approx(1)


def test_the_exact_check_with_three_outcomes_can_fail():
    class IgnoresTheLag(bc.EProcess):
        forecast_kinds = ("categorical",)

        def log_path(self, data):
            forecasts = {"benchmark": data.benchmark, "challenger": data.challenger}
            outcomes = np.array(kinds.LABELS)[data.outcomes.astype(int)]
            return bc.BettingProcess().run(outcomes=outcomes, **forecasts).log_path

    data = kinds.rows("categorical", 6, gaps=False) | {"outcomes": None}
    assert worst_expectation(IgnoresTheLag(), **data) == pytest.approx(1)
    assert worst_expectation(IgnoresTheLag(), **data, lag=3) > 1.1


@pytest.mark.parametrize("kind", kinds.KINDS[1:])
@pytest.mark.parametrize("lag", [1, 3])
def test_level_and_coverage_on_the_boundary_with_cauchy_outcomes(kind, lag):
    """The forecasters mirror each other about the outcomes' centre, so that δ is 0 on every row."""
    rng, shape = np.random.default_rng(lag), (150, 600)
    size = np.exp(rng.normal(size=(150, 1)))
    y = size * stats.cauchy.rvs(size=(150 // lag, 600), random_state=rng).repeat(lag, axis=0)
    offsets = {"quantile": stats.norm.ppf(kinds.LEVELS), "ensemble": np.array([-1, 0.2, 0.4])}
    if kind == "point":
        q = np.broadcast_to(size, shape)
    else:
        q = np.broadcast_to(size[..., None] * (1 + offsets[kind]), (*shape, len(offsets[kind])))
    p = -q if kind == "point" else -q[..., ::-1]
    data = {"outcomes": y, "benchmark": kinds.BUILD[kind](p), "challenger": kinds.BUILD[kind](q)}
    found = bc.compare(**data, lag=lag, alpha=0.1)
    assert 0.01 < (found.evidence.p_value <= 0.1).mean() <= 0.1 + 0.025
    assert ((found.average.lower > 0) | (found.average.upper < 0)).any(axis=0).mean() <= 0.1
    if lag > 1:
        assert (bc.compare(**data).evidence.p_value <= 0.1).mean() > 0.2
