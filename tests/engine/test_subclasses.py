"""A subclass is a first-class part: it keeps its parent's shortcuts until it overrides a method."""

import math

import attrs
import kinds
import naive
import numpy as np
import pytest

import betcast as bc
from betcast import testing
from betcast.core import loops

DATA = naive.rows(1, 120)


def path(data=DATA, lag=2, **parts):
    return bc.BettingProcess(**parts).run(**data, lag=lag).log_path


@pytest.mark.parametrize(
    ("parent", "role"),
    [(bc.AGRAPA, "strategy"), (bc.PooledBankroll, "merger"), (bc.LaggedAverage, "merger")],
)
def test_an_empty_subclass_runs_its_parents_compiled_loop(parent, role, monkeypatch):
    monkeypatch.setattr(loops, "WORTH_COMPILING", 0)
    monkeypatch.setattr(loops.Loop, "interpreted", None)
    assert np.array_equal(path(**{role: type("Empty", (parent,), {})()}), path(**{role: parent()}))


def test_overriding_a_loss_moves_the_boundary_and_the_range():
    class Cubic(bc.Brier):
        def loss(self, forecast, outcome):
            return 2 * forecast**3 + outcome * (1 - 3 * forecast**2)

    class Twice(bc.CRPS):
        def loss(self, forecast, outcome):
            return 2 * super().loss(forecast, outcome)

    class Squared(bc.AbsoluteError):
        def loss(self, forecast, outcome):
            return super().loss(forecast, outcome) ** 2

    class Ranked(bc.Brier):
        def loss(self, forecast, outcome):
            return bc.RankedProbability().loss(forecast, outcome)

    assert Cubic().boundary(0.2, 0.7) == pytest.approx(2 / 3 * 0.67 / 0.9)
    twice, once = (bc.compare(**kinds.rows("ensemble", 80), score=x) for x in (Twice(), "crps"))
    assert twice.evidence.log_path == pytest.approx(once.evidence.log_path, abs=1e-8)
    assert twice.average.upper == pytest.approx(2 * once.average.upper)
    assert bc.compare(**kinds.rows("point", 9), score=Squared()).test_unavailable
    ranked, rps = (bc.compare(**kinds.rows("categorical", 40), score=x) for x in (Ranked(), "rps"))
    assert ranked.evidence.log_path == pytest.approx(rps.evidence.log_path)


def quarter(self, bets):
    return np.full(len(bets), 0.25)


@pytest.mark.parametrize(
    "strategy",
    [
        type("A", (bc.AGRAPA,), {"stake": quarter})(),
        type("A", (bc.AGRAPA,), {"choose_step": lambda self, state, bet: 0.25})(),
        type("M", (bc.Mixture,), {"stake": quarter})([bc.AGRAPA(), bc.OnlineNewton()]),
        type("G", (bc.GROW,), {"stake": quarter})(bc.BoundaryAlternative(1)),
    ],
)
def test_an_overridden_stake_is_used_on_arrays_and_live(strategy):
    expected = path(strategy=bc.FixedFraction(0.25))
    monitor = bc.BettingProcess(strategy=strategy).monitor()
    assert path(strategy=strategy) == pytest.approx(expected)
    assert naive.feed(monitor, DATA, naive.lagged(120, 2)) == pytest.approx(expected)


@pytest.mark.parametrize(
    "parent", [bc.LearnedAlternative, bc.BoundaryAlternative, bc.ConvexAlternative]
)
def test_an_overridden_probability_is_used(parent):
    kind = type("Own", (parent,), {"probability": lambda self, bets: bets.challenger})
    strategy = bc.GROW(kind() if parent is bc.LearnedAlternative else kind(0.1))
    assert path(strategy=strategy) == pytest.approx(path(strategy=bc.GROW(bc.ConvexAlternative(1))))
    with pytest.raises(ValueError, match="yes/no event"):
        path(kinds.rows("quantile", 9), strategy=strategy)


