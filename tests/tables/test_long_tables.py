"""Long tables give what the library gives on the same forecasts as arrays."""

import json

import numpy as np
import pandas as pd
import polars as pl
import pytest

import betcast as bc
from betcast.cli import main

LEVELS, WEEKS, SITES = (
    [0.1, 0.5, 0.9],
    pd.date_range("2024-01-06", periods=30, freq="7D"),
    ["01", "NA"],
)
RNG = np.random.default_rng(0)
TRUTH = RNG.normal(50, 10, (30, 2)).round(1)
#: Per model, of shape (horizon + 1, week, site, level).
VALUES = {
    name: (TRUTH + RNG.normal(0, noise, (3, 30, 2)))[..., None].round(1) + np.array([-5, 0, 5])
    for name, noise in (("old", 8), ("new", 3))
}
HUB = pd.DataFrame(
    [
        {
            "model_id": name,
            "reference_date": WEEKS[week] - pd.Timedelta(weeks=horizon - 1),
            "horizon": horizon - 1,
            "target_end_date": WEEKS[week],
            "location": SITES[site],
            "output_type": "quantile",
            "output_type_id": LEVELS[level],
            "value": value,
            "truth": TRUTH[week, site],
        }
        for name, values in VALUES.items()
        for (horizon, week, site, level), value in np.ndenumerate(values)
    ]
)
ORACLE = HUB[["target_end_date", "location", "truth"]].drop_duplicates()
ORACLE = ORACLE.rename(columns={"truth": "oracle_value"})
SCORING = HUB.drop(columns="output_type").set_axis(
    [
        "model",
        "forecast_date",
        "horizon",
        "target_end_date",
        "location",
        "quantile_level",
        "predicted",
        "observed",
    ],
    axis=1,
)
HUB = HUB.drop(columns="truth")
PAIR = {"benchmark": "old", "challenger": "new"}


def expected(horizon, kind=lambda x: bc.Quantiles(x, LEVELS), lag=None):
    old, new = (kind(x[horizon + 1].reshape(60, 3)) for x in VALUES.values())
    steps = np.arange(60) // 2
    return bc.compare(
        outcomes=TRUTH.ravel(), benchmark=old, challenger=new, steps=steps, lag=lag or horizon + 1
    )


def assert_same(found, wanted):
    assert found.evidence.e_value == pytest.approx(wanted.evidence.e_value)
    assert found.mean_score == pytest.approx(wanted.mean_score)
    assert found.average.final.lower == pytest.approx(wanted.average.final.lower)


def nixtla():
    wide = SCORING.pivot(
        index=["location", "target_end_date", "forecast_date", "horizon", "observed"],
        columns=["model", "quantile_level"],
        values="predicted",
    )
    wide.columns = [name + {0.1: "-lo-80", 0.5: "", 0.9: "-hi-80"}[x] for name, x in wide.columns]
    wide = wide.rename_axis(["unique_id", "ds", "cutoff", "horizon", "y"]).reset_index()
    return wide.assign(cutoff=wide.cutoff - pd.Timedelta(weeks=1))


IS_OLD = SCORING.model == "old"
OWN = dict(
    zip(SCORING, ["who", "made", "horizon", "due", "location", "tau", "f", "obs"], strict=True)
)
TABLES = {
    "hubverse": (HUB, {"observed": ORACLE}),
    "shuffled": (HUB.sample(frac=1, random_state=0), {"observed": ORACLE[::-1]}),
    "polars": (pl.from_pandas(HUB), {"observed": pl.from_pandas(ORACLE)}),
    "target data": (
        HUB,
        {
            "observed": pd.DataFrame(
                {
                    "date": ORACLE.target_end_date.dt.strftime("%d/%m/%Y"),
                    "location": ORACLE.location.str.lstrip("0"),
                    "observation": ORACLE.oracle_value,
                }
            )
        },
    ),
    "scoringutils": (SCORING, {}),
    "models that send on different days": (
        SCORING.assign(forecast_date=SCORING.forecast_date - pd.to_timedelta(2 * IS_OLD, "D")),
        {},
    ),
    "an id for each run": (SCORING.assign(run=SCORING.model + "1"), {}),
    "no origin": (SCORING.drop(columns="forecast_date"), {}),
    "Nixtla": (nixtla(), {}),
    "any other": (
        SCORING.drop(columns="forecast_date").rename(columns=OWN),
        {"model": "who", "value": "f", "part": "tau", "time": "due", "outcome": "obs"},
    ),
}


