"""Every kind works wherever a yes/no forecast does."""

import copy
import json
import pickle
from pathlib import Path

import attrs
import dask
import kinds
import matplotlib.pyplot as plt
import naive
import numpy as np
import pytest
import xarray as xr
from scipy import stats

import betcast as bc
from betcast import testing
from betcast.core import loops
from betcast.inputs import data as blocks

each_kind = pytest.mark.parametrize("kind", kinds.KINDS)
SAVED = Path(__file__).parents[1] / "fixtures" / "monitor_kinds"


def figures(monitor):
    return [monitor.log_e_value, *attrs.astuple(monitor.average())]


@each_kind
@pytest.mark.parametrize("lag", [1, 3])
def test_a_monitor_that_is_saved_at_every_step_equals_the_array_run(kind, lag, tmp_path):
    data, monitor, live = kinds.rows(kind, 50, lag), bc.BettingProcess().monitor(lag=lag), []
    for event in naive.lagged(50, lag):
        monitor.save(tmp_path / "m.json")
        monitor = bc.Monitor.load(tmp_path / "m.json")
        live += kinds.feed(monitor, data, [event], figures)
    found = bc.compare(**data, lag=lag)
    average = found.average
    table = np.column_stack(
        [found.evidence.log_path, average.estimate, average.lower, average.upper]
    )
    assert np.array(live) == pytest.approx(table, abs=1e-9)
    assert monitor.n_bets == found.evidence.n_bets


@each_kind
def test_batches_and_free_times(kind):
    data, (issued, resolved) = kinds.rows(kind, 120), naive.random_times(1, 120)
    monitor, path = bc.BettingProcess().monitor(), []
    for time in range(resolved.max() + 1):
        due = sorted(np.flatnonzero(resolved == time), key=lambda row: issued[row])
        readings = kinds.feed(monitor, data, [(False, row) for row in due])
        path += readings[-1:] * len(due)  # a table is read once all of a time's outcomes are in
        new = np.flatnonzero(issued == time)
        monitor.forecast_many(
            new, benchmark=data["benchmark"][new], challenger=data["challenger"][new]
        )
    found = bc.compare(**data, issued=issued, resolved=resolved)
    assert path == pytest.approx(found.evidence.log_path, abs=1e-9)
    assert figures(monitor)[1:] == pytest.approx(attrs.astuple(found.average.final), abs=1e-9)


def test_a_batch_is_taken_whole_or_not_at_all(tmp_path):
    monitor = bc.BettingProcess(merger=bc.Mean(3)).monitor()
    monitor.forecast("a", benchmark=0.2, challenger=0.5)
    monitor.save(tmp_path / "before")
    for keys, p, message in [
        ("bc", [0.2, 7], "at row 1"),
        ("bb", 0.2, "twice"),
        ("ba", 0.2, "already open"),
        ("bcd", 0.2, "horizon"),
        ("bc", [0.2], "length and shape of keys"),
    ]:
        with pytest.raises(ValueError, match=message):
            monitor.forecast_many(list(keys), benchmark=p, challenger=0.5)
    monitor.save(tmp_path / "after")
    assert (tmp_path / "after").read_bytes() == (tmp_path / "before").read_bytes()


def test_a_monitor_learns_its_kind_from_the_first_forecast_that_shows_it(tmp_path):
    monitor = bc.BettingProcess().monitor(lag=2)
    monitor.forecast(0, benchmark=None, challenger=None)
    monitor.save(tmp_path / "m")
    monitor = bc.Monitor.load(tmp_path / "m")
    members = np.array([1.0, 2.0])
    monitor.forecast(1, benchmark=bc.Point(0), challenger=bc.Ensemble(members))
    members[:] = -5  # the monitor has its own copy
    monitor.resolve(0, 7.5)
    monitor.resolve(1, 1.5)
    found = bc.compare(
        outcomes=[7.5, 1.5],
        benchmark=bc.Point([None, 0]),
        challenger=bc.Ensemble([[1, 2]] * 2),
        lag=2,
    )
    assert figures(monitor) == pytest.approx(
        [found.evidence.log_e_value, *attrs.astuple(found.average.final)]
    )
    with pytest.raises(ValueError, match=r"yes/no event, but the other forecasts ensembles"):
        monitor.forecast(2, benchmark=0.2, challenger=0.5)


