"""xarray forecasts with a lead, in the conventions of several libraries. The data are simulated."""

import re

import numpy as np
import pandas as pd
import pytest

import betcast as bc

xr = pytest.importorskip("xarray")

N, LEAD = 40, np.timedelta64(3, "D").astype("m8[ns]")
STARTS = pd.date_range("2024-01-01", periods=N)
Y = np.random.default_rng(0).integers(2, size=N + 10)
OBSERVED = xr.DataArray(Y, {"time": pd.date_range("2024-01-01", periods=N + 10)})
P = np.where(Y[3 : N + 3], 0.7, 0.4)


def codes(result):
    return [note.code for note in result.diagnostics]


def run(outcomes, forecast, **keywords):
    return bc.compare(outcomes=outcomes, benchmark=0.5, challenger=forecast, **keywords)


def e_value(lag):
    return run(Y[3 : N + 3], P, lag=lag).evidence.e_value


def labelled(dim="time", times=STARTS, **coords):
    return [xr.DataArray(x, {dim: times, **coords}, dim) for x in (Y[3 : N + 3], P)]


MONTHS = pd.date_range("2001-01-01", periods=N, freq="MS")


@pytest.mark.parametrize(
    "pair",
    [
        labelled(step=LEAD, valid_time=("time", STARTS + LEAD)),
        labelled(prediction_timedelta=LEAD),
        labelled("start", Vorhersagezeit=np.timedelta64(60, "h").astype("m8[ns]")),
        labelled("init", lead=((), 3, {"units": "days"})),
        labelled("init", MONTHS, lead=((), 3, {"units": "months"})),
        labelled("init", np.arange(1960, 2000), lead=((), 3, {"units": "years"})),
        labelled(
            times=pd.date_range("2024", periods=N, freq="12h"), h=((), 36, {"units": "hours"})
        ),
        labelled(reftime=("time", STARTS - LEAD, {"standard_name": "forecast_reference_time"})),
        labelled(step=LEAD, month=("time", STARTS.to_period("M").to_timestamp())),
    ],
)
def test_the_lead_gives_the_lag(pair):
    result = run(*pair)
    assert result.evidence.e_value == e_value(3) != e_value(1)
    assert codes(result) == ["lag-from-lead"]


def test_every_analysis_goes_by_the_lead():
    y, p = labelled(lead_time=LEAD)
    pair = {"outcomes": y, "benchmark": 0.5, "challenger": p}
    for result in (
        bc.confidence_sequence(**pair),
        bc.BettingProcess().run(**pair),
        bc.compare_losses(benchmark=y, challenger=p, bound=1),
        bc.calibration(outcomes=y, forecast=p),
        bc.model_confidence_set(outcomes=y, forecasts={"a": 0.5, "b": p}),
    ):
        assert result.diagnostics[0].fields["lag"] == 3


def test_the_rows_are_dated_by_their_valid_times():
    result = run(*labelled(step=LEAD, valid_time=("time", STARTS + LEAD)))
    assert result.evidence.timeline.times[0] == STARTS[3]


@pytest.mark.parametrize("is_certain", [True, False])
def test_outcomes_at_the_start_get_a_remedy_that_works(is_certain):
    coords = {"valid_time": ("time", STARTS + LEAD)} if is_certain else {}
    forecast = labelled(step=LEAD, **coords)[1]
    remedy = re.escape("sel(verified=forecast['time'] + forecast['step'])")
    expect = (
        pytest.raises(ValueError, match=remedy)
        if is_certain
        else pytest.warns(bc.ValidityWarning, match=remedy)
    )
    with expect:
        run(OBSERVED[:N], forecast)
    outcomes = OBSERVED.rename(time="verified").sel(verified=forecast["time"] + forecast["step"])
    assert run(outcomes, forecast).evidence.e_value == e_value(3)


def test_an_analysis_with_a_lead_of_zero_is_not_taken_for_the_valid_times():
    forecast = labelled(step=LEAD, valid_time=("time", STARTS + LEAD))[1]
    analysis = labelled(step=0 * LEAD, valid_time=("time", STARTS))[0]
    with pytest.raises(ValueError, match="outcome at its start"):
        run(analysis, forecast)
    with pytest.warns(bc.ValidityWarning, match="outcome at its start"):
        run(OBSERVED[:N], forecast, lag=3)


def test_an_axis_of_valid_times_needs_no_lead_on_the_outcomes():
    forecast = labelled(step=LEAD, start=("time", STARTS - LEAD))[1]
    assert run(labelled()[0], forecast).evidence.e_value == e_value(3)


def test_several_leads_get_the_lag_of_the_longest():
    leads = {"step": np.array([1, 3], "m8[D]").astype("m8[ns]")}
    y, p = (x.expand_dims(leads, axis=1) for x in labelled())
    assert run(y, p).evidence.e_value.values == pytest.approx([e_value(3)] * 2)


def test_a_stated_timing_is_kept_with_a_warning_if_it_is_too_short():
    pair = labelled(step=LEAD)
    for timing in (
        {"lag": 1},
        {"steps": "rows"},
        {"issued": range(N), "resolved": range(1, N + 1)},
    ):
        with pytest.warns(bc.ValidityWarning, match="before the lead 'step'"):
            assert run(*pair, **timing).evidence.e_value == pytest.approx(e_value(1))
    assert run(*pair, lag=5).evidence.e_value == e_value(5)
    assert not run(*pair, issued=STARTS, resolved=STARTS + LEAD).notes


def test_the_steps_of_a_single_run_are_refused():
    steps = np.arange(1, N + 1).astype("m8[D]").astype("m8[ns]")
    pair = labelled("step", steps, time=STARTS[0], valid_time=("step", STARTS[0] + steps))
    with pytest.raises(ValueError, match=r"changes from row to row.*issued="):
        run(*pair)
    with pytest.warns(bc.ValidityWarning, match="before the lead"):
        run(*pair, lag=2)
    times = {"issued": [STARTS[0]] * N, "resolved": STARTS[0] + steps}
    assert codes(run(*pair, **times)) == ["too-few-delays"]


def test_a_duration_that_only_the_outcomes_have_is_no_lead():
    assert run(labelled(accumulation=LEAD)[0], labelled()[1]).evidence.e_value == e_value(1)


def test_an_axis_of_durations_keeps_the_lag_of_1_with_a_warning():
    with pytest.warns(bc.ValidityWarning, match="holds durations"):
        result = run(*labelled("elapsed", np.arange(N).astype("m8[h]").astype("m8[ns]")))
    assert result.evidence.e_value == e_value(1)


def test_other_dates_are_no_lead_and_do_not_say_what_the_axis_means():
    earlier = ("time", STARTS - np.timedelta64(50, "h"))
    assert not run(*labelled(local=earlier)).notes
    with pytest.warns(bc.ValidityWarning, match="open what"):
        run(labelled(local=earlier)[0], labelled(local=earlier, step=LEAD)[1])


@pytest.mark.parametrize("name", ["lead_days", "lead_time", "horizon", "forecastMonth"])
def test_a_lead_without_a_unit_gets_a_warning_unless_the_lag_is_stated(name):
    pair = labelled(**{name: 5})
    with pytest.warns(bc.ValidityWarning, match=f"{name!r}, which reaches 5"):
        assert run(*pair).evidence.e_value == e_value(1)
    assert not run(*pair, lag=1).notes
    assert not run(*labelled(**{name: 1}, height=2)).notes


def test_a_time_axis_in_days_is_no_lead():
    assert not run(*labelled(times=("time", np.arange(N), {"units": "days"}))).notes