@pytest.mark.parametrize(("table", "options"), TABLES.values(), ids=TABLES)
def test_each_layout(table, options):
    found = bc.compare_table(table, **PAIR, by="horizon", **options)
    assert [(x.by, x.account.lag) for x in found] == [({"horizon": "0"}, 1), ({"horizon": "1"}, 2)]
    assert any("no forecast" in note for note in found.notes)
    for horizon, group in enumerate(found):
        assert_same(group, expected(horizon))
        assert group.account.levels == tuple(LEVELS)
    assert found.discoveries == tuple(bc.e_bh([x.evidence.e_value for x in found], 0.05))


def test_horizons_together_and_a_delay():
    old, new = (bc.Quantiles(x[1:].reshape(120, 3), LEVELS) for x in VALUES.values())
    due = np.tile(np.arange(60) // 2, 2)
    wanted = bc.compare(
        outcomes=np.tile(TRUTH.ravel(), 2),
        benchmark=old,
        challenger=new,
        resolved=due,
        issued=due - np.repeat([1, 2], 60),
    )
    found = bc.compare_table(SCORING, **PAIR)
    assert found.average.final.lower == pytest.approx(wanted.average.final.lower)
    assert "lags 1 to 2" in str(found)
    assert_same(
        bc.compare_table(SCORING, **PAIR, where={"horizon": 0}, delay=2), expected(0, lag=3)
    )
    assert_same(bc.compare_table(SCORING, **PAIR, where={"horizon": 1}, lag=1), expected(1))


def test_samples_and_points():
    one = HUB[HUB.horizon == 0]
    samples = one.assign(output_type="sample", output_type_id=[f"s{k}" for k in range(len(one))])
    medians = one[one.output_type_id == 0.5].assign(output_type="median", output_type_id=None)
    table = pd.concat([one, samples, medians])
    for kind, wrap in (("ensemble", bc.Ensemble), ("point", lambda x: bc.Point(x[:, 1]))):
        assert_same(bc.compare_table(table, **PAIR, observed=ORACLE, kind=kind), expected(0, wrap))
    assert "type quantile" in str(bc.compare_table(table, **PAIR, observed=ORACLE))


def test_classes_from_a_hubs_oracle():
    def long(values):
        table = pd.DataFrame(values, WEEKS, ["up", "flat", "down"]).rename_axis("target_end_date")
        return (
            table.melt(ignore_index=False, var_name="output_type_id")
            .reset_index()
            .assign(output_type="pmf")
        )

    old, new, places = *RNG.dirichlet([2, 2, 2], (2, 30)), RNG.integers(3, size=30)
    table = pd.concat([long(old).assign(model_id="old"), long(new)[::-1].assign(model_id="new")])
    oracle = long(np.eye(3)[places]).rename(columns={"value": "oracle_value"})
    wanted = bc.compare(
        outcomes=places, benchmark=bc.Categorical(old), challenger=bc.Categorical(new)
    )
    assert_same(bc.compare_table(table, **PAIR, observed=oracle, lag=1), wanted)


def test_a_hubs_folder(tmp_path, capsys):
    for (name, date), rows in HUB.groupby(["model_id", "reference_date"]):
        path = tmp_path / "model-output" / name / f"{date.date()}-{name}"
        path.parent.mkdir(parents=True, exist_ok=True)
        rows = rows.drop(columns="model_id")
        if name == "old":
            rows.to_parquet(path.with_suffix(".parquet"))
        else:
            rows.iloc[:, ::-1].to_csv(path.with_suffix(".csv"), index=False)
    ORACLE.to_csv(tmp_path / "oracle.csv", index=False)
    words = f"compare {tmp_path} --observed {tmp_path}/oracle.csv --benchmark old --challenger new"
    assert main([*words.split(), "--by", "horizon", "--json", "--plot", f"{tmp_path}/a.png"]) == 0
    groups = json.loads(capsys.readouterr().out)["groups"]
    assert (groups[1]["by"], groups[1]["lag"]) == ({"horizon": "1"}, 2)
    assert groups[1]["e_value"] == pytest.approx(expected(1).evidence.e_value)
    path = tmp_path / "model-output" / "new" / "2024-01-06-new.csv"
    path.write_text(path.read_text() + "x,0.5,quantile,02,2024-01-06,0,2024-01-06\n")
    assert main(words.split()) == 1
    assert "of new/2024-01-06-new.csv, column 'value'" in capsys.readouterr().err


def test_what_is_skipped_or_unmatched_is_counted():
    table = HUB[(HUB.horizon == 0) & ((HUB.model_id == "old") | (HUB.target_end_date > WEEKS[2]))]
    found = bc.compare_table(table, **PAIR, observed=ORACLE[:-4])
    assert (found.n, found.account.left_out["no_forecast"]) == (50, 6)
    assert "None was found for 4 targets" in str(found)
    assert "Targets skipped, of 60: new 6." in found.notes


def test_each_site_has_its_own_climatology():
    table = SCORING[SCORING.horizon >= 0].copy()
    table.loc[table.location == "NA", ["predicted", "observed"]] += 1000
    found = bc.compare_table(table, benchmark="climatology", challenger="new")
    assert found.mean_score["benchmark"] < 10
    assert found.account.left_out["no_forecast"] == 6


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (pd.concat([SCORING, SCORING[200:201]]), {}, "row 1080.* second value .* row 200"),
        (nixtla().iloc[[*range(180), 7]], {}, "second value"),
        (
            SCORING.assign(observed=SCORING.observed.where(SCORING.index != 200, 0)),
            {},
            "same target",
        ),
        (
            SCORING[(SCORING.location == "01") == IS_OLD],
            {},
            r"differ in \['location'\].*target=",
        ),
        (
            SCORING[(SCORING.model == "old") | (SCORING.quantile_level < 0.9)],
            {},
            r"levels=\[0.1,0.5\]",
        ),
        (
            SCORING.query("quantile_level == 0.5"),
            {"kind": "point", "benchmark": "1,2,3"},
            "no model",
        ),
        (SCORING, {"challenger": "neww"}, r"nearest are \['new'\]"),
        (SCORING.drop(columns="target_end_date"), {}, "time="),
        (HUB, {}, "observed="),
        (
            HUB,
            {"observed": ORACLE.rename(columns={"target_end_date": "reference_date"})},
            "own date",
        ),
        (
            HUB.drop(columns="target_end_date"),
            {"observed": ORACLE, "time": "reference_date"},
            "made",
        ),
        (HUB, {"observed": ORACLE.drop(columns="location")}, "second outcome"),
        (HUB, {"observed": ORACLE.assign(location=ORACLE.location + "x")}, "no outcome matches"),
    ],
)
def test_refusals(table, options, message):
    with pytest.raises(ValueError, match=message):
        bc.compare_table(table, **PAIR | options)


