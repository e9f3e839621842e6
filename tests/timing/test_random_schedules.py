"""Properties that hold on any mix of zones, dates, events, waits, periods, deadlines and as_of."""

import attrs
import numpy as np
import pandas as pd
import pytest
import scenarios
from scenarios import PAIR
from scipy.optimize import linprog

import betcast as bc

SEEDS = range(80)
pytestmark = pytest.mark.filterwarnings("ignore::betcast.ValidityWarning")


def figures(result):
    evidence, average = result.evidence, result.average
    interim = [evidence.interim_e_value, evidence.interim_p_value, *attrs.astuple(average.interim)]
    return [result.n, evidence.e_value, evidence.p_value, *attrs.astuple(average.final), *interim]


def from_table(scenario, table):
    columns = {"outcome": "y", "issued": "issued", "time": "resolved"}
    if "event" in scenario.written():
        columns["event"] = "event"
    return bc.compare_table(table, **columns, **PAIR, **scenario.settings, as_of=scenario.as_of)


@pytest.mark.parametrize("seed", SEEDS)
def test_arrays_frames_and_files_agree(seed, tmp_path):
    scenario = scenarios.draw(seed)
    expected = pytest.approx(figures(bc.compare(**scenario.keywords())), rel=1e-9, nan_ok=True)
    shuffled = scenario.written().sample(frac=1, random_state=seed)
    shuffled.to_csv(tmp_path / "rows.csv", index=False)
    assert figures(from_table(scenario, scenario.written())) == expected
    assert figures(from_table(scenario, tmp_path / "rows.csv")) == expected


def fed_monitor(scenario, pause):
    """A monitor that is told of each event when it happens, and is saved and loaded halfway."""
    monitor = bc.BettingProcess().monitor(**scenario.settings)
    issued, settled, now = scenario.issue_times(), scenario.settlement_times(), scenario.now()
    moments = sorted({x for x in [*issued, *settled] if x is not None and x <= now})
    for moment in moments:
        keys = [key for key, time in enumerate(settled) if time == moment]
        monitor.resolve_many(keys, scenario.rows.y.to_numpy()[keys], at=moment)
        keys = [key for key, time in enumerate(issued) if time == moment]
        monitor.forecast_many(keys, **PAIR, at=moment)
        if moment == moments[len(moments) // 2]:
            monitor.save(pause)
            monitor = bc.Monitor.load(pause)
    monitor.advance(now)
    return monitor


def suits_a_monitor(scenario):
    """A monitor takes no outcome on the date of its forecast, so it has no wait for such dates."""
    has_same_day = (scenario.rows.came.dt.date == scenario.rows.issued.dt.date).any()
    return not (scenario.issued_as_dates and has_same_day and scenario.settings["wait"])


@pytest.mark.parametrize("seed", [x for x in SEEDS if suits_a_monitor(scenarios.draw(x))])
def test_a_monitor_agrees_with_arrays(seed, tmp_path):
    scenario = scenarios.draw(seed)
    expected, monitor = bc.compare(**scenario.keywords()), fed_monitor(scenario, tmp_path / "m")
    assert monitor.e_value == pytest.approx(expected.evidence.e_value, rel=1e-7)
    assert attrs.astuple(monitor.average()) == pytest.approx(
        attrs.astuple(expected.average.final), rel=1e-7, nan_ok=True
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_appending_rows_never_changes_the_interim_path(seed):
    scenario = attrs.evolve(scenarios.draw(seed), as_of=None)
    full = bc.compare(**scenario.keywords())
    for row in (17, 30, 41):
        moment = scenario.rows.issued[row] + pd.Timedelta(minutes=5)
        if scenario.issued_as_dates:  # a table of dates is read once its day is over
            moment = scenarios.end_of_day(moment)
        early = bc.compare(**scenario.as_it_stood(moment).keywords())
        lasting = early.evidence.timeline.schedule.n_lasting
        assert early.evidence.log_path[:lasting] == pytest.approx(full.evidence.log_path[:lasting])
        assert early.average.lower[:lasting] == pytest.approx(full.average.lower[:lasting])
        on_path = np.exp(early.evidence.log_path[lasting - 1]) if lasting else 1.0
        assert early.evidence.interim_e_value == pytest.approx(on_path)


@pytest.mark.parametrize("benchmark", [0.3, "climatology"])
@pytest.mark.parametrize("seed", [x for x in SEEDS if scenarios.draw(x).as_of is not None])
def test_no_outcome_after_as_of_changes_anything(seed, benchmark):
    scenario = scenarios.draw(seed)
    rows, now = scenario.rows.copy(), scenario.now()
    came = rows.came.dt.normalize() if scenario.resolved_as_dates else rows.came
    rows["y"] = rows.y.mask(came > now, 1 - rows.y)
    rows["came"] = rows.came.mask(came > now, rows.came + 2 * scenarios.DAY)
    results = (
        bc.compare(**one.keywords() | {"benchmark": benchmark}).to_dict()
        for one in (scenario, attrs.evolve(scenario, rows=rows))
    )
    assert next(results) == next(results)


def conditioning_sets(scenario):
    """For each row, the rows on whose outcomes the null hypothesis conditions it."""
    issued, settled = scenario.issue_times(), scenario.settlement_times()
    independent, rows = scenario.settings["independent"], range(len(issued))
    days = [(x.date() - pd.Timestamp("1969-12-29").date()).days for x in issued]
    periods = {"rows": list(rows), "day": days, "2 days": [day // 2 for day in days]}
    period = periods.get(independent, [0] * len(issued))
    return [
        [j for j in rows if period[j] < period[i] or (settled[j] and settled[j] <= issued[i])]
        for i in rows
    ]


def worst_case(values, y, known, is_bet_on):
    """The largest mean of `values` under any law in which no row is more likely yes than no."""
    constraints = []
    for row, others in enumerate(known):
        history = 2 ** np.arange(len(others)) @ y[others]
        constraints += [(history == x) * (y[row] - 0.5) * is_bet_on[row] for x in set(history)]
    ones = np.ones((1, y.shape[1]))
    return -linprog(-values, constraints, np.zeros(len(constraints)), ones, [1.0]).fun


@pytest.mark.parametrize("seed", range(80))
def test_no_law_in_the_null_wins_on_average(seed):
    """The exact check. Betting also stops for the day after a win that has become known."""
    scenario, n = scenarios.draw(seed, n=8), 8
    y = (np.arange(2**n) >> np.arange(n)[:, None]) & 1
    issued, settled = scenario.issue_times(), scenario.settlement_times()
    condition = np.ones(y.shape, dtype=bool)
    for i, j in np.ndindex(n, n):
        if settled[j] and settled[j] <= issued[i] and issued[j].date() == issued[i].date():
            condition[i] &= y[j] == 0
    outcomes = np.where(scenario.rows.came.isna().to_numpy()[:, None], np.nan, y)
    keywords = scenario.keywords() | {"outcomes": outcomes, "condition": condition}
    evidence = bc.compare(**keywords).evidence
    path = np.vstack([np.ones(2**n), np.exp(evidence.log_path)])
    for threshold in (1.0001, 1.5, 3, np.inf):
        reached = path >= threshold
        at_crossing = path[reached.argmax(axis=0), np.arange(2**n)]
        stopped = np.where(reached.any(axis=0), at_crossing, evidence.e_value)
        assert worst_case(stopped, y, conditioning_sets(scenario), condition) <= 1 + 1e-6
