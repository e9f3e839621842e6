"""The values of a long table decide which of its columns say what is forecast. All is simulated."""

import itertools
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import betcast as bc
from betcast.cli import main

PAIR = {"benchmark": "old", "challenger": "new"}
NAMED = PAIR | {"model": "wer", "value": "p", "outcome": "y"}
DATED = NAMED | {"time": "tag", "lag": 1}
DAYS = pd.date_range("2024-01-01", periods=20).strftime("%Y-%m-%d")


def two_sites(is_binary=True):
    """Two models' forecasts for 20 days at two sites, and their mean scores."""
    rng = np.random.default_rng(1)
    y = rng.integers(2, size=40) if is_binary else rng.normal(20, 5, 40).round(1)
    targets = pd.DataFrame({"tag": DAYS.repeat(2), "ort": ["A", "B"] * 20, "y": y})
    blocks = {x: targets.assign(wer=x, p=rng.random(40).round(3)) for x in ("old", "new")}
    errors = [abs(block.p - y) ** (2 if is_binary else 1) for block in blocks.values()]
    return pd.concat(blocks.values(), ignore_index=True), [x.mean() for x in errors]


def means(result):
    return [result.mean_score["benchmark"], result.mean_score["challenger"]]


def codes(result):
    return {note.code for note in result.diagnostics}


def test_a_measurement_that_differs_between_the_models_is_no_key():
    table = pd.DataFrame(
        {
            "date": DAYS[:8].repeat(2),
            "race": np.repeat([f"r{k}" for k in range(8)], 2),
            "model": ["old", "new"] * 8,
            "share": [3.0] * 4 + [x + k for k in range(6) for x in (52.1, 57.4)],
            "prob": [0.01, 0.05] * 2 + [0.55, 0.9] * 6,
            "won": [0] * 4 + [1] * 12,
        }
    )
    options = PAIR | {"model": "model", "value": "prob", "outcome": "won", "lag": 1}
    result = bc.compare_table(table, **options)
    assert (result.n, means(result)) == (8, pytest.approx([0.1519, 0.008125]))
    assert "matched-despite-columns" in codes(result)
    with pytest.raises(ValueError, match="only 'share' tells apart"):
        bc.compare_table(table.drop(columns="race").assign(date=DAYS[:4].repeat(4)), **options)


SPARE = {
    "row number": lambda t: np.arange(len(t)),
    "run": lambda t: t.wer + "-7",
    "score": lambda t: (t.p - t.y) ** 2,
    "stamp": lambda t: [f"2023-12-31 08:{k // 60:02}:{k % 60:02}" for k in range(len(t))],
    "remark on some rows": lambda t: np.where(t.index % 17 == 3, "checked", ""),
    "small count": lambda t: np.random.default_rng(2).integers(3, size=len(t)),
    "covariate": lambda t: np.tile(np.arange(40) / 7, 2),
    "id": lambda t: t.tag + t.ort,
}


@pytest.mark.parametrize("is_binary", [True, False])
@pytest.mark.parametrize("names", [*((name,) for name in SPARE), tuple(SPARE)], ids=" ".join)
def test_spare_columns_change_nothing(names, is_binary):
    table, wanted = two_sites(is_binary)
    plain = bc.compare_table(table, **DATED)
    for name in names:
        table.insert(0, name, SPARE[name](table))
    result = bc.compare_table(table.sample(frac=1, random_state=0), **DATED)
    assert (result.n, means(result)) == (40, pytest.approx(wanted))
    assert result.evidence.e_value == pytest.approx(plain.evidence.e_value)


def test_a_column_that_may_be_a_key_is_refused_with_both_readings():
    table = two_sites()[0].query("ort == 'A'").copy()
    table.loc[[40, 44], "ort"] = "B"
    with pytest.raises(ValueError, match=r"target=\['tag'\].*target=\['tag', 'ort'\]"):
        bc.compare_table(table, **DATED)
    assert bc.compare_table(table, **DATED, target="tag").n == 20
    assert bc.compare_table(table, **DATED, target=["tag", "ort"]).n == 18


def test_the_outcomes_show_that_a_column_is_a_key():
    table = two_sites(is_binary=False)[0]
    is_other = (table.wer == "new") & (table.tag < DAYS[5])
    assert bc.compare_table(table[(table.ort == "B") == is_other], **DATED).n == 15


