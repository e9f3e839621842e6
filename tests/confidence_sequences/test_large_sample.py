"""The asymptotic confidence sequence and the fixed-sample interval."""

import importlib
import math
from pathlib import Path

import attrs
import kinds
import naive
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import betcast as bc

NAMES = ["exact", "approximate", "fixed_sample"]


@pytest.fixture
def benchmarks(monkeypatch):
    """Import a module of `benchmarks/`, which has the simulated ties and the real comparisons."""
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return importlib.import_module


def ends(interval):
    return [interval.lower, interval.upper]


def all_figures(result):
    return [x for interval in result.intervals.values() for x in attrs.astuple(interval)]


def literal_lower(d, low, high, lag, is_sequence, alpha=0.05):
    """The lower bound as the manual writes it, for rows at a fixed lag with no gaps."""
    n, e = len(d), d - d.mean()
    pairs = [(r, s) for s in range(n) for r in range(max(s - lag + 1, 0), s)]
    h = 1 + len(pairs) / n
    if is_sequence:
        z = math.sqrt((1 + 50 / n) * math.log((1 + n / 50) / alpha**2))
        nu = n**2 / (n + 2 * len(pairs)) - 1
        products = sum(e[r] * e[s] for r, s in pairs)
        variance = max(e @ e * n / (n - 1), (e @ e + 2 * products) * (nu + 1) / nu)
    else:
        z = stats.norm.isf(alpha / 2)
        nu = int(min(max(0.7 * n ** (2 / 3), 16), n / (2 * h)))
        waves = [np.cos(np.pi * j * (np.arange(n) + 0.5) / n) for j in range(1, nu + 1)]
        variance = np.mean([2 * (e @ wave) ** 2 for wave in waves])
    jump, unseen = 0.0, 3 * e.std()
    if low is not None:
        w = -low * high
        jump = math.sqrt(w @ low**2 / w.sum())
        on_a_limit = np.isclose(d, low) | np.isclose(d, high)
        unseen = (jump + d.mean()) * w[on_a_limit].sum() / w.sum()
    squares = e @ e + unseen**2 / 2
    run = np.clip((variance + h * unseen**2 / 2) / squares, 1, h)
    c = run * max(0, unseen**3 / 2 - (e**3).sum()) / squares * (z**2 / 2 + 1.8) / 2
    t_squared = nu * math.expm1(z**2 / (nu - 0.5))
    radius = max(c + math.sqrt(c**2 + t_squared * variance), z * math.sqrt(2 * h) * jump)
    return (d.sum() - radius) / n


@pytest.mark.parametrize("lag", [1, 4])
@pytest.mark.parametrize("kind", ["yes/no", "points", "unbounded"])
def test_both_intervals_against_the_formulas_of_the_manual(kind, lag):
    if kind == "yes/no":
        data = naive.rows(lag, 300, gaps=False)
        y, p, q = data.values()
        d, limits = (p - y) ** 2 - (q - y) ** 2, [p**2 - q**2, (p - 1) ** 2 - (q - 1) ** 2]
        low, high = np.min(limits, axis=0), np.max(limits, axis=0)
    else:
        data, (y, p, q) = (
            kinds.rows("point", 300, gaps=False),
            kinds.arrays("point", 300, gaps=False),
        )
        d, low, high = abs(p - y) - abs(q - y), -abs(p - q), abs(p - q)
    if kind == "unbounded":
        data["score"], d = "squared", (p - y) ** 2 - (q - y) ** 2
    result = bc.compare(**data, lag=lag, approximate=True)

    def expected(n, is_sequence):
        is_bounded = kind != "unbounded"
        sides = [(d, low, high), (-d, -high, -low)]
        lower, negated_upper = (
            literal_lower(x[:n], a[:n] if is_bounded else None, b[:n], lag, is_sequence)
            for x, a, b in sides
        )
        return pytest.approx([lower, -negated_upper], rel=1e-8)

    assert ends(result.intervals["fixed_sample"]) == expected(300, False)
    assert ends(result.intervals["approximate"]) == expected(300, True)
    assert [result.average.lower[119], result.average.upper[119]] == expected(120, True)


def test_on_many_normal_rows_one_look_is_the_t_interval():
    d = np.random.default_rng(0).normal(0.1, 2, (20_000, 50))
    interval = bc.compare_losses(benchmark=d, challenger=0).intervals["fixed_sample"]
    width = np.mean(interval.upper - interval.lower)
    assert width == pytest.approx(2 * stats.t.isf(0.025, 128) * 2 / math.sqrt(20_000), rel=0.03)


