"""A monitor that is fed a call at a time, and what it reports."""

import datetime as dt

import attrs
import naive
import numpy as np
import pandas as pd
import pytest

import betcast as bc
from betcast.core import loops
from betcast.monitor.open_rows import LargestStake

N = 1500
DAY = np.arange(N) // 100
DUE = DAY + np.random.default_rng(0).integers(1, 6, N)
DATA = naive.rows(3, N) | {"outcomes": naive.rows(3, N, gaps=False)["outcomes"]}


def fed(monitor, data=DATA, days=21, timed=False, shuffle=None):
    for day in range(days):
        at, due = {"at": day} if timed else {}, np.flatnonzero(day == DUE)
        due = due if shuffle is None else shuffle.permutation(due)
        monitor.resolve_many(due, data["outcomes"][due], **at)
        new = np.flatnonzero(day == DAY)
        monitor.forecast_many(new, **{x: data[x][new] for x in ("benchmark", "challenger")}, **at)
    return monitor


def figures(result):
    found = result.to_dict()
    names = ["decision", "rejected", "n", "n_bets", "log_e_value", "p_value", "more_rows"]
    return [found[x] for x in names] + [*found["mean_score"].values(), *found["average"].values()]


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize(
    "waiting",
    [{}, {"wait": 4}, {"wait": 4, "independent": 2}, {"wait": 5, "independent": "rows"}],
    ids=str,
)
def test_it_gives_the_result_of_compare(waiting, compiled, monkeypatch):
    monkeypatch.setattr(loops, "WORTH_COMPILING", 0)
    if not compiled:
        monkeypatch.setenv("BETCAST_NO_COMPILE", "1")
    settings = {"alpha": 0.1, "margin": 0.01, "names": ("old", "new"), **waiting}
    monitor = fed(bc.BettingProcess().monitor(**settings), timed=True)
    monitor.advance(30)
    table = bc.compare(**DATA, issued=DAY, resolved=DUE, as_of=30, **settings)
    live, expected = figures(monitor.result()), figures(table)
    assert live[:2] == expected[:2] == [monitor.decision, monitor.rejected]
    assert live[2:6] + live[7:] == pytest.approx(expected[2:6] + expected[7:], rel=1e-9)
    assert str(monitor.result()).splitlines()[-4:] == str(table).splitlines()[-4:]


@pytest.mark.parametrize(
    "parts",
    [
        {"strategy": bc.Mixture([bc.AGRAPA(), bc.GROW(bc.LearnedAlternative())])},
        {"strategy": bc.FixedFraction(0.001), "merger": bc.Mean(N)},
        {"stopping": bc.Horizon(500)},
        {"stopping": bc.LagCorrectedThreshold(0.9)},
        {"strategy": bc.BettingProcess().with_deadline(N).strategy},
    ],
    ids=lambda parts: str(parts)[:40],
)
def test_other_parts_equal_the_array_run_whatever_the_order_of_a_call(parts):
    process = bc.BettingProcess(**parts)
    table = process.run(**DATA, issued=DAY, resolved=DUE)
    monitor = fed(process.monitor(), shuffle=np.random.default_rng(1))
    assert (monitor.n_bets, monitor.stopped_at) == (table.n_bets, table.stopped_at)
    assert (monitor.log_e_value, monitor.p_value) == pytest.approx(
        (table.log_e_value, table.p_value)
    )


def test_ensembles_of_several_sizes_and_calls_of_both_sorts_settle_together():
    rng, (many, single) = (
        np.random.default_rng(0),
        (bc.BettingProcess().monitor() for _ in range(2)),
    )
    for call in range(12):
        keys = [(call, k) for k in range(1 + call % 3)]
        p, q = (bc.Ensemble(rng.normal(size=(len(keys), 4 + call % x))) for x in (2, 3))
        for monitor in (many, single):
            monitor.forecast_many(keys, benchmark=p, challenger=q)
    keys = many.open_keys
    many.resolve_many(keys, outcomes := rng.normal(size=len(keys)))
    for key, outcome in zip(keys, outcomes, strict=True):
        single.resolve(key, outcome)
    assert figures(many.result())[2:6] == pytest.approx(figures(single.result())[2:6])
    assert figures(many.result())[7:] == pytest.approx(figures(single.result())[7:])


