import dask
import naive
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from scipy.stats import false_discovery_control

import betcast as bc
from betcast.inputs import data as blocks

STOPPING = bc.BettingProcess(stopping=bc.LagCorrectedThreshold(0.3))
FIGURES = ("e_value", "log_e_value", "p_value", "stopped_at", "n_bets", "grade", "log_path")


@pytest.fixture
def grid():
    return {name: x.reshape(80, 3, 4) for name, x in naive.rows(0, 960).items()}


@pytest.fixture
def labelled(grid):
    coords = {
        "day": pd.date_range("2024-01-01", periods=80),
        "lat": [1.0, 2, 3],
        "lon": list("abcd"),
    }
    return {name: xr.DataArray(x, coords, list(coords)) for name, x in grid.items()}


@pytest.mark.parametrize(
    "process",
    [STOPPING, bc.AverageProcess(stopping=bc.Threshold(0.8))],
    ids=["dominance", "average"],
)
@pytest.mark.parametrize("timing", [{"lag": 1}, {"lag": 3}, {"steps": np.arange(80)[::-1] // 3}])
def test_each_series_is_as_if_run_alone(process, timing, grid, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK", 400)
    found, cs = process.run(**grid, **timing), bc.confidence_sequence(**grid, **timing)
    assert found.e_value.shape == (3, 4)
    assert len(set(found.stopped_at.flat)) > 1
    for site in np.ndindex(3, 4):
        one = {name: x[:, *site] for name, x in grid.items()}
        alone = process.run(**one, **timing)
        assert found.log_path[:, *site] == pytest.approx(alone.log_path, abs=1e-10)
        assert found.stopped_at[site] == (-1 if alone.stopped_at is None else alone.stopped_at)
        assert (found.n_bets[site], found.grade[site]) == (alone.n_bets, alone.grade)
        assert cs.lower[:, *site] == pytest.approx(bc.confidence_sequence(**one, **timing).lower)


def test_final_figures_only_and_no_series(grid):
    found = STOPPING.run(**grid, paths=False)
    assert found.log_path is None
    assert np.array_equal(found.p_value, STOPPING.run(**grid).p_value)
    assert STOPPING.run(outcomes=np.zeros((5, 0)), benchmark=0.2, challenger=0.4).e_value.shape == (
        0,
    )
    assert "of 12 series" in str(bc.compare(**grid))


def test_errors_name_the_series(grid):
    eta = np.full((80, 3, 4), 0.5)
    eta[7, 2, 1] = 3
    with pytest.raises(ValueError, match=r"at row 7 of series \[2, 1\]"):
        bc.compare(**grid | {"benchmark": eta})
    with pytest.raises(ValueError, match=r"at row 7 of series \[2, 1\]"):
        bc.compare(**grid, strategy=bc.GROW(bc.GivenAlternative("eta")), covariates={"eta": eta})
    with pytest.raises(ValueError, match="different pandas columns"):
        bc.compare(
            outcomes=pd.DataFrame({"a": [1], "b": [0]}),
            benchmark=pd.DataFrame({"b": [0.1], "a": [0.2]}),
            challenger=0.5,
        )


def test_xarray_keeps_coordinates_and_goes_by_name(grid, labelled):
    labelled["challenger"] = labelled["challenger"].transpose("lon", "day", "lat")
    summer, height = labelled["outcomes"].day.dt.day > 5, labelled["outcomes"].lat
    found = STOPPING.run(**labelled, dim="day", lag=2, condition=summer, covariates={"h": height})
    spread = [x.broadcast_like(labelled["outcomes"]).to_numpy() for x in (summer, height)]
    plain = STOPPING.run(**grid, lag=2, condition=spread[0], covariates={"h": spread[1]})
    for name in FIGURES:
        like = (
            labelled["outcomes"]
            if name == "log_path"
            else labelled["outcomes"].isel(day=0, drop=True)
        )
        xr.testing.assert_equal(getattr(found, name), like.copy(data=getattr(plain, name)))
    assert bc.e_bh(found.e_value).coords.equals(found.e_value.coords)


def test_xarray_with_times_one_series_and_the_average(grid, labelled):
    result = bc.compare(**labelled, dim="day", steps=np.arange(80)[::-1])
    assert np.array_equal(result.average.lower.day, labelled["outcomes"].day[::-1])
    assert np.array_equal(
        result.average.lower, bc.confidence_sequence(**grid, steps=np.arange(80)[::-1]).lower
    )
    one = bc.compare(**{name: x[:, 0, 0] for name, x in labelled.items()})
    assert str(one) == str(bc.compare(**{name: x[:, 0, 0] for name, x in grid.items()}))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x.assign_coords(lat=[3.0, 2, 1]), "disagree in the coordinate 'lat'"),
        (lambda x: x.assign_coords(day=x.day + np.timedelta64(1, "D")), "coordinate 'day'"),
        (lambda x: x.isel(day=slice(5)), "dimension 'day' of size 5"),
        (lambda x: x.rename(lat="latitude"), "dimension 'latitude'"),
        (lambda x: x * 100, "percent"),
        (lambda x: x.to_numpy(), "must be a DataArray"),
    ],
)
def test_xarray_that_disagrees_is_refused(change, message, labelled):
    with pytest.raises((ValueError, TypeError), match=f"benchmark.*{message}"):
        STOPPING.run(**labelled | {"benchmark": change(labelled["benchmark"])}, dim="day")


def test_the_time_dimension_must_exist(labelled):
    with pytest.raises(ValueError, match="dim must name the time axis"):
        STOPPING.run(**labelled)


def test_dask_stays_lazy_and_runs_on_a_cluster(labelled):
    lazy = {name: x.chunk(lat=1, lon=2) for name, x in labelled.items()}
    lazy["benchmark"] = labelled["benchmark"].chunk(day=30)
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed too soon")):
        result = bc.compare(**lazy, dim="day", lag=2)
        found = STOPPING.run(**lazy, dim="day", lag=2)
        assert "not computed yet" in str(result)
        assert found.grade.chunks == found.e_value.chunks == ((1, 1, 1), (2, 2))
        lower = result.average.lower
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**settings) as cluster, Client(cluster):
        found, lower = found.compute(), lower.compute()
    eager = STOPPING.run(**labelled, dim="day", lag=2)
    for name in ("log_e_value", "p_value", "stopped_at", "log_path"):
        xr.testing.assert_allclose(getattr(found, name), getattr(eager, name))
    xr.testing.assert_allclose(lower, bc.confidence_sequence(**labelled, dim="day", lag=2).lower)