@pytest.mark.parametrize("lag", [1, 4])
def test_without_any_event_one_look_is_close_to_the_exact_poisson_bound(lag):
    result = bc.compare(outcomes=np.zeros(4000), benchmark=0.002, challenger=0.0, lag=lag)
    runs = -math.log(0.025)
    highest_chance = runs * lag / 4000
    lower = 0.002**2 - 2 * 0.002 * highest_chance
    assert result.intervals["fixed_sample"].lower == pytest.approx(
        lower, abs=0.02 * 0.004 * highest_chance
    )


@pytest.mark.parametrize("lag", [1, 7])
@pytest.mark.parametrize(
    "case",
    [
        "rare events, independent",
        "rare events that share their causes",
        "a scale that comes in waves",
        "the pinball loss at 1%",
        "each outcome repeats for a whole lag",
        "the same with 1 event in 20",
        "lognormal",
    ],
)
def test_ties_are_rarely_decided(case, lag, benchmarks):
    ties = benchmarks("ties")
    draw, rng = (ties.BOUNDED | ties.UNBOUNDED)[case], np.random.default_rng(0)
    rates = benchmarks("approximation").errors(draw, lag, 400, rng, looks=(150, 450))
    assert max(rates) <= 0.05 + 3 * math.sqrt(0.05 * 0.95 / 400)


def test_the_usual_test_fails_on_those_rare_events(benchmarks):
    data = benchmarks("ties").BOUNDED["rare events, independent"](
        150, 1, 400, np.random.default_rng(0)
    )
    assert np.mean(bc.classical.t_test(**data).p_value < 0.025) > 0.3


def test_real_comparisons_are_decided_and_never_against_the_usual_test(shared, benchmarks):
    table = benchmarks("real_decisions").decisions(shared)
    assert table.exact.tolist() == table.exact_decision.tolist()
    for name, least in {"fixed_sample": (48, 26), "approximate": (27, 10)}.items():
        decided = table[table[name] != "undecided"]
        assert len(decided) >= least[0]
        assert (decided.lag > 1).sum() >= least[1]
        assert ((decided[name] == "challenger") == (decided.dm_z > 0)).all()


@pytest.mark.parametrize("kind", kinds.KINDS)
def test_every_kind_has_three_intervals_around_one_estimate(kind):
    result = bc.compare(**kinds.rows(kind, 400), lag=2, weights=np.arange(400) % 3)
    advantage = result.mean_score["benchmark"] - result.mean_score["challenger"]
    document = result.to_dict()
    assert list(document["intervals"]) == list(document["decisions"]) == NAMES
    assert [x.estimate for x in result.intervals.values()] == pytest.approx([advantage] * 3)
    exact, approximate, look = (x.upper - x.lower for x in result.intervals.values())
    assert exact > approximate > look > 0
    assert result.intervals["exact"] == result.average.final


@pytest.mark.parametrize("unit", [1e-120, 1e120])
def test_neither_the_unit_nor_the_order_of_the_pair_matters(unit):
    y, p, q = kinds.arrays("point", 200, gaps=False)
    plain = bc.compare(outcomes=y, benchmark=bc.Point(p), challenger=bc.Point(q), lag=2)
    swapped = bc.compare(
        outcomes=y * unit,
        benchmark=bc.Point(q * unit),
        challenger=bc.Point(p * unit),
        lag=2,
        weights=np.full(200, unit),
    )
    for name in NAMES[1:]:
        mirrored = -np.array(ends(swapped.intervals[name]))[::-1] / unit
        assert mirrored == pytest.approx(ends(plain.intervals[name]))


@pytest.mark.parametrize("settings", [{}, {"approximate": True, "deadline": 1050}], ids=str)
def test_many_series_give_what_each_gives_alone(settings):
    each = [naive.rows(seed, 1100) for seed in range(3)]
    each[1]["outcomes"][1000:] = each[2]["challenger"][:700] = np.nan
    data = {name: np.column_stack([x[name] for x in each]) for name in each[0]}
    lazy = {name: xr.DataArray(x, dims=["time", "site"]).chunk(site=2) for name, x in data.items()}
    for many in (bc.compare(**x, lag=2, **settings) for x in (data, lazy)):
        for at, own in enumerate(each):
            alone = bc.compare(**own, lag=2, **settings)
            assert np.asarray(many.decision)[at] == alone.decision
            if at != 1:  # whose look is not final, and so may be of other rows
                assert np.array(all_figures(many))[:, at] == pytest.approx(all_figures(alone))


