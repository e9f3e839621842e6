"""Ordinary tables that once gave a wrong answer, and slips that deserve a warning."""

import re

import numpy as np
import pandas as pd
import pytest

import betcast as bc
from betcast.cli import main

DAYS = pd.date_range("2024-01-01", periods=60)
RNG = np.random.default_rng(0)
CHANCE = RNG.uniform(0.05, 0.95, 60).round(2)
Y = (RNG.random(60) < CHANCE) * 1
CLEAN = pd.DataFrame({"t": DAYS, "y": Y, "p": (0.25 + CHANCE / 2).round(2), "q": CHANCE})
TWO_GAUGES = DAYS[:30].repeat(2) + pd.to_timedelta([6, 7] * 30, "h")
RECENT = pd.date_range(end=pd.Timestamp.today().normalize(), periods=60)
FILLED_IN_EARLY = CLEAN.assign(t=RECENT, came=RECENT + pd.Timedelta(days=30))


def csv(**changes):
    return CLEAN.assign(**changes).to_csv(index=False)


def e_value(y=Y, p=CLEAN.p, q=CHANCE, **keywords):
    return pytest.approx(
        bc.compare(outcomes=y, benchmark=p, challenger=q, **keywords).evidence.e_value
    )


MILLIMETRES = np.float32(np.where(Y, 0.7, 0.2))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (csv(y=np.where(Y, "Rain", "None")), "--yes Rain --no None"),
        (csv(y=np.where(Y, "x", "")), "--yes x --no ''"),
        (CLEAN.assign(y=MILLIMETRES).to_parquet(), "--above 0.2"),
        (csv(y=MILLIMETRES.astype(float)), "--above 0.2"),
        (csv(y=MILLIMETRES.astype(float)), "--at-least 0.7"),
        (csv(y=1 - Y), "--below 1"),
        (csv(y=1 - Y), "--at-most 0"),
        (csv() + "Mean,0.5,0.5,0.5\n", "--where t!=Mean"),
    ],
    ids=range(8),
)
def test_the_clean_tables_result(content, options, command):
    assert command(content, f"--time t {options}")["e_value"] == e_value()


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (csv(y=np.where(Y, "Rain", "None")), "--yes Rain", "missing value or a label"),
        (csv() + "Average,2,0.5,0.5\n", "--above 0", "row 62, column 't': 'Average' marks a row"),
        (csv(p=1 / CLEAN.p), "", "decimal odds(?!.*--percent)"),
        (csv(p=CLEAN.p * 1.6), "", "mend the rest(?!.*--percent)"),
        (csv(y=list("HDA") * 20), "--yes H --no A", "--no D .* three classes .* valid only"),
        (csv(t=DAYS.strftime("%y/%m/%d")), "--time t", "--date-order ymd"),
        (csv(t=DAYS.strftime("%b %d")), "--time t", "without its year"),
        (csv(), "--above 0 --below 1", "choose one"),
        (csv(), "--where t=never", "no row has 'never'"),
        (csv(w=[1, -1] * 30), "--weight w", "row 3, column 'w'"),
    ],
    ids=range(10),
)
def test_a_message_names_the_cause(content, options, message, command):
    with pytest.raises(SystemExit, match=message):
        command(content, options)


def test_a_code_drops_only_what_it_was_meant_for(command):
    ties = "y,p,q\n1,0.5,0.7\n0.5,0.6,0.4\n0,0.4,0.50\n"
    found = command(ties, "--missing 0.5")
    assert found["n"] == 2
    assert any("Voided 1 row" in note for note in found["notes"])
    assert command(ties, "--missing y=0.5 --missing p=0.5")["n"] == 1
    assert command(ties, "--yes 1 --no 0 --no 0.5")["n"] == 3
    assert command("y,p,q\n0,2,3\n1,0,3\n0,2,4\n", "--odds --missing 0")["n"] == 2