def test_outcomes_that_lack_a_place_are_pointed_out():
    with pytest.warns(bc.ValidityWarning, match="no column 'location'"):
        bc.compare_table(HUB, **PAIR, observed=ORACLE[::2].drop(columns="location"))


@pytest.mark.parametrize(
    "table",
    [
        SCORING.query("horizon == 1")
        .drop(columns="horizon")
        .rename(columns={"forecast_date": "x"}),
        nixtla().query("horizon == 1").drop(columns=["cutoff", "horizon"]),
    ],
)
def test_a_lag_that_the_table_does_not_give_is_pointed_out(table):
    with pytest.warns(bc.ValidityWarning, match="taken to be 1"):
        bc.compare_table(table, **PAIR)
    assert_same(bc.compare_table(table, **PAIR, lag=2), expected(1))


def test_the_public_tables(shared, monkeypatch, capsys):
    def run(words):
        assert main([*words.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    monkeypatch.chdir(shared / "other-kinds")
    groups = run(
        "compare flusight_model_output.csv --observed flusight_oracle_output.csv --by horizon "
        "--benchmark FluSight-baseline --challenger FluSight-ensemble"
    )["groups"]
    assert [group["lag"] for group in groups] == [1, 2, 3, 4]
    assert groups[0]["e_value"] == pytest.approx(2.05e6, rel=0.01)
    ranked = run("rank uscovid_smcs_deaths.csv")
    assert (len(ranked["mean_score"]), ranked["n"], ranked["lag"]) == (6, 130, 1)
    elections = run(
        "compare binary_governors.csv --issued forecast_date --time election_date --event state "
        "--outcome probwin_outcome --benchmark lite --challenger deluxe"
    )
    assert elections["p_value"] > 0.05