def test_a_slip_in_an_outcome_does_not_make_a_spare_column_a_key():
    table = two_sites(is_binary=False)[0].assign(share=SPARE["score"])
    table.loc[3, "y"] += 1
    with pytest.raises(ValueError, match="which has the same target"):
        bc.compare_table(table, **DATED)


def test_a_repeated_row_is_not_hidden_by_a_row_number():
    table = two_sites()[0]
    table = pd.concat([table, table[:1]]).assign(nr=range(81))
    with pytest.raises(ValueError, match="only 'nr' tells apart"):
        bc.compare_table(table, **DATED)


def test_models_that_never_share_an_origin_are_matched_on_request():
    table, wanted = two_sites()
    hours = pd.to_timedelta(np.where(table.wer == "old", 5, 3), "h")
    table = table.assign(issued_at=pd.to_datetime(table.tag) - hours)
    with pytest.raises(ValueError, match=r"share no target.*target="):
        bc.compare_table(table, **DATED)
    result = bc.compare_table(table, **NAMED, time="tag", target=["tag", "ort"])
    assert means(result) == pytest.approx(wanted)


def test_a_place_stays_a_key_though_its_forecasts_have_their_own_origins():
    table = two_sites(is_binary=False)[0]
    table.loc[table.ort == "B", ["y", "p"]] += 1000
    hours = pd.to_timedelta(np.where(table.ort == "A", 5, 3), "h")
    table = table.assign(issued_at=pd.to_datetime(table.tag) - hours)
    result = bc.compare_table(table, **NAMED | {"benchmark": "climatology"}, time="tag")
    assert means(result)[0] < 10


@pytest.mark.parametrize("levels", [[0.1, 0.5, 0.9], [25, 75], ["q10", "q90"]])
def test_quantiles_are_not_taken_for_point_forecasts(levels):
    table = two_sites(is_binary=False)[0]
    table = pd.concat(table.assign(stufe=x, p=table.p + 15 + 5 * k) for k, x in enumerate(levels))
    with pytest.raises(ValueError, match=r"part='stufe' and kind='quantile'.*kind='point'"):
        bc.compare_table(table, **DATED)
    assert bc.compare_table(table, **DATED, part="stufe", kind="quantile").n == 40


def test_one_models_name_in_two_encodings_is_one_model():
    table, wanted = two_sites()
    table.loc[40:, "wer"] = ["mod\u00e8le 2", "mode\u0300le\u00a02"] * 20
    assert means(bc.compare_table(table, **DATED | {"challenger": "modèle 2"})) == pytest.approx(
        wanted
    )


def samples():
    table = two_sites(is_binary=False)[0]
    table = table.loc[table.index.repeat(4)]
    return table.assign(p=table.y + np.random.default_rng(3).normal(size=320), zug=range(320))


def test_samples_whose_ids_never_repeat_are_not_pooled_over_places():
    table = samples()
    old, new = (bc.Ensemble(x) for x in table.p.to_numpy().reshape(2, 40, 4))
    wanted = bc.compare(outcomes=table.y[:160:4].to_numpy(), benchmark=old, challenger=new)
    result = bc.compare_table(table.assign(nr=range(320)), **DATED, part="zug", kind="ensemble")
    assert (result.n, means(result)) == (40, pytest.approx(means(wanted)))


def test_sets_of_samples_that_may_be_one_forecast_or_two_are_refused():
    table = samples().assign(kette=[1, 1, 2, 2] * 80)
    with pytest.raises(ValueError, match="differ in 'kette'"):
        bc.compare_table(table, **DATED, part="zug", kind="ensemble")


def test_one_target_with_very_many_samples_is_refused_before_memory_is_taken():
    sizes = np.append(np.full(2999, 2), 3000)
    rows = pd.DataFrame({"tag": np.arange(3000).repeat(sizes), "p": 1.5, "y": 1.0})
    table = pd.concat([rows.assign(wer=x, zug=range(len(rows))) for x in PAIR.values()])
    tracemalloc.start()
    with pytest.raises(ValueError, match=r"tag='2999'\) has 6,000 rows.*subset of the samples"):
        bc.compare_table(table, **DATED, part="zug", kind="ensemble")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 3000 * 3000 / 2


