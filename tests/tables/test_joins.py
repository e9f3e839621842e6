"""A second table of outcomes overwrites nothing, and is joined on keys that the values confirm."""

import json

import numpy as np
import pandas as pd
import pytest

import betcast as bc
from betcast.cli import main

RNG = np.random.default_rng(0)
DAYS = pd.date_range("2024-01-01", periods=20).strftime("%Y-%m-%d")
#: Simulated outcomes at two sites, and two models' point forecasts of them.
TRUTH = pd.DataFrame(
    {"tag": DAYS.repeat(2), "ort": ["A", "B"] * 20, "y": RNG.normal(20, 5, 40).round(1)}
)
WIDE = TRUTH[["tag", "ort"]].assign(
    old=(TRUTH.y + RNG.normal(0, 3, 40)).round(2), new=(TRUTH.y + RNG.normal(0, 1, 40)).round(2)
)
LONG = WIDE.melt(["tag", "ort"], var_name="wer", value_name="wert")
ERRORS = pytest.approx([abs(WIDE[name] - TRUTH.y).mean() for name in ("old", "new")])
OPTIONS = {"benchmark": "old", "challenger": "new", "time": "tag", "lag": 1, "kind": "point"}
ROLES = {"model": "wer", "value": "wert"}
each_shape = pytest.mark.parametrize("table", [WIDE, LONG], ids=["wide", "long"])


def compare(table, observed, **options):
    roles = ROLES if "wer" in table else {}
    return bc.compare_table(table, observed=observed, **OPTIONS | roles | options)


def means(result):
    return [result.mean_score["benchmark"], result.mean_score["challenger"]]


@pytest.mark.parametrize(
    ("ours", "theirs"), [("value", "value"), ("Value", "VALUE "), ("y", "y"), ("値", "値")]
)
def test_forecasts_and_outcomes_of_one_name_stay_apart(ours, theirs):
    observed = TRUTH.rename(columns={"y": theirs})
    for options in [{"outcome": ours}] + [{}] * ours.isascii():
        long = compare(LONG.rename(columns={"wert": ours}), observed, value=ours, **options)
        wide = compare(WIDE.rename(columns={"new": ours}), observed, challenger=ours, **options)
        assert (means(long), means(wide)) == (ERRORS, ERRORS)


@pytest.mark.parametrize("role", ["wer", "tag", "ort"])
def test_the_outcomes_may_have_the_name_of_any_other_column(role):
    observed = TRUTH.set_axis(["d", "s", role], axis=1)
    assert means(compare(LONG, observed, outcome=role, on=["tag=d", "ort=s"])) == ERRORS


def test_a_weight_of_the_outcomes_name_is_kept():
    result = compare(WIDE.assign(y=[1, 0] * 20), TRUTH, weight="y")
    assert means(result)[0] == pytest.approx(abs(WIDE.old - TRUTH.y)[::2].mean())


@pytest.mark.parametrize("options", [{}, {"outcome": "y"}])
def test_a_ranking_keeps_a_model_of_the_outcomes_name_but_not_a_copy_of_them(options):
    options = options | {"observed": TRUTH, "time": "tag", "lag": 1, "kind": "point"}
    ranked = bc.rank_table(WIDE.rename(columns={"new": "y"}), **options)
    assert [ranked.mean_score[name] for name in ("old", "y")] == ERRORS
    ranked = bc.rank_table(WIDE.assign(y=TRUTH.y.where(TRUTH.index > 3)), **options)
    assert set(ranked.mean_score) == {"old", "new"}


@each_shape
@pytest.mark.parametrize("agreeing", [0, 5, 39])
def test_a_measurement_that_both_tables_have_is_no_key(table, agreeing):
    rate = np.arange(40) + 0.25
    ours = np.resize(np.where(np.arange(40) < agreeing, rate, rate + 0.5), len(table))
    result = compare(table.assign(rate=ours), TRUTH.assign(rate=rate))
    assert (result.n, means(result)) == (40, ERRORS)


@pytest.mark.parametrize(("ours", "theirs"), [(LONG.wer, "survey"), (range(80), range(40))])
def test_a_column_that_differs_between_the_models_is_no_key(ours, theirs):
    result = compare(LONG.assign(quelle=ours), TRUTH.assign(quelle=theirs))
    assert (result.n, means(result)) == (40, ERRORS)


def test_a_remark_that_differs_between_the_levels_of_a_forecast_is_no_key():
    table = pd.concat(LONG.assign(q=level) for level in (0.25, 0.5, 0.75))
    table["note"] = np.random.default_rng(1).choice(["ok", "late"], len(table))
    result = compare(table, TRUTH.assign(note="ok"), kind="quantile", part="q")
    assert (result.n, means(result)) == (40, ERRORS)


def test_outcomes_are_not_joined_on_the_start_of_a_lead():
    with pytest.raises(ValueError, match="'tag' is when they were made"):
        compare(WIDE.assign(lead_days=1), TRUTH, time=["tag", "lead_days"], lag=None)


def test_row_numbers_do_not_stand_in_for_dates_of_another_name():
    observed = TRUTH.rename(columns={"tag": "jour"}).assign(nr=range(2, 42))
    with pytest.raises(ValueError, match=r"only count the rows.*on=\['tag=jour', 'ort'\]"):
        compare(WIDE.assign(nr=range(40)), observed)
    assert means(compare(WIDE.assign(nr=range(2, 42)), observed)) == ERRORS


