import math

import attrs
import naive
import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import logsumexp

import betcast as bc
from betcast.confidence_sequences import exact, exact_arrays
from betcast.forecasts.cases import all_outcomes
from betcast.testing import worst_expectation

POWERS = np.arange(-12, 23)
WEIGHTS = 1 / (1 + ((POWERS - 1) / 4) ** 2)


def literal(data, lag, t, total, sign=1):
    """The log mixture after row t, if the settled rows' expectations add up to `total`."""
    rates, logs = 2.0**POWERS / 0.98, 0
    for s in range(min(t + lag, len(data["outcomes"]))):
        y, p, q = (column[s] for column in data.values())
        if math.isnan(p + q) or (s <= t and math.isnan(y)):
            continue
        d = [sign * ((p - k) ** 2 - (q - k) ** 2) for k in (0, 1)]
        centre = np.minimum(d[0] + (p + q) / 2 * (d[1] - d[0]), min(d) + 0.7 / rates)
        value, delta = (d[int(y)], 0) if s <= t else (min(d), max(d))
        logs += np.log(1 + rates * (value - centre)) + rates * (centre - delta)
    return logsumexp((logs - rates * total) / lag, b=WEIGHTS / WEIGHTS.sum())


def literal_bound(data, lag, t, sign):
    return sign * brentq(lambda total: literal(data, lag, t, total, sign) - math.log(40), -300, 300)


@pytest.mark.parametrize("lag", [1, 3])
def test_process_and_bounds_against_a_root_finder(lag, monkeypatch):
    monkeypatch.setattr(exact_arrays, "_BLOCK", 1750)
    data = naive.rows(lag, 300)
    cs, found = bc.confidence_sequence(**data, lag=lag), bc.AverageProcess().run(**data, lag=lag)
    y, p, q = data.values()
    d = (p - y) ** 2 - (q - y) ** 2
    for t in (120, 149, 150, 299):
        count = (~np.isnan(d[: t + 1])).sum()
        lower, upper = (literal_bound(data, lag, t, sign) / count for sign in (1, -1))
        assert found.log_path[t] == pytest.approx(literal(data, lag, t, 0), abs=1e-9)
        assert (cs.lower[t], cs.upper[t]) == pytest.approx((lower, upper), abs=1e-8)
        assert cs.estimate[t] == pytest.approx(np.nanmean(d[: t + 1]))
    assert (cs.final.lower, cs.final.upper) == pytest.approx(
        (cs.lower[-1], cs.upper[-1]), abs=1e-12
    )
    assert np.array_equal(cs.lower > 0, found.log_path > math.log(40))


@pytest.mark.parametrize("score", ["brier", "log", "spherical", bc.Elementary(0.5)], ids=str)
@pytest.mark.parametrize("lag", [1, 2, 3])
def test_exact_validity(score, lag):
    p, q = [0.1, 0.9, 0.2, np.nan, 0.6, 0.05, 0.3, 0.9], [0.9, 0.2, 0.8, 0.5, 0.1, 0.7, 0.3, 0.1]
    for process in (bc.AverageProcess(score), bc.AverageProcess(score, stopping=bc.Threshold(0.8))):
        assert worst_expectation(process, benchmark=p, challenger=q, lag=lag) <= 1 + 1e-7


@attrs.frozen
class AtTheTruth(bc.EProcess):
    """The process that a bound inverts, at the true Σδ of rows whose chance is `chance`."""

    rate: float
    chance: float
    path: str = "log_path"

    def log_path(self, data):
        found = bc.AverageProcess().run(
            outcomes=data.outcomes, benchmark=0.3, challenger=0.5, lag=data.lag
        )
        delta = expected_difference(bc.Brier(), 0.3, 0.5, self.chance)
        return getattr(found, self.path) - self.rate / data.lag * delta * np.arange(1, 11)[:, None]


@attrs.frozen
class AtMost(bc.NullHypothesis):
    chance: float

    def boundary(self, benchmark, challenger):
        return np.full(len(benchmark), self.chance)


def worst_at_one_rate(monkeypatch, exponent, chance, lag, path="log_path"):
    """A mixture has slack that could hide a fault. A single rate has none."""
    monkeypatch.setattr(exact, "_EXPONENTS", np.array([exponent]))
    process = AtTheTruth(2.0**exponent / 0.98, chance, path)
    return worst_expectation(
        process, benchmark=[0.3] * 10, challenger=0.5, lag=lag, null=AtMost(chance)
    )