def test_overrides_of_a_merger_a_process_and_a_null_are_used():
    class Cowardly(bc.PooledBankroll):
        def log_value(self, state):
            return super().log_value(state) - 1

    class Flat(bc.BettingProcess):
        def log_path(self, data):
            return np.minimum(super().log_path(data), 0)

    class Shifted(bc.ScoreDominance):
        def boundary(self, benchmark, challenger):
            return challenger

    assert path(merger=Cowardly(), lag=1) == pytest.approx(path(lag=1) - 1)
    assert Flat().run(**DATA, lag=2).log_path == pytest.approx(np.minimum(path(), 0))
    assert (
        bc.plan(process=Flat(), benchmark=0.1, challenger=0.9, truth=0.9, horizon=30).power[-1] == 0
    )
    with pytest.raises(ValueError, match="Shifted has a boundary of its own"):
        path(kinds.rows("categorical", 9), null=Shifted())


class Spy(bc.PortfolioStrategy):
    """Stakes a tenth on each bet, and writes down what it was shown."""

    def __init__(self):
        self._seen = []

    def start(self, covariates):
        return 0

    def allocate(self, state, bets, bankroll):
        seen = len(bets), bankroll.cash, bankroll.wealth, bankroll.n_bets, bankroll.n_rows, state
        self._seen.append(seen)
        return np.full(len(bets), 0.1)

    def learn(self, state, bet, payoff):
        return state + 1


def test_a_portfolio_sees_its_wealth_its_count_and_the_bets_of_one_time():
    spy, live = Spy(), Spy()
    data = {
        "outcomes": [1, 0, 1, 1, 0],
        "benchmark": [0.25, 0.25, None, 0.25, 0.25],
        "challenger": 0.75,
    }
    found = bc.BettingProcess(strategy=spy).run(
        **data, issued=[0, 0, 0, 1, 2], resolved=[2, 3, 3, 3, 3]
    )
    expected = [(2, 1, 1, 0, 0, 0), (1, 0.8, 1, 2, 3, 0), (1, 0.92, 1.1, 3, 4, 1)]
    assert np.array(spy._seen) == pytest.approx(np.array(expected))
    assert found.e_value == pytest.approx(0.92 * 0.9 + 0.16)
    monitor = bc.BettingProcess(strategy=live).monitor()
    monitor.forecast_many(range(3), benchmark=data["benchmark"][:3], challenger=0.75)
    monitor.forecast(3, benchmark=0.25, challenger=0.75)
    monitor.resolve(0, 1)
    monitor.forecast(4, benchmark=0.25, challenger=0.75)
    assert np.array(live._seen) == pytest.approx(np.array(expected))


