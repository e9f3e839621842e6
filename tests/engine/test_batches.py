"""Rows that are issued together, waits, and independent periods."""

import datetime as dt
import math

import attrs
import naive
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import betcast as bc
from betcast.inputs import data as inputs
from betcast.testing import worst_expectation
from betcast.timing import schedule

DEFAULT = bc.BettingProcess()
ASSUMED = [{}, {"wait": 6}, {"wait": 6, "independent": 2}, {"wait": 6, "independent": "rows"}]


def table(kind, n=240, seed=0):
    """Rows of one kind in order of issue, with batches, single rows, and some that never settle."""
    rng = np.random.default_rng(seed)
    issued = np.sort(np.append(rng.integers(30, size=n - 10), np.arange(30, 40)))
    resolved = np.where(rng.random(n) < 0.03, np.nan, issued + rng.geometric(0.35, n))
    if kind == "binary":
        rows = naive.rows(seed, n)
    else:
        centres, y = rng.normal(size=(2, n))
        wrap = {
            "point": bc.Point,
            "quantile": lambda x: bc.Quantiles(x[:, None] + [-1, 0, 1], [0.2, 0.5, 0.8]),
        }[kind]
        rows = {
            "outcomes": y + centres,
            "benchmark": wrap(0 * centres),
            "challenger": wrap(centres),
        }
    rows["outcomes"] = np.where(np.isnan(resolved), np.nan, rows["outcomes"])
    return rows | {"issued": issued, "resolved": resolved}


KINDS = ["binary", "quantile", "point"]


@pytest.mark.parametrize("deadline", [None, 200])
@pytest.mark.parametrize("assumed", ASSUMED, ids=str)
@pytest.mark.parametrize("kind", KINDS)
def test_any_order_gives_the_same_result(kind, assumed, deadline):
    rows = table(kind)
    order = np.lexsort([rows["outcomes"], rows["resolved"]])[::-1]
    first, second = (
        bc.compare(**{name: x[at] for name, x in rows.items()}, **assumed, deadline=deadline)
        for at in (slice(None), order)
    )
    assert second.evidence.log_path == pytest.approx(first.evidence.log_path, abs=1e-9)
    assert second.average.lower == pytest.approx(first.average.lower)
    assert abs(first.evidence.log_e_value) > 0.1


def test_a_table_sorted_by_when_outcomes_came_keeps_the_level():
    rng, day, rejected = np.random.default_rng(0), np.arange(30).repeat(20), []
    for _ in range(40):
        y = rng.random(600) < 0.4
        times = {"issued": day * 10, "resolved": day * 10 + np.where(y, 1, 5)}
        order = np.argsort(times["resolved"], kind="stable")
        rows = {name: x[order] for name, x in (times | {"outcomes": y}).items()}
        rejected.append(DEFAULT.run(**rows, benchmark=0.3, challenger=0.5).p_value <= 0.05)
    assert np.mean(rejected) <= 0.1
    with pytest.warns(bc.ValidityWarning, match="order of rows"):
        found = bc.compare(**rows, benchmark=0.3, challenger=0.5, strategy=bc.FixedFraction(0.2))
    assert found.evidence.p_value < 1e-4


def test_the_shares_maximise_their_objective():
    from betcast.strategies.batch import Batches
    from betcast.strategies.batch_shares import within_budget

    p, q = np.random.default_rng(0).uniform(0.1, 0.9, (2, 12))
    bets = bc.Bets(p, q, (p + q) / 2)
    edges, kelly = bets.belief.moment(1), bets.kelly
    best = minimize(
        lambda s: -(edges * (s - s**2 / (2 * kelly))).sum(),
        np.zeros(12),
        bounds=[(0, 1)] * 12,
        constraints={"type": "ineq", "fun": lambda s: 0.5 - s.sum()},
        tol=1e-14,
    )
    batches = Batches(np.zeros(12, int), np.array([12.0]), np.ones(1), False)
    assert within_budget(bets, 1, 0.5, batches) == pytest.approx(best.x, abs=1e-5)


