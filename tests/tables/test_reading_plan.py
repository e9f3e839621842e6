"""Each column's role follows from the values, under any name. All the data are simulated."""

import json
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest

import betcast as bc
from betcast.tables.calls import plan_table

N = 120
RNG = np.random.default_rng(0)
DAYS = pd.date_range("2024-01-01", periods=N)
HOURS = pd.date_range("2024-01-01", periods=N, freq="h")
CHANCE = RNG.uniform(0.05, 0.95, N).round(2)
Y = (RNG.random(N) < CHANCE) * 1
EVENTS = pd.DataFrame({"t": DAYS, "y": Y, "p": (0.25 + CHANCE / 2).round(2), "q": CHANCE})
TRUTH = RNG.normal(20, 4, N).round(2)
AMOUNTS = pd.DataFrame(
    {"t": DAYS, "y": TRUTH, "p": TRUTH + RNG.normal(0, 3, N), "q": TRUTH + RNG.normal(0, 1, N)}
).round({"p": 2, "q": 2})
PAIR = {"outcome": "y", "benchmark": "p", "challenger": "q"}
POINTS = PAIR | {"kind": "point"}
LONG = {"model": "who", "value": "f"}


def roles(result):
    return {column.name: column.role for column in result.reading.columns}


def melted(table):
    others = [name for name in table if name not in {"p", "q"}]
    return table.melt(others, [name for name in "pq" if name in table], "who", "f")


