"""An index or coordinate of dates is the rows' time."""

import io
import sys

import naive
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr

import betcast as bc

RUN = bc.BettingProcess().run
DAYS = pd.date_range("2024-03-01", periods=60)
ROWS = naive.rows(3, 60)
SHUFFLED = np.random.default_rng(0).permutation(60)


def series(index, order=slice(None)):
    return {name: pd.Series(x, index=index).iloc[order] for name, x in ROWS.items()}


@pytest.mark.parametrize("lag", [1, 3])
@pytest.mark.parametrize("order", [SHUFFLED, slice(None, None, -1)], ids=["shuffled", "reversed"])
@pytest.mark.parametrize(
    "index",
    [
        DAYS,
        DAYS.tz_localize("Europe/Zurich"),
        pd.period_range("2020Q1", periods=60, freq="Q"),
        pd.Index(DAYS.date),
        pd.Index(DAYS.strftime("%Y-%m-%d")),
        pd.MultiIndex.from_arrays([["north"] * 60, DAYS]),
    ],
    ids=["dates", "zone", "periods", "objects", "text", "level"],
)
def test_rows_are_sorted_by_their_index(index, order, lag):
    found, expected = bc.compare(**series(index, order), lag=lag), bc.compare(**ROWS, lag=lag)
    assert found.evidence.log_path == pytest.approx(expected.evidence.log_path)
    assert found.average.lower == pytest.approx(expected.average.lower)
    assert list(found.evidence.times) == list(index.get_level_values(-1))
    assert "Sorted" in found.notes[0]


def test_every_analysis_goes_by_the_index():
    def results(data):
        y, p, q = data.values()
        return [
            bc.confidence_sequence(**data).final.lower,
            bc.AverageProcess().run(**data).p_value,
            bc.classical.diebold_mariano(**data, lag=3).statistic,
            bc.compare_losses(
                benchmark=abs(p - y), challenger=abs(q - y), bound=1
            ).evidence.e_value,
            *bc.model_confidence_set(outcomes=y, forecasts={"p": p, "q": q}).log_path["p"],
        ]

    assert results(series(DAYS, SHUFFLED)) == pytest.approx(results(ROWS))


def test_equal_dates_are_issued_together_which_keeps_the_level():
    rng, index = np.random.default_rng(0), DAYS[:30].repeat(10)
    y = pd.DataFrame((rng.random((30, 300)) < 0.5).repeat(10, axis=0), index=index)
    forecasts = {"benchmark": 0.3, "challenger": 0.7}
    found = RUN(outcomes=y, **forecasts)
    assert (found.p_value <= 0.05).mean() <= 0.05
    assert "issued together" in found.notes[0]
    as_they_stand = RUN(outcomes=y, **forecasts, steps="rows")
    assert (as_they_stand.p_value <= 0.05).mean() > 0.4
    assert "as they stand" in as_they_stand.notes[0]


def test_gaps_are_noted_only_where_the_lag_matters():
    data = series(pd.bdate_range("2024-01-01", periods=60))
    assert not RUN(**data).notes
    assert not RUN(**series(pd.date_range("2020", periods=60, freq="MS")), lag=2).notes
    assert "gaps" in RUN(**data, lag=2).notes[0]
    assert RUN(**data, lag=2).e_value == RUN(**ROWS, lag=2).e_value


def test_an_index_that_says_too_little_or_too_much():
    with pytest.raises(ValueError, match="NaT at row 2"):
        RUN(**series(DAYS.where(np.arange(60) != 2)))
    with pytest.raises(ValueError, match="several levels"):
        RUN(**series(pd.MultiIndex.from_arrays([DAYS[:30].repeat(2), DAYS])))
    with pytest.warns(bc.ValidityWarning, match="written as text"):
        RUN(**series(DAYS.strftime("%d/%m/%Y")))
    with pytest.warns(bc.ValidityWarning, match="dates in digits"):
        RUN(**ROWS, steps=DAYS.strftime("%Y%m%d").astype(int), lag=2)
    with pytest.warns(bc.ValidityWarning, match="share a date"):
        bc.classical.t_test(**series(DAYS[:30].repeat(2)))


def test_xarray_goes_by_its_coordinate():
    data = {k: xr.DataArray(x, {"time": DAYS}).isel(time=SHUFFLED) for k, x in ROWS.items()}
    path = RUN(**data, lag=2).log_path
    assert path.to_numpy() == pytest.approx(RUN(**ROWS, lag=2).log_path)
    assert (path.time == DAYS).all()
    bare = data | {"outcomes": data["outcomes"].drop_vars("time")}
    with pytest.raises(ValueError, match="disagree in the coordinate"):
        RUN(**bare | {"benchmark": data["benchmark"].sortby("time")})
    mixed = {"p": data["benchmark"], "q": series(DAYS)["challenger"]}
    with pytest.raises(ValueError, match="different coordinates"):
        bc.model_confidence_set(outcomes=ROWS["outcomes"], forecasts=mixed)


PLACES = np.sort(np.random.default_rng(1).permutation(90)[:60])


@pytest.mark.parametrize(
    "steps",
    [
        pd.date_range("2024-03-01", periods=90, tz="Europe/Zurich"),
        pd.date_range("2020-01-31", periods=90, freq=pd.offsets.MonthEnd()),
        pd.date_range("2024-01-01", periods=90, freq="6h").to_numpy(),
        pd.period_range("2020", periods=90, freq="W"),
        pd.period_range("2020", periods=90, freq="M").to_numpy(),
        pd.date_range("2024-03-01", periods=90).date,
    ],
    ids=["zone", "month ends", "hours", "periods", "period objects", "dates"],
)
def test_steps_take_dates_and_periods(steps):
    found = RUN(**ROWS, steps=steps[PLACES], lag=3)
    assert found.log_path == pytest.approx(RUN(**ROWS, steps=PLACES, lag=3).log_path)