def test_a_monitor_matches_labels_by_name_and_refuses_outcomes_by_key():
    monitor = bc.BettingProcess().monitor()
    p, q = {"H": 0.2, "D": 0.3, "A": 0.5}, {"H": 0.6, "D": 0.3, "A": 0.1}
    for key in range(2):
        monitor.forecast(key, benchmark=bc.Categorical(p), challenger=bc.Categorical(q))
        p, q = (dict(reversed(x.items())) for x in (p, q))
    with pytest.raises(ValueError, match="unknown label 'X'"):
        monitor.resolve(0, "X")
    for key in range(2):
        monitor.resolve(key, "H")
    constant = {"benchmark": bc.Categorical(p), "challenger": bc.Categorical(q)}
    assert monitor.e_value == pytest.approx(
        bc.compare(outcomes=["H"] * 2, **constant, lag=2).evidence.e_value
    )
    mean = bc.BettingProcess(null=bc.MeanAtMost(1, low=0)).monitor()
    mean.forecast("a")
    with pytest.raises(ValueError, match="from 0 to inf, got -2 at key 'a'"):
        mean.resolve("a", -2)
    with pytest.raises(ValueError, match="no average"):
        mean.average()


@each_kind
def test_a_saved_monitor_of_each_kind_opens_and_goes_on(kind):
    """These files hold simulated rows, and must never be written again."""
    monitor = bc.Monitor.load(SAVED / f"{kind}.json")
    found = kinds.feed(monitor, kinds.rows(kind, 40), naive.lagged(40, 3)[45:], figures)[-1]
    assert found == pytest.approx(json.loads((SAVED / "expected.json").read_text())[kind], rel=1e-9)


@each_kind
def test_conditions_blocks_and_compiling_change_nothing(kind, monkeypatch):
    (y, p, q), wanted = kinds.arrays(kind, 300), np.arange(300) % 7 > 0

    def results(**data):
        found = bc.compare(outcomes=y, challenger=kinds.BUILD[kind](q), lag=3, **data)
        return np.array([found.evidence.log_path, found.average.lower])

    monkeypatch.setenv("BETCAST_NO_COMPILE", "1")
    expected = results(benchmark=kinds.BUILD[kind](p), condition=wanted)
    p[~wanted] = np.nan
    monkeypatch.setattr(blocks, "BLOCK", 20)
    assert results(benchmark=kinds.BUILD[kind](p)) == pytest.approx(expected, abs=1e-10)
    monkeypatch.delenv("BETCAST_NO_COMPILE")
    monkeypatch.setattr(loops, "WORTH_COMPILING", 0)
    assert results(benchmark=kinds.BUILD[kind](p)) == pytest.approx(expected, abs=1e-10)


@each_kind
@pytest.mark.parametrize("approximate", [False, True])
def test_sites_xarray_and_dask(kind, approximate):
    y, p, q = (x.reshape(60, 4, *x.shape[1:]) for x in kinds.arrays(kind, 240))
    build, timing = (
        kinds.BUILD[kind],
        {"steps": np.arange(60)[::-1], "lag": 2, "approximate": approximate},
    )
    plain = bc.compare(outcomes=y, benchmark=build(p), challenger=build(q), **timing)
    alone = bc.compare(
        outcomes=y[:, 2], benchmark=build(p[:, 2]), challenger=build(q[:, 2]), **timing
    )
    assert plain.evidence.log_path[:, 2] == pytest.approx(alone.evidence.log_path)
    assert plain.average.lower[:, 2] == pytest.approx(alone.average.lower)
    y, p, q = (
        xr.DataArray(
            x, dims=["time", "site", "own"][: x.ndim], coords={"site": list("abcd")}
        ).chunk(site=2)
        for x in (y, p, q)
    )
    own = {} if kind == "point" else {"dim": "own"}
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed too soon")):
        lazy = bc.compare(outcomes=y, benchmark=build(p.T, **own), challenger=build(q), **timing)
    assert list(lazy.evidence.e_value.site) == list("abcd")
    assert lazy.evidence.log_path.to_numpy() == pytest.approx(plain.evidence.log_path)
    assert lazy.average.lower.to_numpy() == pytest.approx(plain.average.lower)
    assert lazy.mean_score["benchmark"].to_numpy() == pytest.approx(plain.mean_score["benchmark"])


def test_lazy_odds_with_labels_as_a_coordinate():
    odds = xr.DataArray([[2.0, 3, 5], [4, 3, 2]], dims=["time", "k"], coords={"k": kinds.LABELS})
    y, flat = xr.DataArray(["H", "A"], dims="time"), bc.Categorical([0.3, 0.3, 0.4], kinds.LABELS)
    lazy = bc.Categorical.from_odds(odds.isel(k=[2, 0, 1]).chunk(k=1))
    eager = bc.Categorical.from_odds(odds.to_numpy(), kinds.LABELS)
    assert float(
        bc.compare(outcomes=y, benchmark=flat, challenger=lazy).evidence.e_value
    ) == pytest.approx(
        bc.compare(outcomes=["H", "A"], benchmark=flat, challenger=eager).evidence.e_value
    )


