"""The plain answer that opens a result."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from test_deciding_interval import ONE_LOOK, PAIR, slight_lead
from test_results import MAKERS, Page, made

import betcast as bc
from betcast.cli import main

RAIN = Path(__file__).parents[2] / "examples" / "simulated_rain.csv"
NAMED = PAIR | {"names": ("old", "new")}


def test_the_answer_says_who_by_how_much_how_sure_and_what_to_do():
    columns = {"benchmark": "old_model", "challenger": "new_model"}
    assert bc.compare_table(RAIN, time="date", outcome="rain", lag=2, **columns).answer == (
        "new_model is very probably better: its Brier score is 7% lower. This rests on a "
        "large-sample approximation. Switch, or wait about 22 months for a proof without it."
    )


@pytest.mark.parametrize(
    ("outcomes", "settings", "words"),
    [
        ([], {}, "^There are no rows"),
        (slight_lead(200), {}, "^It is too early.* of new is 7% lower.*could be chance. Keep old"),
        (slight_lead(600), {}, "^new is probably better.*one look at a finished data set.*if the"),
        (slight_lead(600), ONE_LOOK, "^new is probably better.*one look at a finished.* Switch.$"),
        (slight_lead(600), {"approximate": True}, "^It is too early.*interval that you chose"),
        (slight_lead(2000), {}, "^new is better: its Brier score is 7% lower.*95% conf.* Switch.$"),
        (1 - slight_lead(2000), {}, "^old is better: its Brier score is 7% lower.* Keep old.$"),
        (slight_lead(2000), {"margin": 0.1}, "^new is better.*within your margin.*other grounds"),
        ([0, 1] * 500, {"margin": 0.05}, "^new and old are equally good.*margin of 0.05"),
        (slight_lead(200), {"alpha": 0.4}, "^new is probably better.*with 60% confidence"),
    ],
)
def test_each_sort_of_answer(outcomes, settings, words):
    assert re.search(words, bc.compare(outcomes=outcomes, **NAMED, **settings).answer)


def test_a_lead_that_comes_in_spells_is_no_reason_to_switch_yet():
    shocks = np.random.default_rng(0).normal(size=(400, 20))
    spells = lfilter([1], [1, -0.95], shocks, axis=0)
    with pytest.warns(bc.ValidityWarning, match="stay correlated"):
        results = [bc.compare_losses(benchmark=x, challenger=0) for x in spells.T]
    unsteady = [x for x in results if list(x.decisions.values())[1:] == ["challenger", "undecided"]]
    assert unsteady
    assert all("lasting one before you switch" in x.answer for x in unsteady)


def test_a_finding_without_a_guard_against_rare_errors_says_so():
    losses = np.random.default_rng(0).normal(1, 1, 200)
    assert (
        "unless a rare, very large error"
        in bc.compare_losses(benchmark=losses, challenger=0).answer
    )


@pytest.mark.parametrize("name", [x for x in MAKERS if x != "new monitor"])
def test_the_answer_opens_the_text_and_the_page_in_words_for_a_lay_reader(name):
    result = made(name).shown()
    if not isinstance(result, bc.Comparison | bc.Calibration | bc.TableResult | bc.Groups):
        assert not hasattr(result, "answer")
        return
    texts = Page(result.to_html()).texts
    assert str(result).splitlines()[0] == texts[0] == result.to_dict()["answer"] == result.answer
    for text in (str(result), " ".join(texts)):
        text = text.replace("are false (the e-BH procedure)", "")
        assert not re.search(r"(?i)reject|\bbets?\b|e-BH|decisive|wealth|not refuted", text)


def test_groups_say_where_each_is_better_and_how_sure_that_is():
    outcomes = {"a": slight_lead(2000), "b": slight_lead(600), "c": slight_lead(200)}
    table = pd.concat(pd.DataFrame({"y": y, "site": site}) for site, y in outcomes.items())
    columns = {"outcome": "y", "benchmark": "old", "challenger": "new", "by": "site"}
    table = table.assign(old=0.4, new=0.6).reset_index(drop=True)
    groups = bc.compare_table(table, **columns)
    assert groups.answer.startswith(
        "Of 3 groups, new is probably better in 2 (site=a; site=b), and it is too early to tell"
    )
    assert [row[2] for row in groups.grid().rows[1:]] == [
        "proved (exact)",
        "probably (fixed-sample)",
        "-",
    ]
    both = bc.compare_table(table, **columns, where="site!=c", **ONE_LOOK)
    assert both.answer.startswith("new is probably better in each of the 2 groups")
    assert (both.decision, both.decisions["exact"]) == ("challenger", "undecided")


def test_the_hubs_ensemble_is_better_at_each_horizon(shared, capsys):
    files = [shared / f"other-kinds/flusight_{name}_output.csv" for name in ("model", "oracle")]
    options = (
        "--benchmark FluSight-baseline --challenger FluSight-ensemble --transform log1p "
        "--by horizon --approximate --deadline end --gate"
    )
    assert main(["compare", str(files[0]), "--observed", str(files[1]), *options.split()]) == 0
    printed = capsys.readouterr().out
    assert printed.startswith("FluSight-ensemble is probably better in each of the 4 groups")
    assert printed.count("probably (fixed-sample)") == 4


def test_a_ranking_without_a_bound_has_the_same_caveat():
    y = np.random.default_rng(0).normal(size=200)
    forecasts = {"right": bc.Point(0), "off": bc.Point(2)}
    ranking = bc.model_confidence_set(outcomes=y, forecasts=forecasts, score="squared", **ONE_LOOK)
    assert ranking.answer.startswith("right is very probably the best of the 2.")
    assert "very large error" in ranking.answer


def test_a_calibration_without_a_finding_is_no_pass():
    answer = bc.calibration(outcomes=np.ones(50), forecast=0.1, alternative="too high").answer
    assert answer.startswith(
        "It is too early to call the forecast too high, which alone was tested"
    )


def test_the_histogram_under_a_reliability_diagram_has_a_label():
    labels = bc.plot.reliability_diagram(made("calibration")).get_legend_handles_labels()[1]
    assert "how often it was forecast" in labels