def test_a_column_of_places_is_not_taken_for_the_time_by_its_name():
    with pytest.raises(ValueError, match="on="):
        compare(WIDE, TRUTH.set_axis(["jour", "date", "y"], axis=1))


def test_models_that_may_forecast_different_series_are_pointed_out():
    table = LONG.assign(ziel=LONG.wer.map({"old": "cases", "new": "deaths"}))
    with pytest.warns(bc.ValidityWarning, match=r"other reading is on=\['tag', 'ort', 'ziel'\]"):
        compare(table, TRUTH.assign(ziel="cases"))


@each_shape
def test_coordinates_are_keys(table):
    places = {"A": 47.25, "B": 46.5}
    table, observed = (x.assign(ort=x.ort.map(places)) for x in (table, TRUTH))
    assert means(compare(table, observed)) == ERRORS
    assert compare(table, observed[::2]).n == 20


@each_shape
def test_a_label_about_which_the_tables_disagree_is_refused(table):
    table = table.assign(name=table.ort.map({"A": "Aarau", "B": "Basel"}))
    observed = TRUTH.assign(name=TRUTH.ort.map({"A": "Aarau", "B": "Bâle"}))
    with pytest.raises(ValueError, match=r"on=\['tag', 'ort'\].*on=\['tag', 'ort', 'name'\]"):
        compare(table, observed)
    assert compare(table, observed, on=["tag", "ort", "name"]).n == 20
    assert means(compare(table, observed, on=["tag", "ort"])) == ERRORS


@each_shape
def test_on_names_the_keys(table):
    observed = TRUTH.assign(tag=pd.to_datetime(TRUTH.tag).dt.strftime("%d.%m.%Y"))
    observed = observed.set_axis(["jour", "lieu", "y"], axis=1)
    with pytest.raises(ValueError, match=r"share no key.*on="):
        compare(table, observed)
    assert means(compare(table, observed, on={"tag": "jour", "ort": "lieu"})) == ERRORS
    for on, message in [("tag", "columns of the outcomes"), ("old=y", "on names")]:
        with pytest.raises(ValueError, match=message):
            compare(table, observed, on=on)


@each_shape
@pytest.mark.parametrize("places", [{"A": "A", "B": "B"}, {"A": 101, "B": 102}])
def test_an_outcome_that_several_series_share_is_pointed_out(table, places):
    with pytest.warns(bc.ValidityWarning, match=r"no column 'ort'.*on="):
        compare(table.assign(ort=table.ort.map(places)), TRUTH[::2].drop(columns="ort"))


@each_shape
def test_an_outcome_that_several_days_share_is_pointed_out(table):
    with pytest.warns(bc.ValidityWarning, match="no column 'tag'"):
        compare(table, TRUTH[:2].drop(columns="tag"))


@each_shape
def test_forecasts_that_were_made_at_different_times_may_share_an_outcome(table):
    table = pd.concat(table.assign(k=lead) for lead in (1, 2))
    made = table.assign(erstellt=pd.to_datetime(table.tag) - pd.to_timedelta(table.k, "D"))
    assert means(compare(made, TRUTH, lag=3)) == ERRORS
    assert means(compare(table, TRUTH, lag=3, on=["tag", "ort"])) == ERRORS


def test_dates_that_could_match_either_of_two_columns_are_pointed_out():
    table = WIDE.assign(date=pd.to_datetime(WIDE.tag) - pd.Timedelta(days=1))
    observed = TRUTH.rename(columns={"tag": "date"})
    with pytest.warns(bc.ValidityWarning, match=r"'tag=date'.*other reading is on=\['date'"):
        assert means(compare(table, observed, lag=2)) == ERRORS
    assert means(compare(table, observed, lag=2, on=["tag=date", "ort"])) == ERRORS


@each_shape
def test_a_condition_picks_the_version_of_revised_outcomes(table):
    versions = [TRUTH.assign(as_of="2024-03-01", y=TRUTH.y + 1), TRUTH.assign(as_of="2024-02-01")]
    with pytest.raises(ValueError, match=r"second outcome.*on=.*where="):
        compare(table, pd.concat(versions))
    assert means(compare(table, pd.concat(versions), where="as_of=2024-02-01")) == ERRORS


def test_flusight_as_it_is_published(shared, tmp_path, capsys):
    folder = shared / "other-kinds"
    forecasts = pd.read_csv(folder / "flusight_model_output.csv")
    oracle = pd.read_csv(folder / "flusight_oracle_output.csv")
    for model, rows in forecasts.groupby("model_id"):
        (path := tmp_path / "model-output" / model).mkdir(parents=True)
        rows.drop(columns="model_id").to_csv(path / f"{model}.csv", index=False)
    published = pd.DataFrame(
        {
            "date": oracle.target_end_date,
            "location": oracle.location,
            "location_name": "US",
            "value": oracle.oracle_value,
            "weekly_rate": oracle.oracle_value / 3322,
        }
    )
    published.to_csv(tmp_path / "target.csv", index=False)

    def run(table, observed):
        words = "--benchmark FluSight-baseline --challenger FluSight-ensemble --where horizon=0"
        assert main(f"compare {table} --observed {observed} {words} --json".split()) == 0
        result = json.loads(capsys.readouterr().out)
        return result["n"], result["mean_score"], result["e_value"]

    wanted = run(folder / "flusight_model_output.csv", folder / "flusight_oracle_output.csv")
    assert run(tmp_path, tmp_path / "target.csv") == wanted
    assert wanted[2] == pytest.approx(2.05e6, rel=0.01)