@each_kind
@pytest.mark.parametrize("null", ["average", "dominance"])
def test_a_model_set_of_two_is_the_pair_of_tests(kind, null):
    y, p, q = kinds.rows(kind, 500).values()
    if kind == "ensemble":
        p = bc.Ensemble(p.members[:, :2])
    process = bc.AverageProcess() if null == "average" else bc.BettingProcess()
    found = bc.model_confidence_set(outcomes=y, forecasts={"p": p, "q": q}, null=null, lag=2)
    own, other = (
        np.exp(process.run(outcomes=y, benchmark=a, challenger=b, lag=2).log_path)
        for a, b in [(p, q), (q, p)]
    )
    assert np.exp(found.log_path["p"]) == pytest.approx(np.minimum(own, (own + other) / 2))
    assert found.members == ("q",)
    pair = bc.compare(outcomes=y, benchmark=p, challenger=q)
    assert (found.n["p"], found.mean_score["p"]) == pytest.approx(
        (pair.n, pair.mean_score["benchmark"])
    )


@each_kind
def test_plan_draws_from_the_truth(kind):
    _, p, q = kinds.arrays(kind, 200, gaps=False)
    laws = [
        bc.Quantiles(stats.norm(x), kinds.LEVELS) if kind == "point" else kinds.BUILD[kind](x)
        for x in (p, q)
    ]
    forecasts = {"benchmark": kinds.BUILD[kind](p), "challenger": kinds.BUILD[kind](q)}
    level, power = (
        bc.plan(**forecasts, truth=x, horizon=200, replications=60, seed=1) for x in laws
    )
    assert level.power[-1] <= 0.05
    assert power.power[-1] > 0.9


def test_a_plan_for_a_mean_is_that_of_the_same_coin():
    fixed = bc.FixedFraction(0.4)
    mean = bc.BettingProcess(null=bc.MeanAtMost(0.5, low=0), strategy=fixed)
    rest = {"horizon": 80, "replications": 3000, "seed": 1}
    found = bc.plan(process=mean, truth=bc.Ensemble([0] * 3 + [1] * 7), **rest)
    coin = bc.plan(
        process=bc.BettingProcess(strategy=fixed), benchmark=0.3, challenger=0.7, truth=0.7, **rest
    )
    assert found.power == pytest.approx(coin.power, abs=0.04)


@pytest.mark.parametrize(
    ("kind", "score", "loss"), [*kinds.LOSSES, ("point", "squared", lambda x, y: (x - y) ** 2)]
)
def test_classical_tests_and_the_murphy_diagram(kind, score, loss):
    data, (y, p, q) = kinds.rows(kind, 70, gaps=False), kinds.arrays(kind, 70, gaps=False)
    first, second = np.array([[loss(x[t], y[t]) for t in range(70)] for x in (p, q)])
    expected = stats.ttest_1samp(first - second, 0, alternative="greater")
    for test in (bc.classical.t_test, bc.classical.diebold_mariano):
        assert test(**data, score=score).p_value == pytest.approx(expected.pvalue)
    assert bc.classical.giacomini_white(**data, score=score).n == 69
    if kind != "categorical" or score == bc.Brier():
        ax = bc.plot.murphy_diagram(outcomes=y, forecasts={"p": data["benchmark"]}, score=score)
        theta, height = ax.lines[0].get_data()
        plt.close()
        area = np.diff(theta) @ (height[1:] + height[:-1]) / 2
        assert area * (2 if kind == "categorical" else 1) == pytest.approx(first.mean())


@pytest.mark.parametrize(
    "score",
    [*{score: None for kind, score, _ in kinds.LOSSES if kind != "categorical"}, bc.SquaredError()],
    ids=repr,
)
def test_built_in_scores_pass_their_checks(score):
    assert "range_holds_every_difference" in testing.check_score(score)


@pytest.mark.parametrize(
    "null",
    [
        bc.MeanAtMost(-2, low=-3),
        bc.ScoreDominance("rps"),
        bc.ScoreDominance("squared", outcome_range=(0, 50), transform="log1p"),
    ],
    ids=repr,
)
def test_built_in_nulls_pass_their_checks(null):
    assert "exact_validity" in testing.check_null(null)


@each_kind
def test_the_default_strategy_passes_its_checks(kind):
    assert "exact_validity" in testing.check_strategy(bc.BettingProcess().strategy, kind=kind)


def test_a_default_process_stays_one_when_it_is_copied():
    data, process = kinds.rows("quantile", 30), bc.BettingProcess()
    for twin in (copy.deepcopy(process), pickle.loads(pickle.dumps(process))):
        assert twin.run(**data).e_value == process.run(**data).e_value
    with pytest.raises(ValueError, match="for quantiles, got the Brier score"):
        bc.BettingProcess(null=bc.ScoreDominance("brier")).run(**data)
    result = bc.compare(**data, transform="log1p")
    assert np.array_equal(pickle.loads(pickle.dumps(result)).average.upper, result.average.upper)