@pytest.mark.parametrize("columns", [[], ["ort"], ["id"], ["nr"], ["loss", "ort"]], ids=str)
def test_a_table_without_times_keeps_the_order_of_its_rows(columns):
    table = two_sites()[0].assign(id=np.tile(np.arange(40)[::-1], 2), nr=range(80))
    table = table.assign(loss=SPARE["score"])
    old, new = table.p.to_numpy().reshape(2, 40)
    wanted = bc.compare(outcomes=table.y[:40].to_numpy(), benchmark=old, challenger=new)
    result = bc.compare_table(table[["wer", "p", "y", *columns]], **NAMED, lag=1)
    assert result.evidence.e_value == pytest.approx(wanted.evidence.e_value)
    assert ("matched-by-order" in codes(result)) == (columns != ["id"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t[:-1], "different numbers of rows"),
        (lambda t: pd.concat([t[:40], t[40:][::-1]]), "outcomes then differ"),
        (lambda t: t.assign(ort=["A", "B"] * 20 + ["B", "A"] * 20), "differ in 'ort'"),
    ],
)
def test_rows_that_are_not_in_one_order_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        bc.compare_table(change(two_sites()[0].drop(columns="tag")), **NAMED)


def test_models_without_times_may_skip_different_rows():
    table = two_sites()[0].assign(id=np.tile(range(40), 2)).drop(columns=["tag", "ort"])
    first, second = np.flatnonzero(table.y == 1)[:2]
    assert bc.compare_table(table.drop([first, second + 40]), **NAMED, lag=1).n == 38


@pytest.mark.parametrize("dropped", [[], ["ort"], ["ort", "tag"]], ids=str)
def test_a_table_for_each_model(dropped):
    table, wanted = two_sites()
    tables = {name: rows.drop(columns=["wer", *dropped]) for name, rows in table.groupby("wer")}
    time = None if "tag" in dropped else "tag"
    result = bc.compare_table(tables, **PAIR, value="p", outcome="y", time=time, lag=1)
    assert (result.n, means(result)) == (40, pytest.approx(wanted))


@pytest.mark.parametrize("blank", ["", "NA"])
def test_rows_with_an_outcome_but_no_model_are_left_out(blank, tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "location,target_end_date,forecast_date,model,horizon,predicted,observed\n"
        f"X,2024-01-06,{blank},{blank},{blank},{blank},9\n"
        "X,2024-01-13,2024-01-08,a,1,14,10\nX,2024-01-13,2024-01-08,b,1,11,10\n"
        "X,2024-01-20,2024-01-15,a,1,14,12\nX,2024-01-20,2024-01-15,b,1,13,12\n"
    )
    result = bc.compare_table(path, benchmark="a", challenger="b")
    assert means(result) == [3, 1]
    assert "Left out 1 row with neither a model nor a forecast." in result.notes
    path.write_text(path.read_text() + "X,2024-01-20,2024-01-15,,1,13,12\n")
    with pytest.raises(ValueError, match="names no model"):
        bc.compare_table(path, benchmark="a", challenger="b")


def numbered(first="0.0", second="7.0"):
    models = {"wer": [first, second] * 20, "p": [0.9, 0.6] * 20}
    return pd.DataFrame({"tag": DAYS.repeat(2), "h": 1, "y": [1, 1] * 20} | models)


@pytest.mark.filterwarnings("ignore::betcast.ValidityWarning")  # the outcomes are all alike
@pytest.mark.parametrize(("ids", "asked"), [(("0.0", "7.0"), (7, 0)), (("01", "2"), ("2.0", "1"))])
def test_a_number_that_names_a_model_is_no_constant(ids, asked):
    result = bc.compare_table(numbered(*ids), **DATED | dict(zip(PAIR, asked, strict=True)))
    assert means(result) == pytest.approx([0.16, 0.01])
    for constant, loss in (("0.5", 0.25), ("100%", 0)):
        pair = {"benchmark": constant, "challenger": ids[0]}
        assert means(bc.compare_table(numbered(*ids), **DATED | pair))[0] == loss


@pytest.mark.parametrize("asked", [("8", "9"), ("7", "1"), ("0.2", "0.3")])
@pytest.mark.parametrize("by", [[], ["--by", "h"]])
def test_an_unknown_model_is_an_error(asked, by, tmp_path, capsys):
    numbered().to_csv(path := tmp_path / "a.csv", index=False)
    words = f"compare {path} --model wer --value p --outcome y --time tag --lag 1"
    assert main([*words.split(), "--benchmark", asked[0], "--challenger", asked[1], *by]) == 1
    assert "there is no model" in capsys.readouterr().err