@pytest.mark.parametrize(
    "process",
    [DEFAULT, DEFAULT.with_deadline(6, 0.4), bc.AverageProcess()],
    ids=["default", "deadline", "average"],
)
@pytest.mark.parametrize(
    "assumed",
    [{}, {"wait": 2}, {"wait": 3, "independent": 1}, {"wait": 3, "independent": "rows"}],
    ids=str,
)
def test_the_exact_check(process, assumed):
    times = {"issued": [0, 0, 0, 1, 2, 2, 3, 3], "resolved": [1, 3, 2, 2, 5, 3, 4, 9]}
    forecasts = {"benchmark": [0.3, 0.6, 0.1, 0.4] * 2, "challenger": [0.7, 0.2, 0.5, 0.8] * 2}
    assert 0.2 < worst_expectation(process, **forecasts, **times, **assumed) <= 1 + 1e-6


def test_multiplying_rows_needs_their_independence():
    data = {"benchmark": 0.3, "challenger": 0.7, "issued": [0] * 6, "resolved": [1] * 6}
    found = DEFAULT.run(outcomes=[[0, 1]] * 6, **data, wait=1, independent="rows")
    assert found.e_value.mean() > 2  # if all six are one fair coin
    assert DEFAULT.run(outcomes=[[0, 1]] * 6, **data).e_value.mean() == pytest.approx(1)


def feed(monitor, rows, pause=None):
    """Each time's outcomes and then its forecasts, as `run` has them."""
    for now in range(int(np.nanmax(rows["resolved"])) + 1):
        for key in np.flatnonzero(rows["resolved"] == now).tolist():
            y = rows["outcomes"][key]
            monitor.void(key, at=now) if np.isnan(y) else monitor.resolve(key, y, at=now)
        keys = np.flatnonzero(rows["issued"] == now)
        forecasts = {role: rows[role][keys] for role in ("benchmark", "challenger")}
        monitor.forecast_many(keys.tolist(), **forecasts, at=now) if len(keys) else monitor.advance(
            now
        )
        if pause is not None and now % 5 == 0:
            monitor.save(pause)
            monitor = bc.Monitor.load(pause)
    return monitor


@pytest.mark.parametrize("deadline", [None, 200])
@pytest.mark.parametrize("assumed", ASSUMED, ids=str)
@pytest.mark.parametrize("kind", KINDS)
def test_a_monitor_gives_the_tables_result(kind, assumed, deadline, tmp_path):
    rows = table(kind, seed=1)
    found = bc.compare(**rows, **assumed, deadline=deadline)
    monitor = feed(DEFAULT.monitor(**assumed, deadline=deadline), rows, tmp_path / "saved")
    assert (monitor.e_value, monitor.p_value) == pytest.approx(
        (found.evidence.e_value, found.evidence.p_value), rel=1e-8
    )
    assert attrs.astuple(monitor.average()) == pytest.approx(attrs.astuple(found.average.final))


@pytest.mark.parametrize("assumed", ASSUMED, ids=str)
def test_blocks_series_and_compiling_change_nothing(assumed, monkeypatch):
    rows, process = table("binary"), DEFAULT.with_deadline(200)
    expected = process.run(**rows, **assumed).log_path
    monkeypatch.setattr(inputs, "BLOCK", 8)
    assert process.run(**rows, **assumed).log_path == pytest.approx(expected)
    monkeypatch.setattr(inputs, "BLOCK", schedule.BLOCK)
    many = {
        k: x if k in {"issued", "resolved"} else np.tile(x[:, None], 500) for k, x in rows.items()
    }
    assert process.run(**many, **assumed).log_path[:, -1] == pytest.approx(expected)


