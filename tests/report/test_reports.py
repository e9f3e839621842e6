import pandas as pd
import pytest

import betcast as bc

NAMES = ("old", "new")


def test_better_sometimes_is_not_passed_off_as_better_on_average():
    # The challenger is right on one kind of row, and badly wrong on the other.
    data = {"outcomes": [1] * 100 + [0] * 400, "benchmark": 0.3, "challenger": 0.7}
    text = str(bc.compare(**data, names=NAMES, strategy=bc.FixedFraction(0.3)))
    assert "old is at least as good as new in every situation, by the Brier score" in text
    assert "new is better in some situations, which need not make it better on average" in text
    assert "has fallen since" in text
    assert text.startswith("old is better: its Brier score is 59% lower.")


def test_a_small_e_value_is_not_passed_off_as_proof():
    text = str(bc.compare(outcomes=[0] * 9, benchmark=0.3, challenger=0.7, names=NAMES, alpha=0.01))
    assert "The data so far leave this open." in text
    assert "reaching 100 once is enough" in text
    assert "99% interval" in text


def test_names_come_from_columns_and_stay_text():
    frame = pd.DataFrame({"y": [1, 0], "a\x1b[2J\n": [0.2, 0.3], "{b}": [0.5, 0.1]})
    found = bc.BettingProcess().run(
        outcomes=frame.y, benchmark=frame.iloc[:, 1], challenger=frame["{b}"]
    )
    assert r"a\x1b[2J\n is at least as good as {b}" in str(found)


def test_mean_scores_use_the_complete_rows():
    result = bc.compare(outcomes=[1, 0, None, 1], benchmark=[0.5, 0.2, 0.1, None], challenger=0.6)
    assert result.n == 2
    assert result.mean_score == pytest.approx({"benchmark": 0.145, "challenger": 0.26})
    assert result.average.final.estimate == pytest.approx(-0.115)


def test_an_infinite_score_leaves_the_rest_of_the_answer():
    result = bc.compare(outcomes=[0, 1], benchmark=[0.2, 0], challenger=0.6, score="log")
    assert result.average is None
    assert "can be infinite at row 1" in result.average_unavailable
    assert "e = inf " in str(result)


@pytest.mark.parametrize(
    ("e", "grade"),
    [
        (1, "none"),
        (1.01, "poor"),
        (3.16, "poor"),
        (3.17, "substantial"),
        (10, "substantial"),
        (10.1, "strong"),
        (31.7, "very strong"),
        (100, "very strong"),
        (101, "decisive"),
    ],
)
def test_the_papers_scale(e, grade):
    process = bc.BettingProcess(null=bc.AllScoresDominance(), strategy=bc.FixedFraction(1))
    assert process.run(outcomes=[1], benchmark=1 / e, challenger=1).grade == grade