@pytest.mark.parametrize("waiting", [{}, {"wait": 30}, {"wait": 30, "independent": 1}], ids=str)
@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.resolve_many(["a", "z"], [1, 0], at=9), "'z' is not open"),
        (lambda m: m.resolve_many(["a", "a"], [1, 0], at=9), "distinct"),
        (lambda m: m.resolve_many(["a", "b"], [1, 2], at=9), r"got 2 at row 1 \(key 'b'\)"),
        (lambda m: m.resolve_many(["a", "b"], [1, None], at=9), r"missing.*key 'b'"),
        (lambda m: m.resolve_many(["a", "b"], [1], at=9), "each of 2 keys"),
        (lambda m: m.resolve_many(["a", "b"], 1, at=9), "each of 2 keys"),
        (lambda m: m.resolve_many({"a", "b"}, [1, 0], at=9), "has no order"),
        (lambda m: m.resolve_many(["a", "b"], {"a": 1, "b": 0}, at=9), "must be a column"),
        (lambda m: m.resolve_many(["a", "b"], [1, 0], at=1), "must be later"),
        (
            lambda m: m.resolve_many(pd.Series(["a", "b"]), pd.Series([1, 0], [1, 0]), at=9),
            "different pandas indexes",
        ),
        (
            lambda m: m.forecast_many(["c", "b"], benchmark=0.1, challenger=0.3, at=9),
            "already open",
        ),
        (lambda m: m.forecast_many(["c", {1: 2}], benchmark=0.1, challenger=0.3, at=9), "be saved"),
        (
            lambda m: m.forecast_many(
                ["c"], benchmark=0.1, challenger=0.3, covariates={"x": 1}, at=99
            ),
            "names of the first",
        ),
    ],
)
def test_a_call_is_taken_whole_or_not_at_all(call, message, waiting, tmp_path):
    monitor = bc.BettingProcess().monitor(**waiting)
    monitor.forecast_many(["a", "b"], benchmark=0.2, challenger=0.5, at=1)
    monitor.save(tmp_path / "before")
    with pytest.raises((ValueError, TypeError), match=message):
        call(monitor)
    monitor.save(tmp_path / "after")
    assert (tmp_path / "after").read_bytes() == (tmp_path / "before").read_bytes()


def test_an_outcome_that_cannot_be_scored_is_refused_with_its_key():
    monitor = bc.BettingProcess(null=bc.ScoreDominance(transform="log1p")).monitor()
    monitor.forecast_many(["a", "b"], benchmark=bc.Point([1, 2]), challenger=bc.Point([3, 2]))
    with pytest.raises(ValueError, match=r"above -1.* at key 'b'"):
        monitor.resolve_many(["b", "a"], [-5, 1])
    assert (monitor.open_keys, monitor.result().n) == (("a", "b"), 0)


def test_a_detector_takes_batches_and_alarms_on_the_day_that_a_table_does():
    detector, outcomes = bc.ChangeDetector(bc.BettingProcess(), run_length=100), DAY > 4
    table = detector.run(outcomes=outcomes, benchmark=0.3, challenger=0.7, steps=DAY)
    monitor = detector.monitor()
    for rows in np.arange(N).reshape(-1, 100):
        monitor.forecast_many(rows, benchmark=0.3, challenger=0.7)
        monitor.resolve_many(rows, outcomes[rows])
    assert monitor.alarm_at == table.alarm_at > 500


def test_the_largest_open_stake_is_that_of_a_search():
    rng, largest, stakes = np.random.default_rng(0), LargestStake(), {}
    for row in range(2000):
        stakes[row] = rng.integers(20) / 20
        largest.add([row], [stakes[row]])
        some = rng.choice(list(stakes), min(len(stakes), rng.integers(3)), replace=False).tolist()
        assert largest.without(some) == max(
            (x for k, x in stakes.items() if k not in some), default=0
        )
        if row % 5:
            largest.remove(some)
            stakes = {k: x for k, x in stakes.items() if k not in some}
    assert len(largest._heap) <= 2 * len(stakes) + 70


def test_a_history_is_bounded_spread_over_the_run_and_true(tmp_path):
    data, monitor, sizes = (
        naive.rows(1, 3000, gaps=False),
        bc.BettingProcess().monitor(history=50),
        [],
    )
    for schedule in np.split(np.array(naive.lagged(3000, 1)), [1000]):
        naive.feed(monitor, data, schedule.tolist())
        monitor.save(tmp_path / "m")
        sizes.append((tmp_path / "m").stat().st_size)
        monitor = bc.Monitor.load(tmp_path / "m")
    live, table = monitor.to_frame(), bc.compare(**data).to_frame()
    assert 20 <= len(live) <= 50
    assert sizes[1] < 1.3 * sizes[0]
    assert np.diff(live.n_settled, prepend=0).max() < 300
    names = ["n_settled", "log_e_value", "estimate", "lower", "upper"]
    assert live[names].to_numpy() == pytest.approx(table[names].to_numpy()[live.n_settled - 1])
    assert monitor.result().scored().outcomes.tolist() == data["outcomes"][-50:].tolist()