def test_rounding_past_one(command):
    found = command("y,p,q\n1,0.6,1.0000000000000002\n0,0.4,-1e-17\n")
    assert found["mean_score"]["challenger"] == 0
    assert "by rounding" in found["notes"][0]


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (CLEAN.assign(y=1 - Y), {"time": "t"}, "opposite event"),
        (CLEAN.assign(p=0.7 - 0.4 * Y), {"time": "t"}, "of 'p' fit the opposite event"),
        (CLEAN.assign(q=Y), {}, "of 'q' equal the outcomes"),
        (CLEAN.assign(y=CHANCE), {"kind": "point"}, "of 'q' equal the outcomes"),
        (pd.concat([CLEAN] * 3), {"time": "t"}, "120 rows of 180 repeat"),
        (CLEAN.assign(p=np.nextafter(CHANCE, 1)), {}, "rounding alone"),
        (CLEAN.assign(p=(CLEAN.p - Y) ** 2, q=(CHANCE - Y) ** 2), {}, "Brier scores"),
        (CLEAN.assign(lead_time=3), {"time": "t"}, "lag is taken to be 1"),
        (CLEAN.assign(labelled_at=DAYS), {"time": "t"}, "lag is taken to be 1"),
        (CLEAN.assign(t=TWO_GAUGES), {"time": "t", "lag": 5}, "meant in days.*step="),
        (FILLED_IN_EARLY, {"issued": "t", "time": "came", "wait": "90d"}, "dated in the future"),
        (CLEAN, {"where": "y=1"}, "goes by the outcome"),
        (CLEAN, {"by": "y"}, "goes by the outcome"),
        (CLEAN[::-1].rename(columns={"t": "date"}), {}, "pass time='date'"),
        (CLEAN.rename(columns={"t": "forecast_date"}), {"time": "forecast_date"}, "event="),
        (CLEAN.assign(y=np.where(Y, 1, np.nan)), {}, "All the outcomes are alike"),
    ],
)
def test_a_slip_is_a_warning(table, options, words):
    with pytest.warns(bc.ValidityWarning) as caught:
        found = bc.compare_table(table, outcome="y", benchmark="p", challenger="q", **options)
    assert any(re.search(words, str(warning.message)) for warning in caught)
    assert caught[0].filename == __file__
    assert "Warning:" in str(found)


def test_rows_that_differ_in_an_unread_column_are_no_copies(command):
    table = pd.concat([CLEAN.assign(site=site) for site in "ab"])
    assert not command(table.to_csv(index=False), "--time t")["notes"]


def test_rows_for_events_to_come_are_no_copies(command):
    found = command(csv() + "2024-06-01,,,\n" * 3, "--time t")
    assert (found["n"], found["warnings"]) == (60, [])


def test_a_forecaster_who_skips_rows_is_named_and_one_who_joins_late_is_not(command):
    rows = np.arange(60)
    (note,) = command(csv(q=np.where(rows % 3 == 1, np.nan, CHANCE)), "--time t")["notes"]
    assert note.startswith("'q' skips 20 rows")
    assert not command(csv(q=np.where(rows < 20, np.nan, CHANCE)), "--time t")["notes"]


def test_a_group_of_empty_cells_has_a_name():
    table = CLEAN.assign(site=["a", ""] * 30)
    found = bc.compare_table(table, outcome="y", benchmark="p", challenger="q", by="site")
    assert {group.label for group in found} == {"site=a", "site=(blank)"}


def test_rows_issued_after_as_of_are_not_said_to_be_waited_for():
    times = {"issued": np.arange(60), "resolved": np.arange(60) + 2, "as_of": 29.5}
    found = bc.compare(outcomes=Y, benchmark=0.5, challenger=CHANCE, **times, wait=4, independent=1)
    assert found.notes[0] == "Left out 30 rows issued after as_of."
    assert f"of {found.n} rows; {30 - found.n} more have yet" in found.notes[1]


def test_times_in_clusters_are_doubted_until_the_step_is_named(command):
    with pytest.warns(bc.ValidityWarning, match="steps of 1 hour, but most"):
        bc.compare(outcomes=Y, benchmark=0.5, challenger=CHANCE, steps=TWO_GAUGES, lag=5)
    assert not command(csv(t=TWO_GAUGES), "--time t --lag 5 --step 1h")["warnings"]
    assert not command(csv(t=TWO_GAUGES), "--time t")["warnings"]


@pytest.mark.parametrize("rows", [30, 60, 5000])
def test_a_deadline_is_a_number_of_rows_and_no_row_of_the_file(rows, command):
    assert f"deadline of {rows:,} rows" in command(csv(), f"--time t --deadline {rows}")["notes"][0]


def test_a_plan_cannot_make_a_climatology_of_no_outcomes(tmp_path, capsys):
    (path := tmp_path / "t.csv").write_text(csv())
    words = ["plan", str(path), "--benchmark", "climatology", "--challenger", "q"]
    assert main(words) == 1
    assert "pass --outcome" in capsys.readouterr().err
    assert main([*words, "--outcome", "y", "--replications", "2"]) == 0


