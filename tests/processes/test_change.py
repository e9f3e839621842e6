import attrs
import naive
import numpy as np
import pytest
from scipy.special import ndtr

import betcast as bc

FIXED = bc.BettingProcess(strategy=bc.FixedFraction(0.3))
PAIR = {"benchmark": 0.4, "challenger": 0.6}


@pytest.mark.parametrize("lag", [1, 4])
def test_it_is_the_sum_of_the_processes_that_start_at_each_row(lag):
    y = np.random.default_rng(0).random(30) < 0.6
    total = np.zeros(30)
    for start in range(30):
        path = np.exp(
            FIXED.run(outcomes=y, **PAIR, condition=np.arange(30) >= start, lag=lag).log_path
        )
        total += path * (np.arange(30) + lag > start)
    found = bc.ChangeDetector(FIXED, run_length=15).run(outcomes=y, **PAIR, lag=lag)
    assert np.exp(found.log_path) == pytest.approx(total)
    assert found.alarm_at == np.argmax(total >= 15) > 0


@pytest.mark.parametrize("lag", [1, 5])
def test_false_alarms_take_the_run_length(lag):
    shocks = np.random.default_rng(0).standard_normal((3000 + lag, 200))
    y = sum(shocks[k : k + 3000] for k in range(lag)) > 0
    alarms = (
        bc.ChangeDetector(bc.BettingProcess(), run_length=100)
        .run(outcomes=y, **PAIR, lag=lag)
        .alarm_at
    )
    assert 100 <= np.where(alarms < 0, 3000, alarms + lag).mean() < 1000


def test_a_step_gets_one_unit_however_many_rows_it_has():
    detector = bc.ChangeDetector(bc.BettingProcess(), run_length=99)
    found = detector.run(outcomes=[1] * 12, benchmark=0.5, challenger=0.5, steps=np.arange(12) // 4)
    assert np.exp(found.log_path) == pytest.approx([1] * 4 + [2] * 4 + [3] * 4)
    assert (found.alarm_at, found.change_at) == (None, None)


def test_a_late_change_in_calibration():
    pit = ndtr(np.random.default_rng(0).standard_normal(4000) + 0.6 * (np.arange(4000) >= 3000))
    found = bc.ChangeDetector(bc.BettingProcess(null=bc.UniformPIT()), run_length=1e5).run(
        outcomes=pit
    )
    assert 3000 < found.alarm_at < 3200
    assert abs(found.change_at - 3000) < 80
    assert "no significance test" in str(found)
    assert not [name for name in dir(found) if "value" in name]


@pytest.mark.parametrize("is_calibration", [False, True])
def test_live_and_saved(is_calibration, tmp_path):
    y = 1.0 * (np.random.default_rng(1).random(240) < np.where(np.arange(240) < 150, 0.4, 0.95))
    forecasts = {"forecast": 0.4} if is_calibration else PAIR
    process = bc.BettingProcess(null=bc.Calibrated()) if is_calibration else bc.BettingProcess()
    detector = bc.ChangeDetector(process, run_length=2000, window=50)
    found, monitor, path = detector.run(outcomes=y, **forecasts, lag=3), detector.monitor(), []
    for is_issue, row in naive.lagged(240, 3):
        if is_issue:
            monitor.forecast(row, **forecasts)
        else:
            monitor.resolve(row, y[row])
            path.append(monitor.log_statistic)
        if row % 40 == 0:
            monitor.save(tmp_path / "saved")
            monitor = bc.ChangeMonitor.load(tmp_path / "saved")
    assert path == pytest.approx(found.log_path, abs=1e-7)
    assert (monitor.alarm_at, monitor.change_at) == (found.alarm_at, found.change_at)
    assert monitor.alarm_at > 150
    assert not [name for name in dir(monitor) if "value" in name]
    with pytest.raises(ValueError, match="not a saved betcast monitor"):
        bc.Monitor.load(tmp_path / "saved")
    with pytest.raises(ValueError, match="run_length was"):
        bc.ChangeMonitor.load(tmp_path / "saved", detector=attrs.evolve(detector, run_length=9))


def test_a_process_that_ends_is_refused():
    with pytest.raises(ValueError, match="never ends"):
        bc.ChangeDetector(FIXED.with_deadline(9), run_length=9)


@pytest.mark.filterwarnings("ignore:Forecasts of one time")
@pytest.mark.parametrize("label", ["at", "batch"])
def test_calls_that_share_a_time_or_a_batch_are_one_step(label):
    monitor = bc.ChangeDetector(FIXED, run_length=100).monitor()
    for day in range(3):
        for key in range(20):
            monitor.forecast(key, **PAIR, **{label: day})
        for key in range(20):
            monitor.void(key, at=day + 1 if label == "at" else None)
    assert np.exp(monitor.log_statistic) == pytest.approx(3)


def test_rounded_pit_values_are_doubted():
    detector = bc.ChangeDetector(bc.BettingProcess(null=bc.UniformPIT()), run_length=100)
    with pytest.warns(bc.ValidityWarning, match="PIT values are equal"):
        detector.run(outcomes=np.random.default_rng(0).random(200).round(1))
