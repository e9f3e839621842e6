"""Rows with their own times, and calendars."""

import datetime as dt

import naive
import numpy as np
import pandas as pd
import polars as pl
import pytest

import betcast as bc

RUN = bc.BettingProcess().run


@pytest.mark.parametrize("seed", range(4))
def test_any_order_of_settlement_against_a_naive_loop(seed):
    data, (issued, resolved) = naive.rows(seed, 150), naive.random_times(seed, 150)
    resolved = np.where(np.isnan(data["outcomes"]) & (np.arange(150) % 2 == 0), np.nan, resolved)
    process = bc.BettingProcess(strategy=bc.GROW(bc.ConvexAlternative(0.75)))
    found = process.run(**data, issued=issued, resolved=resolved)
    schedule = naive.events(issued, resolved)
    lost, at_cost = naive.pooled(*naive.brier_bets(data, w=0.75), schedule)
    assert found.log_path == pytest.approx(naive.logs(lost), abs=1e-10)
    assert found.log_settled_path == pytest.approx(naive.logs(at_cost), abs=1e-10)
    assert found.rows.tolist() == [row for is_issue, row in schedule if not is_issue]
    assert np.array_equal(found.times, resolved[found.rows])


def test_a_bet_that_never_settles_counts_as_lost():
    process = bc.BettingProcess(strategy=bc.FixedFraction(0.5), stopping=bc.Horizon(2))
    found = process.run(
        outcomes=[1, None], benchmark=0.3, challenger=0.5, issued=[0, 5], resolved=[1, None]
    )
    assert np.exp(found.log_path) == pytest.approx([1.75])
    assert (found.e_value, found.stopped_at) == (pytest.approx(0.875), None)


HOURS = pd.date_range("2024-03-30", periods=53, freq="h")


@pytest.mark.parametrize(
    "times",
    [
        np.arange(53) * 0.5,
        np.arange(53, dtype=np.uint8),
        2**60 + np.arange(53),
        HOURS,
        HOURS.to_numpy().astype("datetime64[h]"),
        list(HOURS.to_pydatetime()),
        HOURS.tz_localize("UTC").tz_convert("Europe/Zurich"),
        list(HOURS.tz_localize("UTC").tz_convert("Europe/Zurich").to_pydatetime()),
        pl.Series(HOURS.to_numpy()).dt.replace_time_zone("UTC"),
        [dt.date(2024, 1, 1) + dt.timedelta(days) for days in range(53)],
    ],
    ids=lambda x: f"{type(x).__name__} {getattr(x, 'dtype', '')}",
)
def test_regular_times_are_a_lag(times):
    data = naive.rows(1, 50)
    found = RUN(**data, issued=times[:-3], resolved=times[3:])
    assert found.log_path == pytest.approx(RUN(**data, lag=3).log_path, abs=1e-12)


@pytest.mark.parametrize(
    "process",
    [bc.BettingProcess(), bc.BettingProcess(merger=bc.LaggedAverage()), bc.AverageProcess()],
    ids=["pooled", "lagged", "average"],
)
@pytest.mark.parametrize("lag", [1, 4, 500])
def test_skipped_steps_are_empty_rows(process, lag):
    rng, data = np.random.default_rng(0), naive.rows(2, 60)
    steps = rng.permutation(150)[:60]
    padded = {name: np.full(150, np.nan) for name in data}
    for name in data:
        padded[name][steps] = data[name]
    found = process.run(**data, steps=steps - 70, lag=lag)
    assert found.log_path == pytest.approx(
        process.run(**padded, lag=lag).log_path[np.sort(steps)], abs=1e-10
    )


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"issued": [0, 1]}, "go together"),
        ({"issued": [0, 1], "resolved": [1, 2], "lag": 2}, "drop lag"),
        ({"issued": [0, 1], "resolved": [1, 1]}, "later than issued.* at row 1"),
        ({"issued": [0, None], "resolved": [1, 2]}, "issued must hold a time, got nan at row 1"),
        ({"issued": [0, 1], "resolved": [None, 2]}, "missing at row 0, which has an outcome"),
        ({"issued": [0], "resolved": [1]}, "one time for each of 2 rows"),
        ({"issued": [0, 1], "resolved": HOURS[:2]}, "use one kind"),
        ({"issued": HOURS[:2], "resolved": HOURS[2:4].tz_localize("UTC")}, "with a time zone"),
        ({"issued": ["2024-01-01"] * 2, "resolved": [1, 2]}, "parsing any text first"),
        ({"steps": [0.5, 1]}, "whole numbers"),
    ],
)
def test_bad_times(keywords, message):
    with pytest.raises(ValueError, match=message):
        RUN(outcomes=[1, 0], benchmark=0.2, challenger=0.6, **keywords)
