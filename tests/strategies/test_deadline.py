import datetime as dt

import naive
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import betcast as bc
from betcast.simulate import moving_average, uniform_forecasts

DEFAULT = bc.BettingProcess()
DAYS = pd.date_range("2024-01-01", periods=200)


@pytest.mark.parametrize("kind", ["binary", "categorical", "quantile", "ensemble", "point"])
def test_it_passes_the_checks(kind):
    passed = bc.testing.check_strategy(bc.Deadline(7, 0.4), kind=kind)
    assert {"exact_validity", "bets_issued_together"} <= set(passed)


def test_the_first_stake_is_the_digital_hedge():
    # Kelly stakes 0.2 at even odds, so 100 such bets have a variance of 4.
    bets = bc.Bets(*np.array([[0.4], [0.6], [0.5]]))
    expected = 20 * norm.pdf(norm.ppf(0.05)) * 0.2 / np.sqrt(0.04 * (1 + 0.8 * 99))
    assert bc.Deadline(100).stake(bets) == pytest.approx([expected], rel=0.02)


@pytest.mark.parametrize(
    "sample",
    [
        uniform_forecasts(600, 0.6, replications=300, seed=0),
        moving_average(600, 0.25, lag=3, replications=300, seed=0),
    ],
    ids=["lag 1", "lag 3"],
)
def test_it_gains_power(sample):
    plain, hedged = (
        (process.run(**sample.data, lag=sample.lag).p_value <= 0.05).mean()
        for process in (DEFAULT, DEFAULT.with_deadline(600))
    )
    assert hedged > 0.55 > plain + 0.1


def test_it_spends_its_level_and_no_more():
    sample = uniform_forecasts(300, 0.5, replications=3000, seed=0)
    found = bc.BettingProcess(strategy=bc.Deadline(300)).run(**sample.data)
    assert 0.035 < (found.p_value <= 0.05).mean() < 0.06


def test_nothing_is_staked_after_the_deadline():
    path = (
        bc.BettingProcess(strategy=bc.Deadline(10, 1e-6)).run(**naive.rows(0, 40, False)).log_path
    )
    assert path[8] != path[9] == path[-1]


def test_a_date_on_a_regular_calendar():
    rows = naive.rows(0, 200, False)
    rows["benchmark"][0] = np.nan  # one date shows no pace, so it would get no stake
    by_rows = bc.compare(**rows, lag=2, deadline=150, alpha=1e-9).evidence.log_path
    indexed = {name: pd.Series(x, DAYS) for name, x in rows.items()}
    for data in (indexed | {"lag": 2}, rows | {"steps": DAYS, "lag": 2}):
        found = bc.compare(**data, deadline=dt.date(2024, 5, 29), alpha=1e-9)
        assert found.evidence.log_path == pytest.approx(by_rows)
        assert "2024-05-29 has passed" in found.notes[-1]
    with pytest.raises(ValueError, match="needs rows with dates"):
        bc.compare(**rows, deadline=dt.date(2024, 5, 29))


def test_a_date_uses_no_later_row_and_works_live():
    rows, due = naive.rows(1, 200, False), DAYS + pd.to_timedelta(np.arange(200) % 3 + 1, "D")
    process = DEFAULT.with_deadline(dt.date(2024, 6, 30), 1e-4)
    whole = process.run(**rows, issued=DAYS, resolved=due)
    early = process.run(**{k: x[:90] for k, x in rows.items()}, issued=DAYS[:90], resolved=due[:90])
    assert early.log_path[:85] == pytest.approx(whole.log_path[:85])
    monitor = process.monitor()
    for is_issue, row in naive.events(DAYS, due):
        if is_issue:
            forecasts = {role: rows[role][row] for role in ("benchmark", "challenger")}
            monitor.forecast(row, **forecasts, at=DAYS[row])
        else:
            monitor.resolve(row, rows["outcomes"][row], at=due[row])
    assert monitor.e_value == pytest.approx(whole.e_value)


def test_the_report_says_what_the_deadline_means(command):
    rows = naive.rows(0, 40)
    assert "deadline of 50 rows was set" in str(bc.compare(**rows, deadline=50))
    assert "has passed" in str(bc.compare(**rows, deadline=40))
    assert "run again with more rows" in str(bc.compare(**rows, deadline="end"))
    content = pd.DataFrame(dict(zip("ypq", rows.values(), strict=True)), DAYS[:40]).to_csv()
    found = command(content, "--time '' --deadline 2024-03-01")
    expected = bc.compare(**rows, steps=DAYS[:40], deadline="2024-03-01")
    assert found["e_value"] == pytest.approx(expected.evidence.e_value)
    with pytest.raises(SystemExit, match="rows, a date or"):
        command(content, "--deadline soon")
    with pytest.raises(ValueError, match='no "end"'):
        DEFAULT.monitor(deadline="end")