@pytest.mark.parametrize("approximate", [False, True])
@pytest.mark.parametrize("has_happened", [0, 1])
def test_a_loss_that_can_be_infinite_leaves_no_interval(has_happened, approximate):
    """A forecast of 0 gains steadily until the event happens, and then loses without limit."""
    benchmark = np.random.default_rng(0).uniform(0.001, 0.01, 100)
    data = {
        "outcomes": np.append(np.zeros(99), has_happened),
        "benchmark": benchmark,
        "challenger": np.zeros(100),
    }
    monitor = bc.BettingProcess(null=bc.ScoreDominance("log")).monitor(approximate=approximate)
    naive.feed(monitor, data, naive.lagged(100, 1))
    for result in (bc.compare(**data, score="log", approximate=approximate), monitor):
        assert result.intervals == dict.fromkeys(NAMES)
        assert {result.decision, *result.decisions.values()} == {"undecided"}
        assert result.answer.startswith("The averages cannot be compared")


def test_it_leaves_the_other_series_their_decisions():
    challenger = np.full((400, 2), 0.7)
    challenger[5, 1] = 1
    outcomes = np.tile([[1], [1], [0], [1]], (100, 2))
    result = bc.compare(
        outcomes=outcomes, benchmark=0.3, challenger=challenger, score="log", approximate=True
    )
    assert result.decision.tolist() == ["challenger", "undecided"]


def test_weights_that_are_changed_after_the_call_change_nothing():
    weights = np.ones(200)
    result = bc.compare(**naive.rows(0, 200), weights=weights)
    weights[:100] = 50
    assert result.intervals["fixed_sample"].estimate == pytest.approx(result.average.final.estimate)


def test_outcomes_that_come_sooner_get_no_more_say():
    rng, issued = np.random.default_rng(0), np.arange(400.0)
    outcomes = rng.random(400) < 0.5
    resolved = issued + np.where(outcomes, 1, 150)
    result = bc.compare(
        outcomes=outcomes,
        benchmark=0.3,
        challenger=0.7,
        issued=issued,
        resolved=resolved,
        as_of=400,
    )
    first_open = np.argmax(resolved > 400)
    assert result.mean_score["benchmark"] - result.mean_score["challenger"] > 0.05
    expected = np.mean(np.where(outcomes[:first_open], 0.4, -0.4))
    assert result.intervals["fixed_sample"].estimate == pytest.approx(expected)
    held_back = np.sum(resolved[first_open:] <= 400)
    assert f"large-sample figures leave out {held_back} rows" in str(result)


def test_forfeited_rows_count_at_their_worst_for_each_bound():
    data, issued = naive.rows(0, 300, gaps=False), np.arange(300.0)
    is_lost = np.arange(300) % 7 == 0
    times = {"issued": issued, "resolved": issued + 1}
    waited = bc.compare(
        **data, issued=issued, resolved=issued + np.where(is_lost, 50, 1), wait=1, as_of=400
    )
    favours = data["challenger"] > data["benchmark"]
    worst, best = (
        bc.compare(**data | {"outcomes": np.where(is_lost, y, data["outcomes"])}, **times)
        for y in (~favours, favours)
    )
    for name in NAMES[1:]:
        expected = worst.intervals[name].lower, best.intervals[name].upper
        assert ends(waited.intervals[name]) == pytest.approx(expected)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"wait": 4},
        {"wait": 6, "independent": 2},
        {"wait": 4, "independent": "rows"},
        {"wait": 6, "independent": "rows", "approximate": True, "deadline": 1001},
        {"approximate": True, "deadline": 1001},
        {"approximate": True, "deadline": "2024-06-01", "wait": "4 days"},
    ],
    ids=str,
)
def test_a_monitor_gives_the_intervals_of_compare_across_a_restart(settings, tmp_path):
    data, day = naive.rows(3, 2100), np.arange(2100) // 3
    data["outcomes"] = np.nan_to_num(data["outcomes"])
    due = day + np.random.default_rng(0).integers(1, 6, 2100)
    start = np.datetime64("2024-01-01") if isinstance(settings.get("wait"), str) else 0
    monitor = bc.BettingProcess(strategy=bc.FixedFraction(0)).monitor(**settings)
    for today in range(700):
        settled, new = np.flatnonzero(due == today), np.flatnonzero(day == today)
        monitor.resolve_many(settled, data["outcomes"][settled], at=start + today)
        pair = {role: data[role][new] for role in ("benchmark", "challenger")}
        monitor.forecast_many(new, **pair, at=start + today)
        if today in {100, 555}:
            monitor.save(tmp_path / "monitor.json")
            monitor = bc.Monitor.load(tmp_path / "monitor.json")
    table = bc.compare(
        **data, issued=start + day, resolved=start + due, as_of=start + 699, **settings
    )
    assert all_figures(monitor) == pytest.approx(all_figures(table), rel=1e-8)
    assert (monitor.decisions, monitor.decision) == (table.decisions, table.decision)


