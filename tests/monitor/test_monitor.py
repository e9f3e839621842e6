import math

import attrs
import naive
import numpy as np
import pytest

import betcast as bc

RULES = [None, bc.Threshold(0.1), bc.LagCorrectedThreshold(0.1), bc.Futility(0.8), bc.Horizon(40)]


def rich_rows(seed, n):
    rng = np.random.default_rng(seed)
    covariates = {
        "b": rng.normal(size=n),
        "a": np.where(rng.random(n) < 0.1, np.nan, rng.random(n)),
    }
    return naive.rows(seed, n) | {"condition": rng.random(n) < 0.9, "covariates": covariates}


def assert_same(monitor, path, found):
    assert path == pytest.approx(found.log_path, abs=1e-10)
    assert (monitor.e_value, monitor.p_value) == pytest.approx(
        (found.e_value, found.p_value), rel=1e-9
    )
    assert (monitor.n_bets, monitor.stopped_at) == (found.n_bets, found.stopped_at)
    assert monitor.stopped == (found.stopped_at is not None)


@pytest.mark.parametrize("rule", RULES, ids=repr)
@pytest.mark.parametrize(
    ("merger", "lag"),
    [
        (bc.PooledBankroll(), 1),
        (bc.PooledBankroll(), 4),
        (bc.LaggedAverage(), 3),
        (bc.Product(), 1),
        (bc.Mean(300), 2),
        (bc.UStatistic(2, 300), 1),
    ],
    ids=repr,
)
def test_live_equals_the_array_run(merger, lag, rule):
    data, process = rich_rows(lag, 300), bc.BettingProcess(merger=merger, stopping=rule)
    monitor = process.monitor(lag=lag)
    assert_same(
        monitor, naive.feed(monitor, data, naive.lagged(300, lag)), process.run(**data, lag=lag)
    )


@pytest.mark.parametrize("rule", RULES, ids=repr)
@pytest.mark.parametrize("null", [bc.ScoreDominance("log"), bc.AllScoresDominance()], ids=repr)
def test_live_equals_the_table_in_any_order(null, rule):
    data, (issued, resolved) = rich_rows(5, 300), naive.random_times(5, 300)
    resolved = np.where(np.isnan(data["outcomes"]) & (issued > 100), np.nan, resolved)
    issued = issued + np.arange(300) / 1000  # one at a time: the default stakes on ties together
    process = bc.BettingProcess(null=null, stopping=rule)
    monitor = process.monitor()
    path = naive.feed(monitor, data, naive.events(issued, resolved))
    assert_same(monitor, path, process.run(**data, issued=issued, resolved=resolved))
    assert set(monitor.open_keys) == set(np.flatnonzero(np.isnan(resolved))) != set()


@pytest.mark.parametrize("lag", [1, 3])
def test_the_interval_is_that_of_the_array_run(lag):
    data = naive.rows(lag, 200)
    monitor = bc.BettingProcess(null=bc.ScoreDominance("log"), stopping=bc.Horizon(9)).monitor(
        lag=lag
    )
    live = naive.feed(
        monitor, data, naive.lagged(200, lag), lambda m: attrs.astuple(m.average(0.1))
    )
    cs = bc.confidence_sequence(**data, score="log", lag=lag, alpha=0.1)
    assert np.array(live) == pytest.approx(
        np.column_stack([cs.estimate, cs.lower, cs.upper]), abs=1e-9
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_interval_with_batches_is_that_of_the_table(seed):
    data, (issued, resolved) = naive.rows(seed, 600), naive.random_times(seed, 600)
    resolved = np.where(np.isnan(data["outcomes"]) & (issued > 250), np.nan, resolved)
    monitor, schedule = bc.BettingProcess().monitor(), naive.events(issued, resolved)
    live = naive.feed(monitor, data, schedule, lambda m: attrs.astuple(m.average()), batches=issued)
    cs = bc.confidence_sequence(**data, issued=issued, resolved=resolved)
    ends = np.append(np.diff(cs.times) > 0, True)
    table = np.column_stack([cs.estimate, cs.lower, cs.upper])
    assert np.array(live)[ends] == pytest.approx(table[ends], abs=1e-9)
    assert attrs.astuple(monitor.average()) == pytest.approx(attrs.astuple(cs.final), abs=1e-9)


def test_an_infinite_score_takes_the_average_but_not_the_evidence():
    monitor = bc.BettingProcess(null=bc.ScoreDominance("log")).monitor()
    monitor.forecast("a", benchmark=0, challenger=0.5)
    monitor.resolve("a", True)
    assert (monitor.e_value, monitor.p_value) == (math.inf, 0)
    with pytest.raises(ValueError, match="can be infinite"):
        monitor.average()


class Moody(bc.AdaptiveStrategy):
    """Goes wrong, halfway through, on marked bets."""

    def start(self, covariates):
        return [0]

    def choose(self, state, bet):
        return 2 if bet.benchmark == 0.11 else 0.1

    def learn(self, state, bet, payoff):
        state[0] += 1
        if bet.benchmark == 0.12:
            raise ValueError("moody")
        return state


class Touchy(bc.StoppingRule):
    def should_stop(self, progress):
        if progress.log_settled_value[0] > 1:
            raise ValueError("touchy")
        return np.array([False])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.forecast("open", benchmark=0.2, challenger=0.5), "'open' is already open"),
        (lambda m: m.forecast("new", benchmark=20, challenger=0.5), "percent"),
        (
            lambda m: m.forecast("new", benchmark=0.2, challenger="0.5"),
            "challenger must hold numbers",
        ),
        (lambda m: m.forecast("new", benchmark=[0.2], challenger=0.5), "single number"),
        (lambda m: m.forecast("new", benchmark=0.2, challenger=0.5, condition=0.5), "condition"),
        (
            lambda m: m.forecast("new", benchmark=0.2, challenger=0.5, covariates={"x": 1}),
            "names of the first",
        ),
        (lambda m: m.forecast("new", benchmark=0.11, challenger=0.5), "got 2 at key 'new'"),
        (lambda m: m.resolve("other", 1), "'other' is not open"),
        (lambda m: m.void("other"), "'other' is not open"),
        (lambda m: m.resolve("open", 0.5), "0 and 1"),
        (lambda m: m.resolve("open", None), "use void"),
        (lambda m: m.resolve("marked", 1), "moody"),
        (lambda m: m.resolve("long shot", 1), "touchy"),
    ],
)
def test_a_call_that_raises_changes_nothing(call, message, tmp_path):
    monitor = bc.BettingProcess(
        strategy=bc.Mixture([bc.AGRAPA(), Moody()]), stopping=Touchy()
    ).monitor()
    for key, p, q in [("open", 0.3, 0.5), ("marked", 0.12, 0.5), ("long shot", 0.001, 0.002)]:
        monitor.forecast(key, benchmark=p, challenger=q)
    monitor.save(tmp_path / "before")
    with pytest.raises(ValueError, match=message):
        call(monitor)
    monitor.save(tmp_path / "after")
    assert (tmp_path / "after").read_bytes() == (tmp_path / "before").read_bytes()


