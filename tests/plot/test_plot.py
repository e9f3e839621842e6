import io

import matplotlib.pyplot as plt
import naive
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import betcast as bc

FRAME = pd.DataFrame(naive.rows(0, 600), pd.date_range("2021-01-01", periods=600))


@pytest.fixture
def ax():
    axes = Figure().subplots()
    yield axes
    axes.figure.savefig(io.BytesIO())  # drawing must raise no warning


def texts(labels):
    return [label.get_text() for label in labels]


def test_evidence_with_dates_threshold_and_stop(ax):
    found = bc.BettingProcess(stopping=bc.Threshold(0.01)).run(**FRAME, lag=2)
    assert bc.plot.evidence(found, ax=ax, alpha=0.01) is ax
    lines = {line.get_label(): line for line in ax.lines}
    assert ax.lines[0].get_ydata() == pytest.approx(found.log_path / np.log(10))
    assert lines["1/α = 100"].get_ydata()[0] == pytest.approx(2)
    assert lines["betting stopped"].get_xdata()[0] == FRAME.index[found.stopped_at]
    assert "2022" in texts(ax.get_xticklabels())


def test_evidence_of_ten_to_the_500(ax):
    bc.plot.evidence(
        bc.BettingProcess().run(outcomes=[1] * 1400, benchmark=0.2, challenger=0.6), ax=ax
    )
    assert ax.get_ylim()[1] > 500
    assert "$10^{480}$" in texts(ax.get_yticklabels())


@pytest.mark.parametrize(("outcome", "words"), [(1, "e = ∞ from here"), (0, "e = 0 from here")])
def test_evidence_that_leaves_the_scale_is_marked(outcome, words, ax):
    process = bc.BettingProcess(null=bc.AllScoresDominance(), strategy=bc.FixedFraction(1))
    bc.plot.evidence(
        process.run(outcomes=[1, outcome, 1], benchmark=[0.2, 0, 0.2], challenger=0.6), ax=ax
    )
    assert words in texts(ax.get_legend().get_texts())


def test_confidence_sequence(ax):
    cs = bc.confidence_sequence(**FRAME)
    bc.plot.confidence_sequence(cs, ax=ax)
    assert ax.lines[0].get_ydata()[-1] == cs.estimate[-1]
    assert {cs.lower[-1], cs.upper[-1]} <= set(ax.collections[0].get_paths()[0].vertices[:, 1])


def test_the_murphy_diagram_is_the_elementary_score(ax):
    complete = FRAME.dropna()
    bc.plot.murphy_diagram(outcomes=FRAME.outcomes, forecasts=FRAME.iloc[:, 1:], ax=ax)
    theta, scores = ax.lines[1].get_data()
    for at in (1, 2, 301, 500):
        assert scores[at] == pytest.approx(
            bc.Elementary(theta[at]).loss(complete.challenger, complete.outcomes).mean()
        )
    area = (np.diff(theta) * (scores[1:] + scores[:-1]) / 2).sum()
    assert 2 * area == pytest.approx(((complete.challenger - complete.outcomes) ** 2).mean())


def test_model_confidence_set_and_names_that_look_like_markup(ax):
    mcs = bc.model_confidence_set(
        outcomes=[1, 1, 0, 1] * 40, forecasts={r"$\oops$": 0.1, "_b": 0.75}
    )
    bc.plot.model_confidence_set(mcs, ax=ax)
    assert ax.lines[0].get_xdata()[-1] == mcs.eliminated_at[r"$\oops$"] + 1
    assert ax.lines[2].get_xdata()[-1] == 160
    assert texts(ax.get_yticklabels()) == [r"\$\oops\$", " _b"]


def test_only_the_ten_best_of_many_forecasters_are_named_in_the_legend():
    forecasts = {f"m{rank}": 0.75 - rank / 20 for rank in range(12)}
    _, paths = bc.model_confidence_set(outcomes=[1, 1, 0, 1] * 5, forecasts=forecasts).plot().axes
    assert texts(paths.get_legend().get_texts())[:-1] == list(forecasts)[:10]
    assert [line.get_color() for line in paths.lines[10:12]] == ["0.8"] * 2
    plt.close()


def test_no_rows_a_new_figure_and_many_series(ax):
    result = bc.compare(outcomes=[], benchmark=0.2, challenger=0.4)
    bc.plot.confidence_sequence(result.average, ax=ax)
    new = bc.plot.evidence(result.evidence)
    assert new.figure is plt.gcf()
    plt.close()
    with pytest.raises(ValueError, match="one series"):
        bc.plot.evidence(
            bc.compare(outcomes=[[1, 0]], benchmark=0.2, challenger=0.4).evidence, ax=ax
        )