def test_a_row_that_never_resolves_costs_only_its_worst():
    y = np.where(np.arange(400) == 3, np.nan, np.arange(400) % 10 > 0)
    rows = {"benchmark": 0.4, "challenger": 0.8, "issued": np.arange(400)}
    late = np.where(np.isnan(y), np.nan, np.arange(400) + 1)
    found = bc.compare(outcomes=y, **rows, resolved=late, wait=1)
    lost, won = (
        bc.compare(outcomes=np.nan_to_num(y, nan=x), **rows, resolved=np.arange(400) + 1)
        for x in (0, 1)
    )
    assert found.average.final.lower == pytest.approx(lost.average.final.lower)
    assert found.average.final.upper == pytest.approx(won.average.final.upper)
    assert found.average.final.estimate == pytest.approx(np.subtract(*found.mean_score.values()))
    assert (
        bc.compare(outcomes=y, **rows, resolved=late).average.final.lower
        < 0
        < found.average.final.lower
    )
    fixed = bc.BettingProcess(strategy=bc.FixedFraction(0.3))
    expected = fixed.run(outcomes=np.nan_to_num(y), **rows, resolved=np.arange(400) + 1).e_value
    assert fixed.run(outcomes=y, **rows, resolved=late, wait=1).e_value == pytest.approx(expected)
    tardy = np.nan_to_num(late, nan=9)
    assert fixed.run(
        outcomes=np.nan_to_num(y, nan=1), **rows, resolved=tardy, wait=1
    ).e_value == pytest.approx(expected)


def test_a_period_counts_only_once_its_wait_is_over():
    issued = pd.date_range("2024-03-01 09:00", periods=20, freq="12h", tz="Asia/Tokyo")
    rows = {"outcomes": [1] * 20, "benchmark": 0.3, "challenger": 0.7, "issued": issued}
    rows |= {"resolved": issued + pd.Timedelta("1h"), "wait": dt.timedelta(3), "independent": "day"}
    assert bc.compare(**rows).n == 12
    assert bc.compare(**rows, as_of="2024-03-05T00:00+09:00").n == 2
    assert bc.compare(**rows, as_of=pd.Timestamp("2024-03-04 23:59", tz="Asia/Tokyo")).n == 0
    assert "periods of 1 day are independent" in str(bc.compare(**rows))


def test_as_of_is_the_table_as_it_stood():
    rows = table("binary")
    then = {name: x[rows["issued"] <= 17] for name, x in rows.items()}
    for name in ("outcomes", "resolved"):
        then[name] = np.where(then["resolved"] <= 17, then[name], np.nan)
    found, expected = bc.compare(**rows, as_of=17), bc.compare(**then)
    assert found.evidence.e_value == pytest.approx(expected.evidence.e_value)
    assert attrs.astuple(found.average.final) == pytest.approx(
        attrs.astuple(expected.average.final)
    )
    forecasts = {"p": rows.pop("benchmark"), "q": rows.pop("challenger")}
    ranked = bc.model_confidence_set(**rows, forecasts=forecasts, as_of=17)
    assert ranked.n["p"] == (~np.isnan(then["outcomes"] + then["benchmark"])).sum()


def test_rows_that_move_together_are_noticed():
    rng, day = np.random.default_rng(0), np.arange(40).repeat(50)
    rows = {"benchmark": 0.4, "challenger": 0.6, "issued": day, "resolved": day + 1, "wait": 1}
    assert len(bc.compare(outcomes=rng.random(2000) < 0.5, **rows, independent="rows").notes) == 1
    with pytest.warns(bc.ValidityWarning, match="move together"):
        bc.compare(
            outcomes=rng.random(2000) < rng.uniform(0.3, 0.7, 40)[day], **rows, independent="rows"
        )


def test_a_design_that_cannot_answer_says_so():
    day = np.arange(20).repeat(10)
    found = bc.compare(
        outcomes=day % 5 > 0, benchmark=0.5, challenger=0.6, issued=day, resolved=day + 14
    )
    assert "independent=" in found.notes[0]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"independent": 1}, "needs wait"),
        ({"wait": "3 days"}, "a number, as the times are"),
        ({"wait": -1}, "length of time"),
        ({"wait": 1, "independent": "day"}, "both have a unit"),
        ({"as_of": dt.date(2024, 1, 1)}, "of the kind of issued"),
        ({"issued": None, "resolved": None, "wait": 1}, "go with issued"),
    ],
)
def test_bad_keywords(keywords, message):
    with pytest.raises(ValueError, match=message):
        DEFAULT.run(**table("binary") | keywords)


