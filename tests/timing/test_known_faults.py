"""Times on which the entry points once disagreed, or the test was invalid."""

import datetime as dt

import numpy as np
import pandas as pd
import polars as pl
import pytest

import betcast as bc
from betcast.timing.durations import DAY, Length, parse_duration

PAIR = {"benchmark": 0.3, "challenger": 0.7}
RUN = bc.BettingProcess().run
COLUMNS = {"outcome": "y", "issued": "issued", "time": "resolved"}


def coins(*shape, chance=0.5):
    return (np.random.default_rng(0).random(shape) < chance) * 1.0


def codes(result):
    return [diagnostic.code for diagnostic in result.diagnostics]


def from_table(y, issued, resolved, **options):
    table = pd.DataFrame({"y": y, "issued": issued, "resolved": resolved})
    return bc.compare_table(table, **COLUMNS, **PAIR | options)


@pytest.mark.parametrize("independent", [1, "rows"])
def test_an_event_may_not_span_independent_periods(independent):
    rows = {"outcomes": coins(80), "issued": np.arange(80), "resolved": np.arange(80) + 1}
    with pytest.raises(ValueError, match="row 1 is independent of an earlier row of its event"):
        RUN(**rows, **PAIR, event=np.arange(80) // 40, wait=50, independent=independent)


def test_stopping_for_the_day_after_a_win_keeps_the_level():
    days, per_day, runs = 60, 8, 400
    y = coins(days, per_day, runs)
    has_not_won = y.cumsum(axis=1) - y == 0
    issued = (np.arange(days)[:, None] + np.arange(per_day) / 10).ravel()
    rows = {"outcomes": y.reshape(-1, runs), "condition": has_not_won.reshape(-1, runs)}
    evidence = RUN(**rows, **PAIR, issued=issued, resolved=issued + 0.05, wait=1, independent=1)
    assert (evidence.p_value <= 0.05).mean() <= 0.05
    assert "outcomes-within-period" in codes(evidence)


def test_a_period_with_early_outcomes_is_staked_on_by_time_of_issue():
    y, issued = coins(60, chance=0.8), np.arange(60) // 2
    week = issued // 5
    found = RUN(
        outcomes=y, **PAIR, issued=issued, resolved=issued + 1, wait=1, independent=5, as_of=40
    )
    expected = RUN(outcomes=y, **PAIR, issued=issued, resolved=5 * week + 5)
    assert found.log_path == pytest.approx(expected.log_path)


def test_a_period_without_early_outcomes_is_one_step():
    y, issued = coins(60, chance=0.8), np.arange(60) // 2
    found = RUN(
        outcomes=y, **PAIR, issued=issued, resolved=issued + 5, wait=5, independent=5, as_of=40
    )
    assert found.log_path == pytest.approx(RUN(outcomes=y, **PAIR, steps=issued // 5).log_path)


def test_days_are_cut_on_the_local_clock():
    issued = pd.date_range("2024-03-01", periods=120, freq="4h", tz="America/Los_Angeles")
    y, waiting = coins(120, chance=0.7), {"wait": "2d", "independent": "day", "as_of": "2024-06-01"}
    resolved = issued + pd.Timedelta("30h")
    expected = pytest.approx(RUN(outcomes=y, **PAIR, steps=issued.date).e_value)
    assert RUN(outcomes=y, **PAIR, issued=issued, resolved=resolved, **waiting).e_value == expected
    assert from_table(y, issued, resolved, **waiting).evidence.e_value == expected


DATES = pd.date_range("2024-01-02", periods=50)


@pytest.mark.parametrize(
    "resolved",
    [
        DATES,
        pd.Series(DATES),
        list(DATES.date),
        pl.Series(DATES.date.tolist()),
        DATES.to_numpy().astype("M8[D]"),
        DATES.to_period("D"),
    ],
    ids=["index", "series", "objects", "polars", "numpy", "periods"],
)
def test_an_outcome_with_only_a_date_is_not_known_on_the_morning_of_it(resolved):
    y = coins(50, chance=0.7)
    found = RUN(outcomes=y, **PAIR, issued=DATES - pd.Timedelta("15h"), resolved=resolved)
    assert found.log_path == pytest.approx(RUN(outcomes=y, **PAIR, lag=2).log_path)
    assert codes(found) == ["settled-at-end-of-date"]


def test_hourly_outcomes_that_begin_at_midnight_are_not_dates():
    y, hours = coins(50), pd.date_range("2024-01-01", periods=50, freq="h")
    found = RUN(outcomes=y, **PAIR, issued=hours - pd.Timedelta("1h"), resolved=hours)
    assert found.log_path == pytest.approx(RUN(outcomes=y, **PAIR).log_path)


@pytest.mark.parametrize("zone", [None, "Australia/Brisbane", "America/Los_Angeles"])
def test_as_of_a_date_includes_that_day_and_no_more(zone):
    resolved = pd.date_range("2024-01-01", periods=200, freq="6h", tz=zone)
    y, issued = coins(200), resolved - pd.Timedelta("6h")
    arrays = bc.compare(outcomes=y, **PAIR, issued=issued, resolved=resolved, as_of="2024-01-31")
    assert arrays.n == from_table(y, issued, resolved, as_of="2024-01-31").n == 31 * 4


def test_as_of_within_a_month_does_not_see_its_outcome():
    months = pd.period_range("2020-01", periods=13, freq="M")
    rows = {"outcomes": coins(12), "issued": months[:-1], "resolved": months[1:], **PAIR}
    assert [bc.compare(**rows, as_of=day).n for day in ("2020-06-15", "2020-06-30")] == [4, 5]


@pytest.mark.parametrize("lag", [1, 3])
def test_an_event_without_an_outcome_is_open(lag):
    day = np.arange(90)
    table = pd.DataFrame({"day": day, "race": day // 15 * 3 + day % 3})
    table["y"] = (table.race % 4 > 0) * 1.0
    ends = table.groupby("race").day.transform("max")

    def evidence(rows):
        return bc.compare_table(
            rows, outcome="y", time="day", event="race", lag=lag, **PAIR
        ).evidence

    full = np.exp(evidence(table).log_path)
    for today in range(20, 90, 7):
        early = evidence(table.assign(y=table.y.where(ends <= today))[: today + 1])
        lasting = early.timeline.schedule.n_lasting
        assert early.interim_e_value == pytest.approx(full[lasting - 1])
        assert len(early.log_path) == (ends <= today).sum()


def test_an_outcome_on_its_day_of_issue_leaves_earlier_rows_as_they_were():
    issued = pd.date_range("2024-01-01", periods=100)
    resolved = issued + pd.Timedelta("3D")
    before = from_table(1, issued, resolved, wait="3 days")
    last = resolved[-1:] + pd.Timedelta("1D")
    after = from_table(1, issued.append(last), resolved.append(last), wait="3 days")
    assert after.evidence.log_path[:100] == pytest.approx(before.evidence.log_path)
    assert after.evidence.e_value > before.evidence.e_value > 1e6


def test_an_outcome_on_the_day_of_earlier_ones_forfeits_none_of_them():
    issued = pd.date_range("2024-01-01", periods=101)
    resolved = issued + pd.to_timedelta([3] * 100 + [0], "D")
    before = from_table(1, issued[:100], resolved[:100], wait="3 days")
    after = from_table(1, issued, resolved, wait="3 days")
    assert after.evidence.log_path[:97] == pytest.approx(before.evidence.log_path[:97])
    assert after.n == 101


def test_an_outcome_that_is_also_forecast_on_its_day_is_not_known_that_morning():
    issued = np.array(["2020-01-09", "2020-01-10"], "M8[D]").repeat(200)
    rows = {
        "benchmark": 0.5,
        "challenger": 0.6,
        "issued": issued,
        "resolved": issued[-1:].repeat(400),
    }
    assert RUN(outcomes=np.tile([0, 1], (400, 1)), **rows).e_value.mean() <= 1


def hub(weeks):
    """The forecasts at four horizons that have been scored by then."""
    saturdays, y = pd.date_range("2024-01-06", periods=64, freq="7D"), coins(64, chance=0.7)
    rows = [
        (model, saturdays[origin], saturdays[origin + horizon], value, y[origin + horizon])
        for model, value in (("old", 0.3), ("new", 0.7))
        for origin in range(60)
        for horizon in range(4)
        if origin + horizon < weeks
    ]
    return pd.DataFrame(rows, columns=["model", "reference_date", "target_end_date", "p", "y"])


@pytest.mark.parametrize("wait", [10, "30d"])
def test_a_wait_does_not_change_a_hub_table_of_scored_forecasts(wait):
    def figures(weeks, **options):
        roles = {"model": "model", "value": "p", "outcome": "y"}
        result = bc.compare_table(hub(weeks), **roles, benchmark="old", challenger="new", **options)
        return (
            result.evidence.e_value,
            result.evidence.interim_e_value,
            result.average.interim.lower,
        )

    for weeks in (20, 33, 47):
        assert figures(weeks, wait=wait) == pytest.approx(figures(weeks))


def test_the_climatology_takes_a_late_outcome_when_it_comes():
    issued, y = np.arange(80), coins(80, chance=0.7)
    resolved, options = issued + np.where(issued % 3, 1, 30), {"wait": 2, "as_of": 60}
    found = bc.compare(
        outcomes=y,
        benchmark="climatology",
        challenger=0.7,
        issued=issued,
        resolved=resolved,
        **options,
    )
    by_hand = [(y[resolved <= day].sum() + 0.5) / ((resolved <= day).sum() + 1) for day in issued]
    is_scored = (resolved <= 60) & (issued % 3 > 0)
    expected = pytest.approx(((by_hand - y)[is_scored] ** 2).mean())
    assert found.mean_score["benchmark"] == expected
    table = from_table(y, issued, resolved, benchmark="climatology", **options)
    assert table.mean_score["benchmark"] == expected


def test_a_long_table_with_an_origin_takes_a_wait_in_days():
    rows = [
        (f"2024-0{month}-20", f"2024-0{month}-0{month}", month, model, value, 1)
        for month in range(1, 7)
        for model, value in (("a", 0.6), ("b", 0.8))
    ]
    table = pd.DataFrame(rows, columns=["due", "forecast_date", "item", "model", "prob", "y"])
    roles = {"model": "model", "value": "prob", "outcome": "y", "time": "due"}
    options = {**roles, "issued": "forecast_date", "benchmark": "a", "challenger": "b"}
    found = bc.compare_table(table, **options, wait="30d")
    assert list(found.mean_score.values()) == pytest.approx([0.16, 0.04])
    assert [bc.compare_table(table, **options, wait=x).n for x in ("17d", "16d")] == [4, 3]


@pytest.mark.parametrize(
    ("text", "length"),
    [
        ("daily", Length(DAY, "microsecond")),
        ("1.5h", Length(DAY / 16, "microsecond")),
        ("2 weeks", Length(14 * DAY, "microsecond")),
        ("0.5 year", Length(6, "month")),
        ("12", Length(12, "number")),
        *((text, None) for text in ("", "0d", "-1d", "1.5 months", "fortnight")),
    ],
)
def test_the_grammar_of_durations(text, length):
    assert parse_duration(text) == length


@pytest.mark.parametrize(("text", "step"), [("daily", "1 day"), ("1.5h", "90 minutes")])
def test_step_wait_and_independent_take_the_same_words(text, step):
    table = pd.DataFrame({"y": coins(50), "issued": DATES, "resolved": DATES + pd.Timedelta("1h")})
    assert (
        bc.compare_table(table, outcome="y", time="issued", lag=1, step=text, **PAIR).account.step
        == step
    )
    assert step in str(bc.compare_table(table, **COLUMNS, **PAIR, wait=text, independent=text))


def test_a_wait_of_months_is_refused_with_the_reason():
    with pytest.raises(ValueError, match="fixed length, and '2 months' has none"):
        bc.BettingProcess().monitor(wait="2 months")


class FixedOffset(dt.tzinfo):
    """Like a pytz zone, which pandas 2 uses, it has one offset whatever the fold."""

    def utcoffset(self, _):
        return dt.timedelta(hours=1)

    def dst(self, _):
        return None


class HashedByFold(dt.datetime):
    """Like a time stamp of pandas 2, whose hash in the repeated hour is not that of its equals."""

    def __hash__(self):
        return super().__hash__() + self.fold


def test_a_key_in_the_repeated_hour_is_found_after_loading(tmp_path):
    stamps = pd.date_range("2024-10-27", periods=4, freq="30min", tz="UTC").tz_convert(
        "Europe/Zurich"
    )
    keys = [*stamps, HashedByFold(2023, 10, 29, 2, tzinfo=FixedOffset(), fold=1)]
    monitor = bc.BettingProcess().monitor()
    monitor.forecast_many(keys, **PAIR)
    monitor.save(tmp_path / "monitor.json")
    monitor = bc.Monitor.load(tmp_path / "monitor.json")
    monitor.resolve_many(keys, [1] * 5)
    assert not monitor.open_keys


def test_dates_that_follow_a_few_time_stamps_are_still_dates():
    issued = DATES - pd.Timedelta("15h")
    resolved = DATES + pd.to_timedelta(np.where(np.arange(50) < 2, 20, 0), "h")
    times = RUN(outcomes=coins(50), **PAIR, issued=issued, resolved=resolved).times
    assert (times[9:] == DATES[9:] + pd.Timedelta("1D") - pd.Timedelta("1us")).all()


def test_a_batch_after_as_of_changes_nothing():
    issued = pd.date_range("2024-01-01 09:00", periods=100)
    issued = issued.append(issued[-1:])

    def result(n):
        times = {"issued": issued[:n], "resolved": issued.date[:n], "as_of": "2024-01-11"}
        return bc.compare(outcomes=np.ones(n), **PAIR, **times)

    assert result(11).decision == result(101).decision == "challenger"
    assert codes(result(101)) == [*codes(result(11)), "issued-after-as-of"]


@pytest.mark.parametrize("month", [pd.Period("2024-01"), np.datetime64("2024-01")], ids=str)
def test_a_month_as_a_deadline_lasts_until_its_end(month):
    rows = {"outcomes": coins(50, chance=0.8), "steps": DATES, **PAIR}
    expected = bc.compare(**rows, deadline="2024-01-31").evidence.e_value
    assert bc.compare(**rows, deadline=month).evidence.e_value == expected


@pytest.mark.parametrize(("n", "code"), [(23, "deadline-ahead"), (25, "deadline-passed")])
def test_a_deadline_has_not_passed_on_the_morning_of_its_day(n, code):
    hours = pd.date_range("2024-06-01 00:30", periods=n, freq="h")
    assert code in codes(bc.compare(outcomes=coins(n), **PAIR, steps=hours, deadline="2024-06-01"))
