"""Forecasts in the shapes that other libraries give them. All the data are simulated."""

import numpy as np
import pandas as pd
import pytest

import betcast as bc
from betcast.forecasts.base import TableColumns
from betcast.forecasts.categorical import CategoricalKind
from betcast.forecasts.quantile import QuantileKind

VALUES = np.array([[1.0, 2, 3, 4], [2, 3, 5, 8]])


@pytest.mark.parametrize("variable", ["Umsatz", 0])
def test_the_frames_of_sktime_give_their_levels(variable):
    headings = pd.MultiIndex.from_product([[variable], [0.05, 0.25, 0.75, 0.95]])
    quantiles = pd.DataFrame(VALUES, columns=headings)
    headings = pd.MultiIndex.from_product([[variable], [0.5, 0.9], ["lower", "upper"]])
    intervals = pd.DataFrame(VALUES[:, [1, 2, 0, 3]], columns=headings)
    for frame in (quantiles, intervals, intervals[variable]):
        forecast = bc.Quantiles(frame)
        assert forecast.levels.tolist() == [0.05, 0.25, 0.75, 0.95]
        assert forecast.values.tolist() == VALUES.tolist()


def test_a_frame_of_two_variables_is_refused():
    frame = pd.DataFrame(VALUES, columns=pd.MultiIndex.from_product([["a", "b"], [0.1, 0.9]]))
    with pytest.raises(ValueError, match=r"several variables.*frame\['a'\]"):
        bc.Quantiles(frame)


def test_the_mean_of_autogluon_is_left_out_unless_it_is_given_a_level():
    frame = pd.DataFrame({"mean": [2.5], "0.1": [1.0], "0.9": [3.0]})
    for forecast in (bc.Quantiles(frame), bc.Quantiles(frame, [0.1, 0.9])):
        assert forecast.values.tolist() == [[1, 3]]
        assert [note.code for note in forecast.notes] == ["mean-column-unused"]
    assert bc.Quantiles(frame, [0.5, 0.1, 0.9]).values.tolist() == [[1, 2.5, 3]]


def test_the_intervals_of_mapie_are_one_series():
    bounds = VALUES[:, :2, None]
    assert bc.Quantiles(bounds, [0.05, 0.95]).values.tolist() == [[1, 2], [2, 3]]
    assert bc.Quantiles(bounds, [0.5]).values.shape == (2, 2, 1)  # two series of medians


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_a_probability_that_rounding_put_outside_its_range_is_read_as_0_or_1(dtype):
    def run(first, last):
        p = np.array([first, 0.5, np.nan, last], dtype)
        return bc.compare(outcomes=[1, 0, 1, 0], benchmark=0.4, challenger=p)

    assert run(1.000001, -1e-7).mean_score == run(1, 0).mean_score
    assert not run(1.000001, -1e-7).notes
    with pytest.raises(ValueError, match=r"got 1.000.* at row 0"):
        run(1.0001, 0)
    assert bc.Categorical(np.array([[1.000001, 0]], dtype)).values.tolist() == [[1, 0]]


def test_a_negative_probability_among_tiny_ones_is_no_rounding():
    with pytest.raises(ValueError, match="got -1e-06 at row 1"):
        bc.compare(outcomes=[0, 0], benchmark=1e-6, challenger=[2e-6, -1e-6])


def test_rescaling_that_changes_nothing_gets_no_note():
    assert not bc.Categorical([[0.3, 0.7000002]]).notes
    assert bc.Categorical([[0.3, 0.705]]).notes[0].code == "probabilities-rescaled"


def test_an_infinite_bound_covers_and_has_no_score():
    y, levels = [1, 2, 3, 7], [0.05, 0.95]
    bounds = np.array([[0, 2], [1, np.inf], [-np.inf, np.inf], [1, 3]])
    infinite, wide = bc.Quantiles(bounds, levels), bc.Quantiles(bounds.clip(-99, 99), levels)
    result, expected = (bc.calibration(outcomes=y, forecast=x) for x in (infinite, wide))
    assert (result.evidence.e_value, result.bias) == (expected.evidence.e_value, expected.bias)
    with pytest.raises(ValueError, match="infinite quantile has no finite score at row 1"):
        bc.compare(outcomes=y, benchmark=wide, challenger=infinite)
    with pytest.raises(ValueError, match="no finite score for 'b' at row 1"):
        bc.model_confidence_set(outcomes=y, forecasts={"a": wide, "b": infinite})
    with pytest.raises(ValueError, match="infinite quantile at row 0"):
        bc.Quantiles([[np.inf, np.inf]], levels)


def test_a_kind_marks_the_rows_of_a_table_that_it_would_refuse():
    def marked(kind, first, second, levels=None, are_odds=False):
        values = {"a": np.array(first), "b": np.array(second)}
        return kind.impossible_rows(TableColumns("x", values, "ab", levels, are_odds)).tolist()

    assert marked(QuantileKind, [2.0, 1], [1.0, 2], [0.9, 0.1]) == [False, True]
    assert marked(QuantileKind, [-np.inf, np.inf], [1, np.inf], [0.1, 0.9]) == [False, True]
    assert marked(CategoricalKind, [0.5, 0.5], [0.5, 0.7]) == [False, True]
    assert marked(CategoricalKind, [1.9, 19], [1.9, 19], are_odds=True) == [False, True]