def test_a_result_stays_as_it_was_and_has_the_events_times():
    start, monitor = dt.datetime(2025, 1, 1, tzinfo=dt.UTC), bc.BettingProcess().monitor(history=10)
    results = []
    for day in range(3):
        monitor.forecast(day, benchmark=0.3, challenger=0.6, at=start + dt.timedelta(day))
        monitor.resolve(day, 1, at=start + dt.timedelta(day + 0.5))
        results.append(monitor.result())
    assert [(x.n, len(x.to_frame())) for x in results] == [(1, 1), (2, 2), (3, 3)]
    assert results[-1].to_frame().time.iloc[-1] == start + dt.timedelta(2.5)
    assert attrs.astuple(results[0].average.final) != attrs.astuple(monitor.average())


def test_a_null_that_compares_no_scores_has_evidence_and_no_decision():
    monitor = bc.BettingProcess(null=bc.Calibrated()).monitor(alpha=0.2)
    for row in range(40):
        monitor.forecast(row, forecast=0.1)
        monitor.resolve(row, 1)
    assert monitor.rejected
    assert "Rejected at level 0.2" in str(monitor.evidence)
    assert monitor.to_dict()["rejected"]
    with pytest.raises(ValueError, match="compares no scores"):
        monitor.result()


@pytest.mark.parametrize("listed", [list, pd.Index, np.array])
def test_a_column_whose_index_holds_the_keys_in_another_order_is_refused(listed):
    table = pd.DataFrame({"p": [0.1, 0.2, 0.3], "y": [1, 0, 0]}, list("abc"))
    monitor, keys = bc.BettingProcess().monitor(), listed(list("abc"))
    with pytest.raises(ValueError, match="index of challenger holds the keys in another order"):
        monitor.forecast_many(keys, benchmark=0.5, challenger=table.p[::-1])
    monitor.forecast_many(keys, benchmark=0.5, challenger=table.p)
    with pytest.raises(ValueError, match="index of outcomes holds the keys in another order"):
        monitor.resolve_many(keys, table.y[::-1])
    monitor.resolve_many(keys, table.y)
    assert not monitor.open_keys


def test_keys_from_a_column_of_the_same_frame_go_by_position():
    table = pd.DataFrame({"id": [2, 0, 1], "p": [0.1, 0.2, 0.3]})
    monitor = bc.BettingProcess().monitor()
    monitor.forecast_many(table.id, benchmark=0.5, challenger=table.p)
    assert monitor.open_keys == (2, 0, 1)


def test_a_period_is_counted_once_though_a_part_raised_on_the_way():
    class Flaky(bc.AdaptiveStrategy):
        def start(self, covariates):
            return 0

        def choose(self, state, bet):
            return 0.1

        def learn(self, state, bet, payoff):
            if faults:
                raise faults.pop()
            return state + 1

    faults = [RuntimeError("once")]
    monitor = bc.BettingProcess(strategy=Flaky()).monitor(wait=3, independent=1)
    monitor.forecast_many(list("abc"), benchmark=0.2, challenger=0.6, at=0)
    monitor.resolve_many(list("abc"), [1, 1, 1], at=1)
    with pytest.raises(RuntimeError):
        monitor.advance(10)
    assert not monitor.open_keys
    monitor.advance(10)
    assert monitor.e_value == pytest.approx(1 + 1.5 * (1 - 0.9**3))


@pytest.mark.parametrize(("period", "is_noted"), [(2, False), (3, True), ("rows", False)])
def test_outcomes_that_later_rows_of_their_period_could_use_are_noted(period, is_noted):
    def noted(action):
        return "outcomes-within-period" in [note.code for note in action().notes]

    def live():
        monitor = bc.BettingProcess().monitor(**waiting)
        for day in range(8):
            monitor.resolve_many([day - 2] * (day > 1), [1] * (day > 1), at=day)
            monitor.forecast(day, **pair, at=day)
        return monitor

    waiting, pair = {"wait": 3, "independent": period}, {"benchmark": 0.2, "challenger": 0.6}
    times = {"issued": np.arange(8), "resolved": np.arange(8) + 2}
    assert noted(lambda: bc.compare(outcomes=[1] * 8, **pair, **times, **waiting)) == is_noted
    assert noted(live) == is_noted


def test_its_interval_is_at_its_own_level():
    monitor = fed(bc.BettingProcess().monitor(alpha=0.001))
    assert monitor.average() == monitor.average(0.001) != monitor.average(0.05)


@pytest.mark.parametrize(("deadline", "words"), [(N, "has passed"), (N + 1, "aim at an answer")])
def test_it_speaks_of_its_deadline(deadline, words):
    assert words in fed(bc.BettingProcess().monitor(deadline=deadline)).notes[0]