def warned(table, **options):
    """The warnings about the reading, by their codes."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bc.ValidityWarning)
        reading = bc.compare_table(table, **options, explain=True)
    return {x.code: x for x in reading.diagnostics if x.severity == "warning"}


def e_value(table, **keywords):
    forecasts = {"benchmark": bc.Point(table.p), "challenger": bc.Point(table.q)}
    return pytest.approx(bc.compare(outcomes=table.y, **forecasts, **keywords).evidence.e_value)


def test_the_result_its_json_and_its_report_carry_the_plan():
    table = EVENTS.drop(columns="y").assign(w=2, remark="none", site="a")
    observed = EVENTS[["t", "y"]].assign(source="gauge")
    found = bc.compare_table(table, **PAIR, observed=observed, time="t", weight="w", where="site=a")
    columns = json.loads(json.dumps(found.to_dict()))["reading"]["columns"]
    assert [(x["table"][0], x["name"], x["role"]) for x in columns] == [
        *[("f", "t", "time"), ("f", "p", "forecast"), ("f", "q", "forecast"), ("f", "w", "weight")],
        *[("f", "remark", "unused"), ("f", "site", "filter")],
        *[("o", "t", "key"), ("o", "y", "outcome"), ("o", "source", "unused")],
    ]
    assert columns[0]["why"] == "stated by time"
    assert "How the table was read" in found.to_html()


def test_groups_carry_one_plan():
    found = bc.compare_table(EVENTS.assign(g=[1, 2] * 60), **PAIR, time="t", by="g")
    assert (roles(found)["g"], found.reading.step) == ("group", "2 days")
    assert found.to_dict()["reading"]["lag"] == 1
    assert found.to_html().count("How the table was read") == 1


def test_explaining_runs_no_analysis(monkeypatch):
    monkeypatch.setattr("betcast.tables.calls._run", None)
    readings = [
        bc.compare_table(EVENTS, **PAIR, time="t", lag=3, explain=True),
        bc.rank_table(EVENTS, outcome="y", time="t", lag=3, explain=True),
        bc.calibration_table(EVENTS, outcome="y", forecast="q", time="t", lag=3, explain=True),
    ]
    for reading in readings:
        assert (reading.kind, reading.lag, reading.step) == ("binary", 3, "1 day")
        assert "stated by --time" in reading.as_text("command")
        assert reading.to_frame().role.tolist()[:2] == ["time", "outcome"]
        assert reading.to_dict()["warnings"] == []


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"date": DAYS, "timestamp": DAYS + pd.Timedelta("5D")}, "time='date' or time='timestamp'"),
        ({"fecha": DAYS, "emitido": DAYS - pd.Timedelta("5D")}, "time='fecha' or time='emitido'"),
        ({"date": DAYS, "observation": 1 - Y}, "outcome='observation' or outcome='observed'"),
        ({"horizon": 2}, "needs time="),
    ],
)
def test_two_readings_are_refused_with_the_option_for_each(changes, message):
    table = melted(EVENTS.drop(columns="t").assign(**changes))
    table = table.rename(columns={"who": "model", "f": "predicted", "y": "observed"})
    with pytest.raises(ValueError, match=message):
        bc.compare_table(table, benchmark="p", challenger="q")


def test_names_are_confirmed_by_values():
    table = melted(EVENTS.rename(columns={"t": "Spieltag"}).assign(origin=["LHR", "CDG"] * 60))
    found = bc.compare_table(table, **PAIR, **LONG, lag=1)
    assert (roles(found)["Spieltag"], roles(found)["origin"]) == ("time", "unused")


def test_a_number_that_is_also_a_heading():
    def brier(heading, text):
        table = EVENTS.rename(columns={"p": heading})
        found = bc.compare_table(table, **PAIR | {"benchmark": text}, time="t")
        return found.mean_score["benchmark"], [x.code for x in found.diagnostics]

    assert brier("0.5", "0.5") == (
        pytest.approx(((EVENTS.p - Y) ** 2).mean()),
        ["column-not-constant"],
    )
    assert brier("0.5", "+0.5") == brier("0.50", "+0.5") == (0.25, [])
    with pytest.raises(ValueError, match=r"'0\.50' for the column, or '\+0\.5' for the constant"):
        brier("0.50", "0.5")


def test_a_constant_is_read_as_a_cell_is():
    options = POINTS | {"benchmark": "1,000", "time": "t"}
    with pytest.raises(ValueError, match="decimal or a thousands mark"):
        bc.compare_table(AMOUNTS, **options)
    found = bc.compare_table(AMOUNTS, **options, decimal="point")
    assert found.mean_score["benchmark"] == pytest.approx(1000 - TRUTH.mean())


def panel(**labels):
    """Four series at far different levels, in 30 days."""
    levels = np.tile([0, 100, 200, 300], 30)
    table = AMOUNTS.assign(t=DAYS[:30].repeat(4), y=TRUTH + levels, q=AMOUNTS.q + levels)
    return table.drop(columns="p").assign(**{name: x * 30 for name, x in labels.items()})


CLIMATOLOGY = POINTS | {"benchmark": "climatology", "time": "t"}


@pytest.mark.parametrize(
    "labels",
    [
        {"station": list("abcd")},
        {"Messstelle": [7, 3, 11, 5], "Name": list("wxyz"), "Land": list("AABB")},
        {"lat": [50.5, 50.5, 51.5, 51.5], "lon": [7.25, 8.25] * 2},
    ],
)
def test_each_series_has_its_own_climatology(labels):
    table = panel(**labels).assign(row=range(N), flag=RNG.integers(2, size=N))
    errors = [
        abs(y[day] - np.median(y[:day])) for y in TRUTH.reshape(30, 4).T for day in range(1, 30)
    ]
    alone = bc.compare_table(panel(site=list("abcd")), **CLIMATOLOGY, by="site")
    wanted = np.mean([group.mean_score["benchmark"] for group in alone])
    assert wanted == pytest.approx(np.mean(errors), rel=0.1)
    for rows, more in ((table, {}), (table[::-1], {}), (melted(table), LONG | {"lag": 1})):
        found = bc.compare_table(rows, **CLIMATOLOGY, **more)
        assert found.mean_score["benchmark"] == pytest.approx(wanted)
        assert roles(found)["flag"] == "unused"


def test_series_that_the_structure_does_not_settle():
    table = panel(site=list("abcd"))
    slots = table.assign(slot=RNG.permuted(np.tile(list("klmn"), (30, 1)), axis=1).ravel())
    with pytest.raises(ValueError, match=r"target=\['site'\] or target=\['slot'\]"):
        bc.compare_table(slots, **CLIMATOLOGY)
    assert bc.compare_table(slots, **CLIMATOLOGY, target="site").mean_score["benchmark"] < 5
    assert "target=['site']" in warned(table.assign(t=DAYS), **CLIMATOLOGY)["series-pooled"]


@pytest.mark.parametrize("days", [DAYS, DAYS[:40].repeat(3)], ids=["one a day", "three a day"])
@pytest.mark.parametrize(
    "labels",
    [{"match_id": range(N)}, {"partido": [f"m{k}" for k in range(N)], "local": np.arange(N) % 20}],
)
def test_what_identifies_rows_is_no_series(days, labels):
    options = PAIR | {"benchmark": "climatology", "time": "t", "lag": 1}
    plain = EVENTS.drop(columns="p").assign(t=days)
    wanted = bc.compare_table(plain, **options).mean_score
    table = plain.assign(**labels)
    assert bc.compare_table(table, **options).mean_score == pytest.approx(wanted)
    assert bc.compare_table(melted(table), **options, **LONG).mean_score == pytest.approx(wanted)


def test_a_hubs_means_get_the_squared_error():
    table = melted(AMOUNTS).set_axis(["date", "oracle_value", "model_id", "value"], axis=1)
    table = table.assign(output_type="mean", output_type_id=None)
    options = {"benchmark": "p", "challenger": "q", "lag": 1}
    found = bc.compare_table(table, **options)
    assert found.mean_score["challenger"] == pytest.approx(((AMOUNTS.q - TRUTH) ** 2).mean())
    assert found.reading.score == "squared"
    assert bc.rank_table(table, lag=1, outcome_range=(-9, 99)).mean_score["q"] == pytest.approx(
        found.mean_score["challenger"]
    )
    stated = bc.compare_table(table, **options, score="absolute")
    assert stated.mean_score["challenger"] == pytest.approx(abs(AMOUNTS.q - TRUTH).mean())


@pytest.mark.parametrize("written", [int, bool, float])
def test_a_forecaster_who_says_only_0_or_1_is_ranked_and_a_flag_is_not(written):
    calls = np.where(np.arange(N) % 30 == 0, 1 - Y, Y).astype(written)
    table = EVENTS.assign(mutig=calls, neutral=np.arange(N) % 2, won=Y)
    found = bc.rank_table(table, outcome="y", time="t")
    assert list(found.mean_score) == ["p", "q", "mutig"]
    assert found.mean_score["mutig"] == pytest.approx(1 / 30)


def quantiles(name):
    return AMOUNTS[name].to_numpy()[:, None] + [-4, 0, 4]


def scores_of_arrays(levels=(0.1, 0.5, 0.9)):
    forecasts = {name: bc.Quantiles(quantiles(name), levels) for name in "pq"}
    return pytest.approx(
        dict(bc.model_confidence_set(outcomes=TRUTH, forecasts=forecasts).mean_score)
    )


@pytest.mark.parametrize(
    ("suffixes", "outer"),
    [
        (["-lo-80", "", "-hi-80"], 0.1),
        (["-lo-80.0", "-median", "-hi-80.0"], 0.1),
        (["_ql0.1", "_ql0.5", "_ql0.9"], 0.1),
        (["-ql0.1", "-ql0.5", "-ql0.9"], 0.1),
        (["-q-10", "-q-50", "-q-90"], 0.1),
        (["-q-2", "-q-50", "-q-97"], 0.025),
    ],
)
def test_nixtlas_spellings(suffixes, outer):
    table = pd.DataFrame({"unique_id": "s", "ds": DAYS, "cutoff": DAYS.shift(-1), "y": TRUTH})
    for name in "pq":
        table[[name, f"{name}-scale"]] = 0.0  # a mean and a parameter, which are not the median
        table[[name + suffix for suffix in suffixes]] = quantiles(name)
    wanted = scores_of_arrays([outer, 0.5, 1 - outer])
    assert bc.rank_table(table).mean_score == wanted
    pair = bc.compare_table(table, benchmark="p", challenger="q").mean_score
    assert dict(zip("pq", pair.values(), strict=True)) == wanted


def test_sktimes_frames():
    index, levels = DAYS.to_period("D"), pd.MultiIndex.from_product([["sales"], [0.1, 0.5, 0.9]])
    frames = {name: pd.DataFrame(quantiles(name), index, levels) for name in "pq"}
    options = {"observed": pd.DataFrame({"sales": TRUTH}, index), "outcome": "sales", "lag": 1}
    assert bc.rank_table(frames, **options).mean_score == scores_of_arrays()
    together = pd.concat(frames, axis=1)
    together["y", "", ""] = TRUTH
    found = bc.compare_table(together, **PAIR).mean_score
    assert dict(zip("pq", found.values(), strict=True)) == scores_of_arrays()
    ends = pd.MultiIndex.from_product([["sales"], [0.8], ["lower", "upper"]])
    intervals = {name: pd.DataFrame(quantiles(name)[:, ::2], index, ends) for name in "pq"}
    assert bc.rank_table(intervals, **options).reading.levels == (0.1, 0.9)


def test_autogluons_frames():
    index = pd.MultiIndex.from_product([["A", "B"], DAYS[:60]], names=["item_id", "timestamp"])
    frames = {
        name: pd.DataFrame(quantiles(name), index, ["0.1", "0.5", "0.9"]).assign(mean=TRUTH + k)
        for k, name in enumerate("pq")
    }
    options = {"observed": pd.DataFrame({"target": TRUTH}, index), "outcome": "target"}
    assert bc.rank_table(frames, **options, lag=1).mean_score == scores_of_arrays()
    assert "lag-assumed" in warned(frames, **options, benchmark="p", challenger="q")
    for forecast in ("quantiles", ["0.1", "0.5", "0.9"]):
        reading = bc.calibration_table(
            frames["q"], **options, forecast=forecast, lag=1, explain=True
        )
        assert (reading.kind, reading.levels) == ("quantile", (0.1, 0.5, 0.9))


def test_one_file_for_each_model(tmp_path):
    for name in "pq":
        table = AMOUNTS[["t", "y"]].assign(leadtime=0, fcst=AMOUNTS[name])
        table.to_csv(tmp_path / f"{name}.txt", sep=" ", index=False)
    paths = sorted(tmp_path.iterdir())
    found = bc.compare_table(paths, **POINTS, time="t", value="fcst")
    assert found.evidence.e_value == e_value(AMOUNTS)
    with pytest.raises(ValueError, match="one model each need value="):
        bc.compare_table(paths, **POINTS, time="t")


@pytest.mark.parametrize("more", [{}, {"case": RNG.permutation(N)}])
def test_a_long_table_without_times_counts_its_rows_in_order(more):
    found = bc.compare_table(melted(AMOUNTS.drop(columns="t").assign(**more)), **POINTS, **LONG)
    assert found.evidence.e_value == e_value(AMOUNTS)
    assert "In the order of the file" in str(found)


LEADS = np.arange(N) % 24
RUNS = AMOUNTS.assign(t=HOURS.normalize())


@pytest.mark.parametrize(
    ("name", "leads", "more"),
    [
        ("leadtime", LEADS, {}),
        ("lead_hours", LEADS, {}),
        ("lead", pd.to_timedelta(LEADS, "h"), {}),
        ("Vorlauf", LEADS, {"issued": "t"}),
    ],
)
def test_the_leads_of_one_origin_are_issued_together(name, leads, more):
    table = RUNS.assign(**{name: leads})
    wanted = e_value(AMOUNTS, issued=np.arange(N) - LEADS - 1, resolved=np.arange(N))
    for rows, layout in ((table, {}), (melted(table), LONG)):
        found = bc.compare_table(rows, **POINTS, **layout, time=["t", name], **more)
        assert found.evidence.e_value == wanted
        assert (roles(found)["t"], roles(found)[name]) == ("origin", "lead")


def overlapping(name):
    """Forty origins, each of which forecasts the next three days."""
    origins, leads = np.divmod(np.arange(N), 3)
    due = origins + leads + 1
    table = AMOUNTS.iloc[due].assign(t=DAYS[origins], **{name: leads + 1})
    return table.assign(p=table.p + RNG.normal(size=N)), due


def test_the_outcomes_show_the_unit_of_a_lead():
    table, _ = overlapping("plazo")
    reading = bc.compare_table(table, **POINTS, time=["t", "plazo"], explain=True)
    assert reading.timing == "Sorted by t + plazo; lags 2 to 4 from t, in steps of 1 day."


@pytest.mark.parametrize("name", ["horizon", "prediction_timedelta"])
def test_a_long_tables_time_that_may_be_the_origin(name):
    table, due = overlapping(name)
    if name != "horizon":
        table[name] = pd.to_timedelta(table[name], "D")
    with pytest.raises(ValueError, match=rf"pass time=\['t', '{name}'\]"):
        bc.compare_table(melted(table), **POINTS, **LONG, time="t")
    summed = bc.compare_table(melted(table), **POINTS, **LONG, time=["t", name])
    given = bc.compare_table(melted(table.assign(t=DAYS[due])), **POINTS, **LONG, time="t")
    assert summed.evidence.e_value == pytest.approx(given.evidence.e_value)


def test_dates_among_time_stamps_settle_at_their_end():
    came = [f"{day:%F} 06:00" if k % 2 else f"{day:%F}" for k, day in enumerate(DAYS)]
    issued = DAYS - pd.Timedelta("15h")
    found = bc.compare_table(AMOUNTS.assign(t=came, s=issued), **POINTS, time="t", issued="s")
    resolved = [pd.Timestamp(x) if ":" in x else pd.Timestamp(x).date() for x in came]
    assert found.evidence.e_value == e_value(AMOUNTS, issued=issued, resolved=resolved)


def test_an_hour_or_a_lead_and_a_lead_of_unknown_unit():
    table = RUNS.assign(Stunde=LEADS, hour=LEADS)
    assert "issued='t'" in warned(table, **POINTS, time=["t", "Stunde"])["hour-or-lead"]
    for name in ("Stunde", "hour"):
        found = bc.compare_table(table, **POINTS, time=["t", name], lag=1)
        assert found.evidence.e_value == e_value(AMOUNTS)
    options = POINTS | {"time": ["t", "lead"]}
    assert "lead-unit-assumed" in warned(AMOUNTS.assign(lead=3), **options)
    assert bc.compare_table(AMOUNTS.assign(lead=3), **options, step="day").account.lag == 4


@pytest.mark.parametrize("horizon", [pd.Timedelta("24h"), "24h", "1 days 00:00:00"])
@pytest.mark.parametrize("name", ["horizon", "lead_time"])
def test_a_horizon_of_24_hours_on_hourly_rows(horizon, name):
    table = AMOUNTS.assign(t=HOURS, **{name: horizon})
    for rows, layout in ((table, {}), (melted(table), LONG)):
        found = bc.compare_table(rows, **POINTS, **layout, time="t")
        assert (found.account.lag, found.evidence.e_value) == (25, e_value(AMOUNTS, lag=25))


@pytest.mark.parametrize("name", ["game_date", "Spieltag", "日付"])
@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d.%m.%Y", "%Y%m%d", None])
def test_repeating_dates_are_a_warning_under_any_name(name, form):
    dates = DAYS[:20].repeat(6)
    table = EVENTS.drop(columns="t").assign(**{name: dates.strftime(form) if form else dates})
    assert f"time={name!r}" in warned(table, **PAIR)["unused-times-out-of-order"]
    assert not warned(table, **PAIR, time=name)
    assert not warned(table, **PAIR, lag=6)


@pytest.mark.parametrize(
    ("column", "words"),
    [
        (DAYS.shift(-10), "lag of up to 10"),
        (DAYS.shift(10), "lag of up to 10"),
        (DAYS[::5].repeat(5) - pd.Timedelta("1D"), "lag of up to 5"),
        (pd.Timedelta("3D"), "lag of up to 3"),
    ],
)
def test_an_unused_origin_or_lead_is_a_warning_under_any_name(column, words):
    table = AMOUNTS.assign(Stand=column)
    assert words in warned(table, **POINTS, time="t")["lag-assumed"]
    assert not warned(table, **POINTS, time="t", lag=10)


def test_an_unused_lead_shows_in_outcomes_that_repeat():
    table, due = overlapping("plazo")
    for rows in (table, table.assign(t=DAYS[due])):
        assert "'plazo', which counts like" in warned(rows, **POINTS, time="t")["lag-assumed"]


@pytest.mark.parametrize("lead", ["3 Tage", "72時間", "J+3"])
def test_a_lead_in_words_is_a_warning(lead):
    assert "reads like a lead" in warned(AMOUNTS.assign(x=lead), **POINTS, time="t")["lag-assumed"]
    assert not warned(AMOUNTS.assign(x="500 hPa", z="2m", version=3), **POINTS, time="t")


@pytest.mark.parametrize(
    "column", [{"issued": DAYS.shift(-5)}, {"lead_days": 5}, {"horizon": 5}, {"lead": "120h"}]
)
def test_a_stated_lag_that_the_table_belies(column):
    table = AMOUNTS.assign(**column)
    assert "pass lag=5" in warned(table, **POINTS, time="t", lag=2)["lag-belied"]
    assert not warned(table, **POINTS, time="t", lag=5)
    renamed = bc.compare_table(AMOUNTS.assign(Stand=DAYS.shift(-5)), **POINTS, time="t", lag=2)
    assert "lag-in-doubt" in [x.code for x in renamed.diagnostics]


def test_late_dates_in_the_table_of_outcomes():
    observed = AMOUNTS[["t", "y"]].assign(gemeldet=DAYS.shift(14))
    options = POINTS | {"time": "t", "observed": observed}
    assert "lag of up to 14" in warned(AMOUNTS.drop(columns="y"), **options)["lag-assumed"]
    assert not warned(AMOUNTS.drop(columns="y"), **options, delay=14)


def test_a_constant_second_column_of_the_time_may_be_a_lead():
    table, options = AMOUNTS.assign(Tage=3), POINTS | {"time": ["t", "Tage"]}
    assert "hour-or-lead" in warned(table, **options)
    assert "lead-unit-assumed" in warned(table, **options, issued="t")
    assert bc.compare_table(table, **options, issued="t", step="day").account.lag == 4


@pytest.mark.parametrize("ids", [[10513, 10517, 10838, 10900], [1, 2, 3, 4]])
def test_pooling_sparse_series_with_numeric_ids_is_a_warning(ids):
    table = panel(st=ids).sample(frac=0.4, random_state=1)
    assert "target=['st']" in warned(table, **CLIMATOLOGY)["series-pooled"]


def test_a_ranking_takes_no_rounded_outcomes_and_lists_nixtlas_models():
    table = AMOUNTS.assign(gerundet=TRUTH.round(), cut=np.floor(TRUTH), r=AMOUNTS.q.round())
    found = bc.rank_table(table, outcome="y", time="t", kind="point")
    assert list(found.mean_score) == ["p", "q", "r"]
    table = AMOUNTS.rename(columns={"t": "ds"}).assign(
        unique_id="s", fold=np.arange(N) // 10, Zero=0
    )
    reading = bc.rank_table(table, lag=1, explain=True)
    assert reading.notes[0].startswith("Took ['p', 'q', 'Zero'] as the forecasts, and not ['fold']")


def test_a_count_is_a_lead_only_if_the_errors_grow_with_it():
    table = AMOUNTS.assign(k=np.arange(N) % 5 + 1)
    assert not warned(table, **POINTS, time="t")
    table = table.assign(q=TRUTH + table.k * (table.q - TRUTH))
    assert "counts like a lead" in warned(table, **POINTS, time="t")["lag-assumed"]


def test_seasons_fiscal_years_and_other_zones_are_quiet():
    days = pd.date_range("2005-08-01", periods=N, freq="11D")
    years = (days - pd.DateOffset(months=7)).year
    fiscal = days.to_period(pd.offsets.YearEnd(month=3))
    table = EVENTS.assign(
        t=days,
        season=[f"{year}-{(year + 1) % 100:02}" for year in years],
        opens=fiscal.start_time,
        closes=fiscal.end_time.normalize(),
    )
    assert not warned(table, **PAIR, time="t")
    weeks = DAYS.to_period("W-FRI")
    table = EVENTS.assign(first=weeks.start_time, last=weeks.end_time.normalize())
    assert not warned(table, **PAIR, time="t")
    utc = pd.date_range("2024-03-08", periods=N, freq="h", tz="UTC")
    local = utc.tz_convert("America/New_York")
    table = EVENTS.assign(t=utc.tz_localize(None), zoned=local, clock=local.tz_localize(None))
    assert not warned(table, **PAIR, time="t")


def test_harmless_columns_are_quiet():
    table = EVENTS.assign(
        yesterday=DAYS.shift(-1),
        born=pd.Timestamp("1980") + pd.to_timedelta(RNG.integers(9000, size=N), "D"),
        exported=pd.Timestamp("2025-03-01"),
        month=DAYS.strftime("%Y-%m"),
        week=DAYS.to_period("W").start_time,
        weekday=DAYS.day_of_week,
        day=DAYS.day,
        season="2023-2024",
        score=[f"{a}-{b}" for a, b in RNG.integers(4, size=(N, 2))],
        goals=RNG.integers(5, size=N),
        crowd=RNG.uniform(30_000, 60_000, N),
        length=pd.to_timedelta(RNG.integers(5000, 7000, N), "s"),
    )
    assert not warned(table, **PAIR, time="t")
    assert not warned(table, **PAIR)
    assert not warned(panel(station=[1, 2, 3, 4]), **CLIMATOLOGY)


def test_overlooked_times_are_found_at_the_end_of_a_large_table():
    hours = pd.date_range("2000", periods=500 * N, freq="h")
    leads = pd.to_timedelta(np.where(np.arange(len(hours)) < 400 * N, 1, 6), "h")
    table = pd.concat([AMOUNTS] * 500).assign(t=hours, Lauf=hours - leads)
    assert "lag of up to 6" in warned(table, **POINTS, time="t")["lag-assumed"]


def test_a_few_copies_among_many_rows_are_not_mentioned():
    table = pd.concat([EVENTS] * 200).assign(t=np.arange(200 * N))
    assert not warned(pd.concat([table, table[:2]]), **PAIR, time="t")
    assert "duplicate-rows" in warned(pd.concat([table, table[:500]]), **PAIR, time="t")
    assert "duplicate-rows" in warned(pd.concat([table, *[table[:1]] * 50]), **PAIR, time="t")


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.from_pandas])
def test_typed_midnights_are_read_as_arrays_are(frame):
    issued = DAYS.shift(-1) + pd.to_timedelta(9 * (np.arange(N) > 100), "h")
    found = bc.compare_table(frame(AMOUNTS.assign(s=issued)), **POINTS, time="t", issued="s")
    assert found.evidence.e_value == e_value(AMOUNTS, issued=issued, resolved=DAYS)


def test_a_deadline_that_is_a_date_goes_by_the_dates_of_mixed_horizons():
    table, due = overlapping("horizon")
    table = melted(table.assign(origin_date=table.t, t=DAYS[due]))
    options = POINTS | LONG | {"time": "t", "deadline": "2024-06-01"}
    wanted = bc.compare_table(table, **options, as_of="2024-05-01").evidence.e_value
    assert bc.compare_table(table, **options).evidence.e_value == pytest.approx(wanted)


def test_a_calibration_keeps_the_columns_name():
    found = bc.calibration_table(EVENTS, outcome="y", forecast="q", name=None)
    assert found.to_dict()["forecast"] == "q"


def test_a_plan_cites_the_tables_rows(tmp_path):
    table = EVENTS.assign(s=DAYS.shift(-1, "h").where(EVENTS.index != 7, DAYS.shift(3)))
    table.to_csv(path := tmp_path / "t.csv")
    settings = dict.fromkeys(["truth", "score", "outcome_range", "transform"])
    with pytest.raises(ValueError, match="row 9"):
        plan_table(path, **PAIR, **settings, time="t", issued="s")