def test_a_portfolio_over_many_blocks_and_series(monkeypatch):
    class Cautious(bc.PortfolioStrategy):
        def allocate(self, state, bets, bankroll):
            return bets.kelly / (len(bets) + bankroll.wealth + bankroll.n_bets % 2)

    process, timing = (
        bc.BettingProcess(strategy=Cautious()),
        {"steps": np.arange(60) // 3, "lag": 2},
    )
    grid = {name: x.reshape(60, 2) for name, x in DATA.items()}
    both = process.run(**grid, **timing).log_path
    monkeypatch.setattr("betcast.inputs.data.BLOCK", 7)
    alone = process.run(**{name: x[:, 1] for name, x in grid.items()}, **timing)
    assert alone.log_path == pytest.approx(both[:, 1])


def test_shares_that_exceed_the_cash_are_refused_and_the_checks_find_it():
    class Greedy(bc.PortfolioStrategy):
        def allocate(self, state, bets, bankroll):
            return np.full(len(bets), 0.6)

    with pytest.raises(ValueError, match=r"add up to 1\.2 at row 1"):
        bc.compare(
            outcomes=[1] * 3, benchmark=0.2, challenger=0.6, steps=[0, 1, 1], strategy=Greedy()
        )
    with pytest.raises(AssertionError, match="bets_issued_together"):
        testing.check_strategy(Greedy())


@attrs.define
class Recent(bc.Record):
    payoffs: list[float]
    count: float = 0.0


class Window(bc.CompiledStrategy):
    length, cap = 3, 0.5

    def start(self, covariates):
        return Recent([0.0] * self.length)

    def features(self, bets):
        return {"kelly": bets.kelly}

    def choose_step(self, state, bet):
        total = 0.0
        for payoff in state.payoffs:
            total += payoff
        return bet.kelly * self.cap / (1 + math.exp(-min(total, 9.0)))

    def learn_step(self, state, bet, payoff):
        state.payoffs[int(state.count) % self.length] = payoff
        state.count += 1


def test_a_learner_of_ones_own_is_compiled(monkeypatch):
    interpreted = path(strategy=Window())
    assert "compiled_equals_interpreted" in testing.check_strategy(Window(), kind="quantile")
    monkeypatch.setattr(loops, "WORTH_COMPILING", 0)
    monkeypatch.setattr(loops.Loop, "interpreted", None)
    assert path(strategy=Window()) == pytest.approx(interpreted)


def test_steps_that_cannot_be_compiled_run_in_python_with_a_warning(monkeypatch):
    class Wordy(Window):
        def helper(self):
            return 0.25

        def choose_step(self, state, bet):
            return self.helper()

    monkeypatch.setattr(loops, "WORTH_COMPILING", 0)
    with pytest.warns(RuntimeWarning, match="Wordy runs in Python"):
        assert path(strategy=Wordy()) == pytest.approx(path(strategy=bc.FixedFraction(0.25)))
    with pytest.raises(AssertionError, match="compiled_equals_interpreted"):
        testing.check_strategy(Wordy())


class TailWeighted(bc.Score):
    """The CRPS of max(x, 2), whose difference turns at the members and at 2."""

    forecast_kinds = ("ensemble",)

    def loss(self, forecast, outcome):
        return bc.CRPS().loss(bc.Ensemble(np.maximum(forecast.members, 2)), np.maximum(outcome, 2))

    def turning_points(self, benchmark, challenger):
        return np.hstack([benchmark.members, challenger.members])


class EndsOnly(TailWeighted):
    def turning_points(self, benchmark, challenger):
        both = super().turning_points(benchmark, challenger)
        return np.column_stack([both.min(axis=1), both.max(axis=1)])


class NoRange(bc.Score):
    forecast_kinds = ("point",)

    def loss(self, forecast, outcome):
        return abs(forecast.values - outcome)


class Narrow(NoRange):
    def difference_range(self, benchmark, challenger, outcome_range):
        gap = abs(benchmark.values - challenger.values)
        return -0.99 * gap, gap


class MeanError(TailWeighted):
    def loss(self, forecast, outcome):
        return abs(forecast.members - outcome[:, None]).mean(axis=1)


class Linear(bc.Score):
    forecast_kinds = ("categorical",)

    def loss(self, forecast, outcome):
        return -forecast.probabilities[np.arange(len(outcome)), outcome]


class WrongLevel(bc.WeightedInterval):
    def loss(self, forecast, outcome):
        return abs(forecast.values - outcome[:, None]).mean(axis=1)


def test_a_score_of_ones_own_passes():
    assert "range_holds_every_difference" in testing.check_score(TailWeighted())


@pytest.mark.parametrize(
    ("score", "failure"),
    [
        (EndsOnly(), "range_holds_every_difference: the range is too narrow"),
        (Narrow(), "range_holds_every_difference: the range is too narrow"),
        (NoRange(), "range_holds_every_difference: the range of d is infinite"),
        (MeanError(), "truth_scores_best"),
        (WrongLevel(), "truth_scores_best"),
        (Linear(), "propriety_for_classes"),
    ],
)
def test_check_score_catches_its_fault(score, failure):
    with pytest.raises(AssertionError, match=f"\n- {failure}"):
        testing.check_score(score)


def test_a_run_refuses_a_range_that_proves_too_narrow_and_a_visibly_improper_score():
    with pytest.raises(ValueError, match=r"outside its own range.* at row 1"):
        bc.compare(outcomes=[5, -5], benchmark=bc.Point(0), challenger=bc.Point(1), score=Narrow())
    with pytest.raises(ValueError, match=r"improper.* at row \d"):
        bc.compare(**kinds.rows("categorical", 50), score=Linear())


@attrs.frozen
class Coverage(bc.NullHypothesis):
    """The outcome falls below a quantile no more often than its level says."""

    bonus: float = 0.0

    roles = ("forecast",)

    def payoff(self, bets, outcomes):
        return (outcomes < bets.forecast.values[:, 0]) / bets.forecast.levels[0] - 1 + self.bonus


def test_a_null_with_roles_of_its_own():
    rows = {"outcomes": [-1, 1], "laws": [[0.1, 0.9]] * 2, "forecast": bc.Quantiles([0, 0.5], 0.1)}
    assert "resuming_equals_not_pausing" in testing.check_null(Coverage(), **rows)
    with pytest.raises(AssertionError, match=r"fair_under_the_laws: .* gains 0\.05"):
        testing.check_null(Coverage(0.05), **rows)
    with pytest.raises(TypeError, match="give rows on which it holds"):
        testing.check_null(Coverage())
    process = bc.BettingProcess(null=Coverage(), strategy=bc.FixedFraction(0.5))
    assert process.run(outcomes=[-1, 1], forecast=rows["forecast"]).e_value == pytest.approx(2.75)


@pytest.mark.parametrize("score", ["crps", "wis", "brier"])
def test_an_unfair_payoff_is_caught_for_every_kind(score):
    class Gift(bc.ScoreDominance):
        def payoff(self, bets, outcomes):
            return super().payoff(bets, outcomes) + 0.02 * (bets.boundary is None)

    class Toll(bc.ScoreDominance):
        def payoff(self, bets, outcomes):
            return np.maximum(super().payoff(bets, outcomes) - 0.02, -1)

    bc.testing.check_null(Toll(score))
    with pytest.raises(AssertionError, match="fair_for_the_score"):
        bc.testing.check_null(Gift(score))


def test_filling_a_covariate_from_later_rows_is_caught():
    class BackFill(bc.BettingStrategy):
        def stake(self, bets):
            x = bets.covariates["x"]
            return 0.9 * np.nan_to_num(np.where(np.isnan(x), np.roll(x, -1), 0))

    with pytest.raises(AssertionError, match="no_use_of_later_rows"):
        bc.testing.check_strategy(BackFill(), covariates=["x"])


def test_a_shared_state_is_caught():
    cell = [0.0]

    class Sharing(bc.AdaptiveStrategy):
        def start(self, covariates):
            return cell

        def choose(self, state, bet):
            return 0.1

        def learn(self, state, bet, payoff):
            return state

    with pytest.raises(AssertionError, match="starts_afresh"):
        bc.testing.check_strategy(Sharing())


def test_a_loss_that_turns_elsewhere_than_its_parents_is_refused():
    class Capped(bc.SquaredError):
        def loss(self, forecast, outcome):
            return np.minimum(super().loss(forecast, outcome), 100.0)

    points = {"benchmark": bc.Point(20.0), "challenger": bc.Point(22.0)}
    with pytest.raises(ValueError, match="turns elsewhere"):
        bc.compare(outcomes=[21.5] * 30, **points, score=Capped(), outcome_range=(0, 100))


def test_a_nulls_belief_serves_yes_no_bets():
    class Modest(bc.ScoreDominance):
        def belief(self, bets):
            return bc.Belief(np.tile([-1.0, 1.0], (len(bets), 1)), [0.45, 0.55])

    process = bc.BettingProcess(null=Modest(), strategy=bc.GROW(bc.BoundaryAlternative(1)))
    assert process.run(outcomes=[1], benchmark=0.2, challenger=0.8).e_value == pytest.approx(1.1)


def test_a_mixture_that_was_saved_in_its_parts_goes_on_in_them(tmp_path):
    def process(**methods):
        kind = type("Mine", (bc.Mixture,), methods)
        return bc.BettingProcess(strategy=kind([bc.AGRAPA(), bc.FixedFraction(0.3)]))

    monitor = process().monitor()
    monitor.forecast(0, benchmark=0.3, challenger=0.5)
    monitor.save(tmp_path / "saved")
    overriding = process(stake=lambda self, bets: np.zeros(len(bets)))
    loaded = bc.Monitor.load(tmp_path / "saved", process=overriding)
    loaded.resolve(0, 1)
    assert loaded.e_value == pytest.approx(1 + 0.2 * 1.5)
