"""The exact interval where steps have very many rows, or rows are given up on."""

import attrs
import numpy as np
import pytest

import betcast as bc
from betcast.confidence_sequences import exact

PAIR = {"benchmark": 0.25, "challenger": 0.75}


def table(sizes):
    """Steps of these sizes in which five rows of eight are events, an advantage of 0.125."""
    steps = np.arange(len(sizes)).repeat(sizes)
    return {"outcomes": np.arange(len(steps)) % 8 < 5, "steps": steps, **PAIR}


def test_more_rows_in_a_step_never_hurt():
    lowers = [
        bc.confidence_sequence(**table([n] * 100)).final.lower for n in (64, 200, 5000, 20_000)
    ]
    assert lowers[0] > 0.04
    assert (np.diff(lowers) > -1e-9).all()


def test_a_small_first_step_costs_less_than_one_step():
    even, ragged = (
        bc.confidence_sequence(**table([first] + [20_000] * 50)).final for first in (20_000, 8)
    )
    assert 0 < even.lower - ragged.lower < 1 / 50


@pytest.mark.parametrize("lag", [1, 3])
def test_the_process_the_path_and_a_monitor_agree_as_the_rates_are_lowered(lag, tmp_path):
    sizes = [8, 16, 8000, 40, *[4000] * 60]
    data = table(sizes) | {"benchmark": 0.0, "challenger": 0.625}
    sequence = bc.confidence_sequence(**data, lag=lag)
    process = bc.AverageProcess().run(**data, lag=lag)
    assert np.array_equal(sequence.lower > 0, process.log_path > np.log(40))
    assert sequence.final.lower == pytest.approx(sequence.lower[-1])
    assert sequence.final.lower > 0
    monitor = bc.BettingProcess(strategy=bc.FixedFraction(0)).monitor(lag=lag)
    rows = [np.flatnonzero(data["steps"] == step) for step in range(10)]
    for step, new in enumerate(rows):
        monitor.forecast_many(new, benchmark=0.0, challenger=0.625)
        if step >= lag - 1:
            due = rows[step - lag + 1]
            monitor.resolve_many(due, data["outcomes"][due])
            monitor.save(tmp_path / "monitor.json")
            monitor = bc.Monitor.load(tmp_path / "monitor.json")
            expected = [x[due[-1]] for x in (sequence.estimate, sequence.lower, sequence.upper)]
            assert attrs.astuple(monitor.average()) == pytest.approx(expected)


@pytest.mark.parametrize("exponent", [-4, -3])
@pytest.mark.parametrize("early", [0.02, 0.98])
def test_a_lowered_rate_still_has_an_expectation_of_at_most_1(early, exponent, monkeypatch):
    """A single rate has no slack. Every outcome of four steps is tried, at the true Σδ."""
    monkeypatch.setattr(exact, "_EXPONENTS", np.array([exponent]))
    sizes, chances = np.array([1, 1, 4000, 4000]), np.array([early, early, 0.5, 0.5])
    outcomes = (np.arange(16) >> np.arange(4)[:, None]) % 2
    probabilities = np.where(outcomes, chances[:, None], 1 - chances[:, None]).prod(axis=0)
    data = table(sizes) | {"outcomes": outcomes.repeat(sizes, axis=0)}
    rate = (
        2.0**exponent / 0.98 / (2000 / 4)
    )  # a half range of 2,000, after earlier ones of 1 in all
    at_the_truth = bc.AverageProcess().run(**data).log_e_value - rate * sizes @ (chances - 0.5)
    assert 0.2 < probabilities @ np.exp(at_the_truth) <= 1 + 1e-9


def test_a_later_batch_does_not_lower_the_rates_of_earlier_lone_rows():
    data, weights = table([1] * 400 + [2]), np.append(1, np.full(401, 5000.0))
    earlier = data | {name: data[name][:400] for name in ("outcomes", "steps")}
    before = bc.confidence_sequence(**earlier, weights=weights[:400])
    after = bc.confidence_sequence(**data, weights=weights)
    assert after.lower[:400] == pytest.approx(before.lower)


def test_the_estimate_lies_within_every_interval_where_rows_were_forfeited():
    is_lost, issued = np.arange(4000) % 2 == 1, np.arange(4000.0)
    result = bc.compare(
        outcomes=np.where(is_lost, np.nan, 1.0),
        benchmark=np.where(is_lost, 0.5, 0.2),
        challenger=np.where(is_lost, 0.51, 0.8),
        issued=issued,
        resolved=np.where(is_lost, np.nan, issued + 1),
        wait=1,
        as_of=5000,
    )
    assert result.mean_score["benchmark"] - result.mean_score["challenger"] == pytest.approx(0.6)
    for interval in result.intervals.values():
        assert interval.estimate == pytest.approx((0.6 + 0.0099) / 2)
        assert interval.lower <= interval.estimate <= interval.upper + 1e-12
    path = result.average
    assert ((path.lower <= path.estimate + 1e-12) & (path.estimate <= path.upper + 1e-12)).all()