@pytest.mark.parametrize(("rare", "is_noted"), [("modell-90", False), ("model-0", True)])
def test_only_a_slip_in_the_letters_makes_a_similar_name(rare, is_noted):
    table = two_sites()[0].replace({"wer": {"new": "modell-0"}})
    table = pd.concat([table, table[:1].assign(wer=rare)])
    result = bc.compare_table(table, **DATED | {"challenger": "modell-0"})
    assert ("similar-model-name" in codes(result)) == is_noted


def test_an_event_with_other_codes_is_not_read_as_an_amount():
    table, wanted = two_sites()
    with pytest.raises(ValueError, match="is not 0/1"):
        bc.compare_table(table.assign(y=table.y + 1), **DATED)
    assert means(bc.compare_table(table.assign(y=table.y + 1), **DATED, yes=2)) == pytest.approx(
        wanted
    )


def classes(labels):
    """A table of three classes that is sorted by their names, and its ranked probability scores."""
    rng = np.random.default_rng(4)
    forecasts, places = rng.dirichlet([2, 2, 2], (2, 20)), rng.integers(3, size=20)
    table = pd.DataFrame(
        [
            (model, DAYS[day], labels[at], forecasts[k, day, at], labels[places[day]])
            for (k, model), day, at in itertools.product(
                enumerate(PAIR.values()), range(20), range(3)
            )
        ],
        columns=["model", "date", "predicted_label", "predicted", "observed"],
    )
    old, new = map(bc.Categorical, forecasts)
    wanted = bc.compare(outcomes=places, benchmark=old, challenger=new, score="rps")
    return table.sort_values("predicted_label"), means(wanted)


@pytest.mark.parametrize("labels", [["low", "mid", "high"], ["0-1", "1-1", "1-0"]])
def test_the_order_of_named_classes_must_be_given(labels):
    table, wanted = classes(labels)
    with pytest.raises(ValueError, match=r"order of the classes.*labels="):
        bc.compare_table(table, **PAIR, lag=1, score="rps")
    result = bc.compare_table(table, **PAIR, lag=1, score="rps", labels=labels)
    assert means(result) == pytest.approx(wanted)
    assert "class-order-assumed" not in codes(bc.compare_table(table, **PAIR, lag=1))


@pytest.mark.parametrize(
    "labels", [["2", "9", "10"], ["<5", "5-9", "10+"], ["(-Inf,-2]", "(-2,10]", "(10,Inf)"]]
)
def test_classes_that_are_numbers_or_ranges_are_ranked_by_their_values(labels):
    table, wanted = classes(labels)
    assert means(bc.compare_table(table, **PAIR, lag=1, score="rps")) == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("types", "score", "wanted"),
    [
        (["mean"], None, [20, 16]),
        (["median", "mean", "quantile"], "squared", [20, 16]),
        (["mean", "median"], "absolute", [2.6, 3.8]),
    ],
)
def test_the_output_type_suits_the_score(types, score, wanted):
    rows = pd.DataFrame(
        {
            "model_id": ["old", "new"] * 20,
            "target_end_date": DAYS.repeat(2),
            "horizon": 0,
            "oracle_value": np.repeat([0, 0, 0, 0, 10] * 4, 2),
            "output_type_id": 0.5,
        }
    )
    table = pd.concat(
        rows.assign(output_type=name, value=([0, 2] if name == "mean" else [1, 3]) * 20)
        for name in types
    )
    assert means(bc.compare_table(table, **PAIR, score=score)) == pytest.approx(wanted)


def test_a_condition_with_a_comma_is_read_as_a_cell_is():
    table = two_sites()[0].assign(size=np.tile([500, 1500], 40))
    with pytest.raises(ValueError, match="decimal or a thousands mark"):
        bc.compare_table(table, **DATED, where="size>1,000")
    assert bc.compare_table(table, **DATED, where="size>1,000", decimal="point").n == 20
    table["size"] = np.tile(["500", "1,500"], 40)
    with pytest.raises(ValueError, match="decimal or a thousands mark"):
        bc.compare_table(table, **DATED, where="size>100")
    assert bc.compare_table(table, **DATED, where="size>100", decimal="point").n == 40