def test_looking_at_a_monitor_changes_none_of_its_digits(tmp_path):
    data, events = naive.rows(1, 200), naive.lagged(200, 3)
    quiet, watched = (bc.BettingProcess().monitor(lag=3) for _ in range(2))
    naive.feed(quiet, data, events)
    naive.feed(watched, data, events, lambda x: (x.intervals, x.save(tmp_path / "monitor.json")))
    assert (
        quiet.intervals == watched.intervals == bc.Monitor.load(tmp_path / "monitor.json").intervals
    )


def test_a_monitor_takes_the_squared_error_if_it_is_approximate(tmp_path):
    data = kinds.rows("point", 200, gaps=False)
    monitor = bc.BettingProcess(null=bc.ScoreDominance("squared")).monitor(approximate=True)
    kinds.feed(monitor, data, naive.lagged(200, 1))
    monitor.save(tmp_path / "monitor.json")
    live = bc.Monitor.load(tmp_path / "monitor.json").result()
    table = bc.compare(**data, score="squared", approximate=True)
    assert (live.answer, live.intervals["exact"], live.evidence.e_value) == (table.answer, None, 1)
    assert ends(live.average.final) == pytest.approx(ends(table.average.final))
    assert "no known bound" in live.test_unavailable


def clustered_losses(rng, series=()):
    """Sixty clusters of five rows that share most of their difference, in three windows."""
    cluster = np.tile(np.arange(60), 5)
    return rng.normal(size=(60, *series))[cluster] + 0.3 * rng.normal(size=(300, *series)), cluster


def test_a_cluster_is_one_observation_wherever_its_rows_stand():
    d, cluster = clustered_losses(np.random.default_rng(0))
    result = bc.compare_losses(benchmark=d, challenger=0, cluster=[f"q{x}" for x in cluster])
    means = pd.Series(d).groupby(cluster).mean().to_numpy()
    alone = bc.compare_losses(benchmark=means, challenger=0, cluster=range(60))
    for name in NAMES[1:]:
        assert ends(result.intervals[name]) == pytest.approx(ends(alone.intervals[name]))
    t_width = np.ptp(stats.ttest_1samp(means, 0).confidence_interval())
    assert 1 <= np.ptp(ends(result.intervals["fixed_sample"])) / t_width < 1.15
    assert "60 clusters are independent" in result.notes[0]


def test_clusters_keep_a_level_that_is_lost_without_them():
    d, cluster = clustered_losses(np.random.default_rng(0), (1000,))
    with_them, without = (
        bc.compare_losses(benchmark=d, challenger=0, cluster=x).decisions for x in (cluster, None)
    )
    assert max(np.mean(with_them[name] != "undecided") for name in NAMES[1:]) <= 0.065
    assert np.mean(without["fixed_sample"] != "undecided") > 0.2


def test_a_few_large_clusters_leave_few_degrees_of_freedom():
    cluster = np.arange(500).repeat([150] * 3 + [1] * 497)
    outcomes = (np.random.default_rng(0).random((500, 400)) < 0.5)[cluster]
    result = bc.compare(outcomes=outcomes, benchmark=0.4, challenger=0.6, cluster=cluster)
    assert np.isfinite(result.intervals["fixed_sample"].lower).all()
    assert np.mean(result.decisions["fixed_sample"] != "undecided") <= 0.05


def test_a_shock_that_the_clusters_share_is_a_warning():
    rng, window = np.random.default_rng(0), np.arange(3).repeat(120)
    series = np.tile(np.arange(30).repeat(4), 3)
    own = rng.normal(size=30)[series] + rng.normal(size=90).repeat(4) + rng.normal(size=360)
    settings = {"challenger": 0, "steps": window, "cluster": series}
    assert len(bc.compare_losses(benchmark=own, **settings).notes) == 1
    with pytest.warns(bc.ValidityWarning, match="clusters move together"):
        bc.compare_losses(benchmark=own + np.array([-1.0, 0, 1.5])[window], **settings)


