"""Row numbers are no keys, and a target's lag is the longest of its models'."""

import numpy as np
import pandas as pd
import pytest

import betcast as bc

RNG = np.random.default_rng(0)
N = 60
Y = RNG.normal(50, 8, N).round(1)
ROWS = pd.DataFrame({"kunde": 1000 + 3 * np.arange(N), "y": Y, "old": Y + 4.0, "new": Y - 1.5})
ROWS["tag"] = pd.date_range("2024-01-01", periods=N)
PAIR = {"benchmark": "old", "challenger": "new", "kind": "point", "outcome": "y"}
ERRORS = pytest.approx({"benchmark": 4.0, "challenger": 1.5})


def numbered(frame, shuffle):
    return (
        frame.sample(frac=1, random_state=1).reset_index(drop=True).reset_index()
        if shuffle
        else frame.reset_index()
    )


def test_a_join_on_row_numbers_is_refused_if_other_columns_match_otherwise():
    forecasts = numbered(ROWS[["kunde", "old", "new"]].rename(columns={"kunde": "id"}), True)
    outcomes = numbered(ROWS[["kunde", "y"]], False)
    with pytest.raises(ValueError, match=r"only count the rows.*on=\['id=kunde'\].*on=\['index'\]"):
        bc.compare_table(forecasts, observed=outcomes, **PAIR)
    assert (
        bc.compare_table(forecasts, observed=outcomes, on="id=kunde", **PAIR).mean_score == ERRORS
    )


def test_a_join_on_row_numbers_that_nothing_contradicts_is_made():
    forecasts = numbered(ROWS[["kunde", "old", "new"]].rename(columns={"kunde": "id"}), False)
    outcomes = numbered(ROWS[["kunde", "y"]], False)
    assert bc.compare_table(forecasts, observed=outcomes, **PAIR).mean_score == ERRORS


def test_the_hint_offers_the_id_in_place_of_a_row_number():
    old = numbered(ROWS[["kunde", "y", "old"]].rename(columns={"old": "v"}), False)
    new = numbered(ROWS[["kunde", "new"]].rename(columns={"new": "v"}), True)
    tables, options = {"old": old, "new": new}, PAIR | {"value": "v", "lag": 1}
    with pytest.raises(ValueError, match=r"target=\['kunde'\]"):
        bc.compare_table(tables, **options)
    assert bc.compare_table(tables, **options, target="kunde").mean_score == ERRORS


@pytest.mark.parametrize("order", [1, -1])
def test_the_longer_lead_of_two_models_counts_in_any_order(order):
    long = ROWS.drop(columns="kunde").melt(["tag", "y"], var_name="model", value_name="v")[::order]
    leads = np.where(long.model == "old", 1, 5)
    options = PAIR | {"model": "model", "value": "v", "time": "tag", "target": "tag"}
    assert bc.compare_table(long.assign(horizon=leads), **options).account.lag == 6
    made = long.assign(gemacht=long.tag - pd.to_timedelta(leads, "D"))
    expected = bc.compare(
        outcomes=Y, benchmark=bc.Point(Y + 4), challenger=bc.Point(Y - 1.5), lag=5
    )
    found = bc.compare_table(made, **options, issued="gemacht")
    assert found.evidence.e_value == pytest.approx(expected.evidence.e_value)