@pytest.mark.parametrize("lag", [1, 2, 3])
@pytest.mark.parametrize("exponent", [-1, 2, 4])
@pytest.mark.parametrize("chance", [0.1, 0.4, 0.9])
def test_exact_coverage_of_each_rate(chance, exponent, lag, monkeypatch):
    worst = worst_at_one_rate(monkeypatch, exponent, chance, lag)
    assert worst <= 1 + 1e-7
    if lag == 1 and chance == 0.4 and exponent < 2:
        assert worst == pytest.approx(1)


def test_the_exact_check_fails_if_open_rows_are_not_counted(monkeypatch):
    assert worst_at_one_rate(monkeypatch, 1, 0.4, 3, "log_settled_path") > 1.01


def misses(cs, delta):
    """Per series, whether any interval misses the running mean of `delta`."""
    mean = np.cumsum(delta, axis=0) / np.arange(1, len(delta) + 1)[:, None]
    return ((mean < cs.lower - 1e-12) | (mean > cs.upper + 1e-12)).any(axis=0)


def expected_difference(score, p, q, chance):
    return sum(
        w * (score.loss(p, y) - score.loss(q, y)) for y, w in enumerate([1 - chance, chance])
    )


def test_exact_coverage_where_the_truth_depends_on_the_past():
    """Runs of eight equal outcomes, whose chance follows the last run known at issue."""
    free = all_outcomes(9)
    chance = np.vstack([np.full((2, 512), 0.5), np.where(free[:-2], 0.2, 0.7)])
    law = np.where(free, chance, 1 - chance).prod(axis=0)
    delta = expected_difference(bc.Brier(), 0.1, 0.9, chance.repeat(8, axis=0))
    data = {"outcomes": free.repeat(8, axis=0), "benchmark": 0.1, "challenger": 0.9, "alpha": 0.3}
    assert law @ misses(bc.confidence_sequence(**data, lag=8), delta) <= 0.3
    assert law @ misses(bc.confidence_sequence(**data, lag=1), delta) > 0.3


