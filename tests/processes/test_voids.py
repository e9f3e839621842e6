"""Rows whose outcomes come, or fail to come, in ways that would make a result invalid."""

import numpy as np
import pytest

import betcast as bc

DAYS = np.repeat(np.arange(40), 8)
RANDOM = np.random.default_rng(0).random((2, 320))
YES = RANDOM[0] < 0.3
PAIR = {"benchmark": 0.3, "challenger": 0.5}


@pytest.mark.filterwarnings("ignore:Only .* rows are used")
@pytest.mark.parametrize("assumed", [{}, {"wait": 7, "independent": 1, "as_of": 60}], ids=str)
@pytest.mark.parametrize(
    ("is_void", "sign"),
    [(~YES, "are alike"), (~YES & (RANDOM[1] < 0.7), "delays differ|at their worst")],
)
def test_voids_that_depend_on_the_outcome_are_doubted(is_void, sign, assumed):
    rows = {
        "outcomes": np.where(is_void, np.nan, YES),
        "issued": DAYS,
        "resolved": DAYS + np.where(is_void, 6, 1),
    }
    with pytest.warns(bc.ValidityWarning, match=f"{is_void.sum()} rows were closed.*({sign})"):
        bc.compare(**rows, **PAIR, **assumed)
    with pytest.warns(bc.ValidityWarning, match=sign):
        bc.calibration(**rows, forecast=0.3, **assumed)


def test_voids_at_random_are_not():
    found = bc.compare(
        outcomes=np.where(RANDOM[1] < 0.5, np.nan, YES),
        issued=DAYS,
        resolved=DAYS + np.where(YES, 1, 6),
        **PAIR,
    )
    assert not any("void" in note for note in found.notes)


@pytest.mark.filterwarnings("ignore:Only .* rows are used")
def test_many_voids_under_a_wait_are_doubted():
    y = np.where(~YES & (RANDOM[1] < 0.8), np.nan, YES)
    with pytest.warns(bc.ValidityWarning, match="do not count at their worst"):
        bc.compare(outcomes=y, **PAIR, issued=DAYS, resolved=DAYS + 5, wait=5, as_of=60)


def test_a_shared_shock_is_noticed_among_rows_with_their_own_times():
    rng, times = np.random.default_rng(0), np.arange(2000) / 100
    y = rng.random(2000) < np.repeat(rng.choice([0.02, 0.58], 20), 100)
    rows = {"outcomes": y, "issued": times, "resolved": times + 1, "wait": 2}
    with pytest.warns(bc.ValidityWarning, match="move together"):
        bc.compare(**rows, **PAIR, independent="rows")
    with pytest.warns(bc.ValidityWarning, match="move together"):
        bc.calibration(**rows, forecast=0.3, independent="rows")


def test_a_monitor_warns_of_one_time_in_several_calls():
    monitor = bc.BettingProcess().monitor()
    monitor.forecast("a", **PAIR, at=3)
    with pytest.warns(bc.ValidityWarning, match="forecast_many"):
        monitor.forecast("b", **PAIR, at=3)


def test_a_monitor_refuses_an_outcome_at_the_time_of_its_forecast():
    monitor = bc.BettingProcess().monitor(wait=7)
    monitor.forecast("a", **PAIR, at=3)
    with pytest.raises(ValueError, match="later than the forecast of the key 'a'"):
        monitor.resolve("a", 1, at=3)
    monitor.resolve("a", 1, at=4)
    assert monitor.e_value > 1