def test_a_monitor_with_a_wait_needs_its_times():
    monitor = DEFAULT.monitor(wait="2d")
    with pytest.raises(ValueError, match="at must be the time"):
        monitor.forecast("a", benchmark=0.3, challenger=0.6)
    monitor.forecast("a", benchmark=0.3, challenger=0.6, at=dt.date(2024, 1, 2))
    with pytest.raises(ValueError, match="not be before"):
        monitor.resolve("a", 1, at=dt.date(2024, 1, 1))
    before = monitor.e_value
    monitor.resolve("a", 1, at=dt.date(2024, 1, 5))
    assert (monitor.e_value, monitor.open_keys) == (before, ())


@pytest.mark.parametrize("lag", [1, 3])
def test_interim_figures_are_never_taken_back(lag):
    """However the table is cut, even within a step, they are figures of the whole table's path."""
    rows, steps = naive.rows(4, 120, gaps=False), np.arange(120) // 4
    whole = bc.compare(**rows, steps=steps, lag=lag)
    for count in range(40, 60):
        for y in (
            rows["outcomes"][:count],
            np.where(np.arange(64) < count, rows["outcomes"][:64], np.nan),
        ):
            part = {name: x[: len(y)] for name, x in rows.items()} | {"outcomes": y}
            found = bc.compare(**part, steps=steps[: len(y)], lag=lag)
            lasting = 4 * min(steps[len(y) - 1] + 1 - lag, count // 4)
            path = whole.evidence.log_path[:lasting]
            assert found.evidence.interim_p_value == pytest.approx(math.exp(-path.max(initial=0)))
            assert found.evidence.interim_e_value == pytest.approx(math.exp(path[-1]))
            assert found.average.interim.lower == pytest.approx(whole.average.lower[lasting - 1])


def test_interim_members():
    def ranked(n):
        return bc.model_confidence_set(outcomes=[1] * n, forecasts={"a": 0.1, "b": 0.9}, lag=4)

    first = next(n for n in range(1, 99) if ranked(n).members == ("b",))
    assert ranked(first).interim_members == ("a", "b")
    assert ranked(first + 20).interim_members == ("b",)


def test_a_plan_with_times():
    day = np.arange(10).repeat(20)
    rows = {"benchmark": 0.3, "challenger": 0.6, "truth": 0.6, "horizon": 4000, "seed": 0}
    rows |= {"issued": day, "resolved": day + 10, "replications": 40}
    plain, assumed = bc.plan(**rows), bc.plan(**rows, wait=10, independent=1)
    assert np.median(assumed.time_needed) < 0.5 * np.median(plain.time_needed) < 100
    assert np.isin(assumed.rows_needed, 20 * (assumed.time_needed - 11) + 1).all()
    assert "Time needed" in str(plain)


def test_the_command(command):
    rows = table("binary")
    days = {x: pd.Timestamp("2024") + pd.to_timedelta(rows[x], "D") for x in ("issued", "resolved")}
    columns = dict(zip("ypq", rows.values(), strict=False)) | days
    content, times = pd.DataFrame(columns).to_csv(), "--time resolved --issued issued"
    found = command(
        content, f"{times} --wait 6d --independent day --as-of 2024-01-31 --deadline 150"
    )
    expected = bc.compare(**rows, wait=6, independent=1, as_of=30, deadline=150)
    assert found["e_value"] == pytest.approx(expected.evidence.e_value)
    assert found["interim_average"]["lower"] == pytest.approx(expected.average.interim.lower)
    options = f"{times} --benchmark p --challenger q --horizon 600 --replications 20 --wait 20d"
    assert command(content, f"{options} --independent rows", verb="plan")["power"] > 0.8
    assert "Days needed" in command(content, options, verb="plan", text=True)