@pytest.mark.parametrize("seed", range(5))
def test_e_bh_is_benjamini_hochberg_on_the_reciprocals(seed):
    values = np.exp(np.random.default_rng(seed).normal(1, 3, (6, 7)))
    expected = false_discovery_control(np.minimum(1 / values, 1), axis=None) <= 0.1
    assert np.array_equal(bc.e_bh(values), expected.reshape(6, 7))
    assert expected.any()


def test_e_bh_at_the_edges():
    assert bc.e_bh([20, 20, 0, 1]).tolist() == [True, True, False, False]
    assert bc.e_bh([19, 20, 0, 1]).tolist() == [False] * 4
    assert bc.e_bh([]).shape == (0,)
    assert bc.e_bh(pd.Series({"a": np.inf, "b": 1})).to_dict() == {"a": True, "b": False}
    with pytest.raises(ValueError, match="got -1 at row 1"):
        bc.e_bh([1, -1])


def test_false_discoveries_among_dependent_stopped_sites():
    rng = np.random.default_rng(0)
    chance = np.where(np.arange(20) < 5, 0.7, 0.5)
    draws = (rng.random((300, 200, 1)) + 0.1 * rng.random((300, 200, 20))) % 1
    process = bc.BettingProcess(strategy=bc.FixedFraction(0.3), stopping=bc.Threshold(0.05))
    e_values = process.run(outcomes=draws < chance, benchmark=0.3, challenger=0.7).e_value
    found = np.array([bc.e_bh(row, 0.2) for row in e_values])
    assert 0 < np.mean(found[:, 5:].sum(axis=1) / np.maximum(found.sum(axis=1), 1)) <= 0.2
    assert found[:, :5].mean() > 0.9