def test_an_unknown_key_is_also_a_key_error():
    with pytest.raises(KeyError):
        bc.BettingProcess().monitor().resolve("a", 1)


@pytest.mark.parametrize(
    "merger", [bc.Product(), bc.LaggedAverage(), bc.UStatistic(2, 9)], ids=repr
)
def test_a_merger_that_cannot_serve_overlapping_bets_says_so(merger):
    monitor = bc.BettingProcess(merger=merger).monitor()
    monitor.forecast("a", benchmark=0.2, challenger=0.5)
    before = monitor.e_value
    with pytest.raises(ValueError, match="PooledBankroll"):
        monitor.forecast("b", benchmark=0.2, challenger=0.5)
    assert (monitor.e_value, monitor.open_keys) == (before, ("a",))


def test_a_mean_needs_its_horizon():
    with pytest.raises(ValueError, match="give it horizon"):
        bc.BettingProcess(merger=bc.Mean()).monitor()


def test_the_state_follows_the_open_bets_and_not_the_history(tmp_path):
    sizes = []
    for n in (50, 3000):
        monitor = bc.BettingProcess().monitor()
        naive.feed(monitor, naive.rows(1, n, gaps=False), naive.lagged(n, 5)[:-4])
        monitor.save(tmp_path / "m")
        sizes.append((tmp_path / "m").stat().st_size)
    assert sizes[1] < 1.1 * sizes[0]


@pytest.mark.parametrize("merger", [bc.PooledBankroll(), bc.LaggedAverage(), bc.Mean(15)], ids=repr)
@pytest.mark.parametrize("lag", [1, 3])
@pytest.mark.parametrize("null", [bc.ScoreDominance(), bc.AllScoresDominance()], ids=repr)
def test_live_equals_the_array_run_at_the_edges(null, merger, lag):
    rng = np.random.default_rng(lag)
    for strategy in (bc.FixedFraction(1), bc.FixedFraction(0.5), bc.BettingProcess().strategy):
        process = bc.BettingProcess(null=null, strategy=strategy, merger=merger)
        for _ in range(15):
            p, q = rng.choice([0, 1e-300, 1e-150, 1e-17, 0.3, 1 - 2**-53, 1], (2, 15))
            data = {"outcomes": rng.choice([0, 1, np.nan], 15), "benchmark": p, "challenger": q}
            path = naive.feed(process.monitor(lag=lag), data, naive.lagged(15, lag))
            assert path == pytest.approx(process.run(**data, lag=lag).log_path, abs=1e-9)


def test_an_error_names_the_key_and_leaves_the_users_text_alone():
    monitor = bc.BettingProcess().monitor()
    monitor.forecast_many(["a", "b"], benchmark=0.3, challenger=0.6)
    with pytest.raises(ValueError, match=r"got 'at row 0' at row 1 \(key 'b'\);"):
        monitor.resolve_many(["a", "b"], [1, "at row 0"])