def test_labels_may_be_listed_as_in_the_command():
    table = CLEAN.assign(y=np.where(Y, "H", "A"), r=1 - CLEAN.p, s=1 - CHANCE)
    found = bc.compare_table(table, outcome="y", labels="H,A", benchmark="p,r", challenger="q,s")
    assert found.account.labels == ("H", "A")


def test_a_repeated_option_is_noted(command):
    assert "--lag was given twice" in command(csv(), "--lag 1 --lag 2")["notes"][0]


def test_fallen_evidence_is_not_called_none():
    text = str(bc.compare(outcomes=[1] * 20 + [0] * 30, benchmark=0.5, challenger=0.8))
    assert "Yes: the challenger is better in some situations" in text
    assert "at its highest" in text
    assert "no evidence" not in text


def test_a_coarse_step_never_shortens_the_lag(command):
    hourly = csv(t=pd.date_range("2024-01-01", periods=60, freq="4h"))
    found = command(hourly, "--time t --step day")
    assert found["lag"] == 2
    assert found["e_value"] == e_value(steps=np.arange(60) // 6, lag=2)
    weekly = csv(
        t=pd.date_range("2024", periods=60, freq="W") + pd.to_timedelta(np.arange(60) % 3, "D")
    )
    assert command(weekly, "--time t --step week --lag 2")["lag"] == 2


@pytest.mark.parametrize(
    ("issued", "lag"),
    [
        (DAYS, 1),
        ((DAYS - pd.Timedelta("15h")).tz_localize("UTC"), 2),
        (DAYS - pd.Timedelta("15h"), 2),
    ],
    ids=["same day", "zone", "clock"],
)
def test_an_outcome_with_only_a_date_settles_at_its_end(issued, lag, command):
    found = command(csv(s=issued), "--time t --issued s")
    assert found["e_value"] == e_value(lag=lag)
    assert "end of their day" in found["notes"][0]


def test_a_month_is_not_known_on_its_first_day(command):
    months = pd.period_range("2019-01", periods=60, freq="M")
    content = csv(t=months, s=months.to_timestamp() - pd.Timedelta("10D"))
    assert command(content, "--time t --issued s")["e_value"] == e_value(lag=2)


def test_one_event_forecast_many_times(command):
    content = csv(y=1, p=0.5, q=0.7, race="north")
    assert command(content, "--time t")["e_value"] > 1000
    assert command(content, "--time t --event race")["e_value"] < 1 / 0.6 + 1e-9


def test_rank_takes_every_model_and_tells_of_gaps(command):
    content = csv(empty=np.nan, id=range(60), site="a", r=CLEAN.q.where(Y >= 0).shift())
    found = command(content, "--time t", verb="rank")
    assert (list(found["mean_score"]), found["not_compared"]) == (
        ["p", "q", "empty", "r"],
        ["empty"],
    )
    assert "empty" not in found["members"]
    assert "gaps" in found["notes"][-1]
    shifted = "y,a,b\n1,0.9,\n1,,0.5\n1,0.6,0.6\n"
    assert "gaps" in command(shifted, "--forecasts a b", verb="rank", text=True)


def test_constants_weights_and_climatology(command):
    assert command(csv(), "--benchmark 0.5")["e_value"] == e_value(p=0.5)
    assert command(csv(**{"0.5": CLEAN.p}), "--benchmark 0.5")["e_value"] == e_value()
    assert command(csv(climatology=CLEAN.p), "--benchmark climatology")["e_value"] == e_value()
    found = command(CLEAN[::-1].to_csv(), "--benchmark climatology --time t --lag 3")
    assert found["e_value"] == e_value(p="climatology", lag=3)
    weighted = command(csv(w=np.arange(60)), "--weight w")
    means = [np.average((x - Y) ** 2, weights=np.arange(60)) for x in (CLEAN.p, CHANCE)]
    assert weighted["skill_score"] == pytest.approx(1 - means[1] / means[0])
    assert weighted["left_out"]["no_weight"] == 1


@pytest.mark.parametrize(
    ("where", "count"),
    [
        (["t>=2024-02-01"], 29),
        (["t<=2024-01"], 31),
        (["k<10"], 10),
        (["k=3", "k=4.0"], 2),
        (["k>9", "site!=B"], 25),
    ],
)
def test_where(where, count):
    table = CLEAN.assign(k=range(60), site=list("AB") * 30)
    assert (
        bc.compare_table(table, outcome="y", benchmark="p", challenger="q", where=where).n == count
    )