@pytest.mark.parametrize("score", [bc.Brier(), bc.Logarithmic()], ids=repr)
@pytest.mark.parametrize("case", ["the better one changes", "rare events", "outcomes repeat"])
def test_coverage_by_simulation(case, score):
    rng, shape, lag = np.random.default_rng(1), (1000, 300), 1
    p, q = rng.uniform(0.05, 0.95, (2, *shape))
    chance = np.where((np.arange(1000) // 150 % 2)[:, None], p, q)
    if case == "rare events":
        p, q, chance = p / 100, q / 100, (p + q) / 100
    y = rng.random(shape) < chance
    if case == "outcomes repeat":
        p, q, chance, lag = 0.3, 0.6, np.full(shape, 0.5), 10
        y = (rng.random((100, 300)) < 0.5).repeat(10, axis=0)
    delta = expected_difference(score, p, q, chance)
    keywords = {"outcomes": y, "benchmark": p, "challenger": q, "score": score, "alpha": 0.2}
    assert misses(bc.confidence_sequence(**keywords, lag=lag), delta).mean() <= 0.2
    if lag > 1:
        assert misses(bc.confidence_sequence(**keywords), delta).mean() > 0.5
        together = bc.confidence_sequence(**keywords, steps=np.arange(1000) // 10)
        assert misses(together, delta).mean() <= 0.2
        times = {"issued": np.arange(1000) - 10, "resolved": np.arange(1000)}
        assert misses(bc.confidence_sequence(**keywords, **times), delta).mean() <= 0.2


@pytest.mark.parametrize("lag", [1, 4])
def test_a_prefix_of_the_data_gives_a_prefix_of_the_bounds(lag):
    data = naive.rows(3, 3000)
    whole = bc.confidence_sequence(**data, lag=lag)
    part = bc.confidence_sequence(**{name: x[:700] for name, x in data.items()}, lag=lag)
    closed = 700 - lag + 1
    assert np.array_equal(part.lower[:closed], whole.lower[:closed])
    assert np.array_equal(part.upper[:closed], whole.upper[:closed])


def test_swapping_the_forecasters_mirrors_the_interval():
    data = naive.rows(4, 200)
    cs = bc.confidence_sequence(**data, lag=2)
    mirror = bc.confidence_sequence(
        outcomes=data["outcomes"], benchmark=data["challenger"], challenger=data["benchmark"], lag=2
    )
    assert cs.lower == pytest.approx(-mirror.upper)
    assert ((cs.lower <= cs.estimate + 1e-15) & (cs.estimate <= cs.upper + 1e-15)).all()


def test_rows_that_settle_together_form_one_step():
    """Five copies of each row, settled together, carry the information of one."""
    data = naive.rows(5, 400, gaps=False)
    single = bc.confidence_sequence(**data)
    copies = bc.confidence_sequence(
        **{k: x.repeat(5) for k, x in data.items()}, steps=np.arange(2000) // 5
    )
    assert np.array_equal(copies.lower[::5], copies.lower[4::5])
    assert copies.estimate[::5] == pytest.approx(single.estimate)
    assert copies.final.upper - copies.final.lower == pytest.approx(
        single.final.upper - single.final.lower, rel=0.1
    )


def test_times_without_overlap_are_lag_1():
    data = naive.rows(6, 100)
    timed = bc.confidence_sequence(**data, issued=np.arange(100), resolved=np.arange(100) + 0.5)
    assert timed.lower == pytest.approx(bc.confidence_sequence(**data).lower)


def test_close_forecasts_get_as_tight_an_interval_in_proportion():
    y = np.random.default_rng(0).random(2000) < 0.5
    widths = []
    for gap in (0.1, 1e-5):
        final = bc.confidence_sequence(outcomes=y, benchmark=0.5 - gap, challenger=0.5 + gap).final
        widths.append((final.upper - final.lower) / gap)
    assert widths[1] < 1.3 * widths[0]


def test_conditions_and_rows_before_the_first():
    cs = bc.confidence_sequence(
        outcomes=[1, 1, 0], benchmark=0.2, challenger=0.6, condition=[0, 1, 0]
    )
    assert cs.estimate == pytest.approx([0, 0.48, 0.48])
    assert cs.lower == pytest.approx([-np.inf, -0.32, -0.32], abs=0.01)
    assert cs.upper == pytest.approx([np.inf, 0.48, 0.48])


def test_an_infinite_score_is_refused_unless_left_out():
    data = {
        "outcomes": [0, 0, 0],
        "benchmark": [0.2, 0, 0],
        "challenger": [0.3, 0, 0.1],
        "score": "log",
    }
    with pytest.raises(ValueError, match="infinite at row 2"):
        bc.confidence_sequence(**data)
    cs = bc.confidence_sequence(**data, condition=[1, 1, 0])
    assert cs.final.estimate == pytest.approx(math.log(0.7 / 0.8) / 2)


def test_stopping():
    data = naive.rows(1, 4000)
    path = bc.AverageProcess().run(**data, lag=3).log_path
    found = bc.AverageProcess(stopping=bc.Threshold(0.05)).run(**data, lag=3)
    assert found.stopped_at == np.flatnonzero(path >= math.log(20))[0]
    cut = {name: x[: found.stopped_at + 3] for name, x in data.items()}
    assert found.e_value == pytest.approx(bc.AverageProcess().run(**cut, lag=3).e_value)
    assert found.e_value >= 20


def test_compare_computes_no_bounds_that_nobody_asks_for(monkeypatch):
    monkeypatch.delattr(exact_arrays.ArrayMixture, "intervals")
    assert "95% interval" in str(bc.compare(**naive.rows(1, 100)))


@pytest.mark.parametrize("timing", [{"lag": 5}, {"steps": np.arange(3000) // 3, "lag": 2}], ids=len)
def test_the_rates_that_are_left_out_of_a_path_could_not_have_shown(timing, monkeypatch):
    """The challenger loses at first, and then wins so clearly that large rates come back."""
    data = naive.rows(2, 3000)
    data["outcomes"] = (data["challenger"] > data["benchmark"]) == (np.arange(3000) > 400)
    counts, n_rates_needed = [], exact_arrays.ArrayMixture.n_rates_needed
    monkeypatch.setattr(
        exact_arrays.ArrayMixture,
        "n_rates_needed",
        lambda x: counts.append(n_rates_needed(x)) or counts[-1],
    )
    found = bc.AverageProcess().run(**data, **timing).log_path
    assert counts[0].min() < 30
    monkeypatch.setattr(exact_arrays, "_NEGLIGIBLE", np.inf)
    assert found == pytest.approx(bc.AverageProcess().run(**data, **timing).log_path, abs=1e-10)
    assert counts[-1].min() == 35