def test_an_event_must_lie_within_one_cluster():
    with pytest.raises(ValueError, match="different clusters, as at row 2"):
        bc.compare_losses(benchmark=[1, 2, 3], challenger=0, event=list("aba"), cluster=[1, 2, 3])


def test_a_label_that_never_comes_cannot_pass_off_an_old_lead():
    issued = np.arange(1000.0)
    outcomes = np.where(issued == 100, np.nan, issued % 2)
    old, new = (np.where(issued % 2, x, 1 - x) for x in (0.7, np.where(issued < 100, 0.9, 0.6)))
    data = {"outcomes": outcomes, "issued": issued, "resolved": issued + 0.5 + 0 * outcomes}
    with pytest.warns(bc.ValidityWarning, match="leave out 899 rows"):
        result = bc.compare(**data, benchmark=old, challenger=new, approximate=True)
    assert "set a wait before you act" in result.answer
    assert "challenger is" not in bc.compare(**data, benchmark=old, challenger=new).answer
    with pytest.warns(bc.ValidityWarning, match="leave out 899 rows"):
        ranking = bc.model_confidence_set(
            **data, forecasts={"old": old, "new": new}, approximate=True
        )
    assert "Find out why before you choose" in ranking.answer
    default = bc.model_confidence_set(**data, forecasts={"old": old, "new": new})
    assert "narrows" not in default.answer
    assert "leave out 899 rows" in str(default)
    waited = bc.compare(**data, benchmark=old, challenger=new, approximate=True, wait=2)
    assert waited.decision == "benchmark"


def test_the_path_over_clusters_is_that_of_the_growing_table():
    d, cluster = clustered_losses(np.random.default_rng(1))
    settings = {"challenger": 0, "bound": 6, "approximate": True}
    whole = bc.compare_losses(benchmark=d, cluster=cluster, **settings).average
    for n in (30, 100, 299):
        part = bc.compare_losses(benchmark=d[:n], cluster=cluster[:n], **settings).average
        assert ends(part.final) == pytest.approx([whole.lower[n - 1], whole.upper[n - 1]])


def test_clusters_leave_the_exact_figures_and_warn_if_those_alone_decide():
    data = {"outcomes": np.repeat([1, 1, 0] * 4, 50), "benchmark": 0.3, "challenger": 0.7}
    with pytest.warns(bc.ValidityWarning, match="ignores the clusters"):
        result = bc.compare(**data, cluster=np.arange(600) // 50)
    assert result.intervals["exact"] == bc.compare(**data).intervals["exact"]
    assert list(result.decisions.values()) == ["challenger", "undecided", "undecided"]
    assert "hold off" in result.answer
    assert "Yes:" not in str(result)
    with pytest.warns(bc.ValidityWarning, match="ignores the clusters"):
        bc.model_confidence_set(
            outcomes=data.pop("outcomes"), forecasts=data, cluster=np.arange(600) // 50
        )


@pytest.mark.parametrize(
    ("cluster", "message"),
    [
        (["a", None, "b"], "cluster must hold a label, got None at row 1"),
        ([1, 2], "cluster must hold one label for each of 3 rows, got 2"),
        (pd.Series([1, 2, 3], [2, 1, 0]), "different pandas indexes"),
    ],
)
def test_bad_clusters(cluster, message):
    with pytest.raises(ValueError, match=message):
        bc.compare(outcomes=pd.Series([1, 0, 1]), benchmark=0.3, challenger=0.6, cluster=cluster)


def test_a_table_names_its_clusters_by_a_column(command):
    data, cluster = naive.rows(0, 200, gaps=False), np.arange(200) % 40
    table = pd.DataFrame(dict(zip("ypq", data.values(), strict=True)) | {"item": cluster})
    expected = bc.compare(**data, cluster=cluster, approximate=True).to_dict()["intervals"]
    found = command(table.to_csv(), "--cluster item --approximate")["intervals"]
    assert found["fixed_sample"] == pytest.approx(expected["fixed_sample"])
    long = table.assign(day=range(200)).melt(["y", "item", "day"], var_name="model")
    options = "--model model --value value --time day --lag 1 --cluster item --approximate"
    found = command(long.to_csv(index=False), options)["intervals"]
    assert found["fixed_sample"] == pytest.approx(expected["fixed_sample"])
    with pytest.raises(SystemExit, match=r"row 7.*names no cluster"):
        command(table.assign(item=table.item.mask(table.index == 5)).to_csv(), "--cluster item")