ZONED = pd.date_range("2024-03-30", periods=63, freq="h", tz="Europe/Zurich")


@pytest.mark.parametrize(
    "wrap",
    [
        pa.array,
        lambda x: pa.chunked_array([x]),
        lambda x: pd.Series(pa.array(x), dtype=pd.ArrowDtype(pa.array(x).type)),
    ],
)
def test_pyarrow_keeps_its_zone(wrap):
    found = RUN(**ROWS, issued=ZONED[:-3], resolved=wrap(ZONED[3:]))
    assert found.e_value == pytest.approx(RUN(**ROWS, lag=3).e_value)


def test_a_zone_in_xarray():
    data = {name: xr.DataArray(x, dims="time") for name, x in ROWS.items()}
    issued, resolved = (xr.DataArray(x, dims="time") for x in (ZONED[:-3], ZONED[3:]))
    found = RUN(
        **data,
        issued=issued.drop_vars("time", errors="ignore"),
        resolved=resolved.drop_vars("time", errors="ignore"),
    )
    assert float(found.e_value) == pytest.approx(RUN(**ROWS, lag=3).e_value)


def test_masks_and_far_dates():
    data = {"outcomes": [1, None], "benchmark": 0.2, "challenger": 0.6}
    issued = np.array(["2024-01-01", "2024-01-05"], "M8[ns]")
    for kind in ("M8[us]", object):
        resolved = np.ma.masked_array((issued + 10**15 // 10).astype("M8[us]").astype(kind), [0, 1])
        assert bc.compare(**data, issued=issued, resolved=resolved).n_open == 1
    far = np.array(["2024-01-02", "9999-12-31"], "M8[us]")
    assert RUN(**data, issued=issued, resolved=far).rows.tolist() == [0, 1]


def test_a_plot_takes_a_column_of_dates():
    ax = bc.plot.evidence(RUN(**ROWS), times=pd.Series(DAYS))
    assert ax.lines[0].get_xdata()[0] == DAYS[0]


def test_the_rows_of_an_event_settle_together():
    events = np.arange(60) // 20
    expected = RUN(**ROWS, issued=np.arange(60) - 1, resolved=20 * events + 19)
    assert RUN(**ROWS, event=events.astype(str)).log_path == pytest.approx(expected.log_path)


def test_the_report_says_which_rows_the_advantage_lacks():
    found = bc.compare(
        outcomes=[1, 0, None],
        benchmark=0.2,
        challenger=0.6,
        issued=[0, 1, 1],
        resolved=[1, 2, None],
    )
    assert (found.n, found.n_open, found.average.final.estimate) == (2, 1, pytest.approx(0.48))
    assert "still open: 1" in str(found)
    assert "leaves out 1 row" in str(found)


def test_a_console_that_cannot_encode_a_name(monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "ascii")
    monkeypatch.setattr(sys, "stdout", console)
    print(bc.compare(**ROWS, names=("Zürich", "Bern")), flush=True)
    assert rb"Z\xfcrich" in console.buffer.getvalue()


@pytest.mark.parametrize("lag", [1, 3])
def test_weights(lag):
    weights = np.random.default_rng(0).integers(0, 4, 60) * 1e6
    y, p, q = ROWS.values()
    used = ~np.isnan(y + p + q)
    first, second = (np.average((x - y)[used] ** 2, weights=weights[used]) for x in (p, q))
    found = bc.compare(**ROWS, weights=weights, lag=lag)
    assert list(found.mean_score.values()) == pytest.approx([first, second])
    assert found.average.estimate[-1] == pytest.approx(first - second)
    assert found.average.final.estimate == pytest.approx(first - second)
    assert found.skill_score == pytest.approx(1 - second / first)
    alike = bc.compare(**ROWS, weights=7, lag=lag).average
    assert alike.lower == pytest.approx(bc.compare(**ROWS, lag=lag).average.lower)
    ranked = bc.model_confidence_set(
        outcomes=y, forecasts={"p": p + 0 * q, "q": q}, weights=weights
    )
    assert ranked.mean_score["p"] == pytest.approx(first)


def test_the_weighted_interval_covers_the_weighted_mean():
    rng = np.random.default_rng(0)
    chance, weights = rng.random((300, 400)), rng.lognormal(0, 1.5, (300, 400))
    found = bc.confidence_sequence(
        outcomes=rng.random(chance.shape) < chance, benchmark=0.3, challenger=0.7, weights=weights
    )
    truth = (weights * 0.4 * (2 * chance - 1)).cumsum(axis=0) / weights.cumsum(axis=0)
    assert ((found.lower > truth + 1e-12) | (found.upper < truth - 1e-12)).any(
        axis=0
    ).mean() <= 0.05


@pytest.mark.parametrize("lag", [1, 4])
def test_climatology_knows_only_what_was_due(lag):
    y = np.random.default_rng(0).gamma(2, size=80)
    past = [y[: max(row - lag + 1, 0)] for row in range(80)]
    band = bc.Quantiles([1, 2], [0.2, 0.7])
    quantiles = [np.quantile(x, [0.2, 0.7]) if len(x) else [np.nan] * 2 for x in past]
    for outcomes, challenger, expected in (
        (y > 2, 0.4, [((x > 2).sum() + 0.5) / (len(x) + 1) for x in past]),
        (y, band, bc.Quantiles(quantiles, [0.2, 0.7])),
    ):
        data = {"outcomes": outcomes, "challenger": challenger, "lag": lag}
        found = bc.compare(**data, benchmark="climatology")
        assert found.mean_score == pytest.approx(bc.compare(**data, benchmark=expected).mean_score)
