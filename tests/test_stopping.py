import math

import naive
import numpy as np
import pytest

import betcast as bc

GROW = bc.GROW(bc.ConvexAlternative(0.75))


def run(rule, data, lag, merger=None):
    merger = merger or bc.LaggedAverage()
    return bc.BettingProcess(strategy=GROW, merger=merger, stopping=rule).run(**data, lag=lag)


@pytest.mark.parametrize("lag", [1, 2, 3, 6])
def test_the_papers_stopping_time_e_value_and_p_value(lag):
    data = naive.rows(lag, 2000)
    stakes, payoffs = naive.brier_bets(data, w=0.75)
    _, e = naive.lagged_average(stakes, payoffs, lag)
    corrected = [e[t] * (1 - max(stakes[t + 1 : t + lag], default=0)) for t in range(2000)]
    stop = next(t for t in range(2000) if corrected[t] >= 10)
    found = run(bc.LagCorrectedThreshold(0.1), data, lag)
    assert found.stopped_at == stop
    assert found.e_value == pytest.approx(float(e[stop + lag - 1]))
    assert found.n_bets == sum(x != 0 for x in payoffs[: stop + lag])
    assert found.log_path[stop + lag - 1 :] == pytest.approx(found.log_e_value)
    # Ours corrects each account by its own open stake, the paper all of them by the largest.
    ours, papers = run(None, data, lag).p_value, float(1 / max(corrected))
    assert ours == pytest.approx(papers) if lag == 1 else ours < papers


@pytest.mark.parametrize("merger", [bc.LaggedAverage(), bc.PooledBankroll()], ids=repr)
def test_threshold_stops_at_the_first_crossing(merger):
    data = naive.rows(1, 2000)
    path = run(None, data, 3, merger).log_path
    found = run(bc.Threshold(0.05), data, 3, merger)
    assert found.stopped_at == np.flatnonzero(path >= math.log(20))[0]
    assert np.array_equal(found.log_path[: found.stopped_at + 1], path[: found.stopped_at + 1])
    assert run(bc.Threshold(1e-100), data, 3, merger).stopped_at is None


def test_reaching_the_threshold_exactly_counts():
    process = bc.BettingProcess(strategy=bc.FixedFraction(1), stopping=bc.Threshold(1 / 128))
    assert process.run(outcomes=[1] * 9, benchmark=0.25, challenger=0.75).stopped_at == 6


def test_horizon_futility_and_either():
    data = naive.rows(2, 200)
    assert run(bc.Horizon(50), data, 3).e_value == pytest.approx(
        run(None, {name: x[:52] for name, x in data.items()}, 3).e_value
    )
    data["outcomes"] = 1 - data["outcomes"]
    give_up = np.flatnonzero(run(None, data, 3).log_settled_path <= math.log(0.2))[0]
    assert run(bc.Futility(0.2), data, 3).stopped_at == give_up
    assert (
        run(bc.Threshold(0.01) | bc.Futility(0.2) | bc.Horizon(150), data, 3).stopped_at == give_up
    )
    assert run(bc.Futility(0.2) | bc.Horizon(3), data, 3).stopped_at == 2


def test_futility_is_not_set_off_by_open_bets():
    process = bc.BettingProcess(strategy=bc.FixedFraction(0.3), stopping=bc.Futility(0.9))
    assert process.run(outcomes=[1] * 50, benchmark=0.1, challenger=0.3, lag=20).stopped_at is None


def test_a_rule_must_answer_with_booleans():
    class Vague(bc.StoppingRule):
        def should_stop(self, progress):
            return progress.log_value

    with pytest.raises(ValueError, match=r"Vague\.should_stop must return a boolean"):
        run(Vague(), naive.rows(1, 5), 1)


@pytest.mark.parametrize("lag", [1, 3])
@pytest.mark.parametrize("calendar", [False, True])
@pytest.mark.parametrize("ahead", [0, 1, 6])
def test_running_again_on_a_growing_table_follows_one_e_process(lag, calendar, ahead):
    """`ahead` rows are in the table before their outcomes are."""
    steps = np.arange(60) * 3 // 2 if calendar else np.arange(60)
    data = {"outcomes": np.ones(60), "benchmark": np.full(60, 0.3), "challenger": np.full(60, 0.6)}
    data |= {"steps": steps} if calendar else {}
    process = bc.BettingProcess(strategy=GROW)
    whole = process.run(**data, lag=lag).log_path
    for seen in range(1, 50):
        table = {name: column[: seen + ahead].copy() for name, column in data.items()}
        table["outcomes"][seen:] = np.nan
        found = process.run(**table, lag=lag)
        lasting = min(seen, np.sum(steps + lag - 1 <= steps[seen + ahead - 1]))
        assert found.interim_p_value == pytest.approx(math.exp(-whole[:lasting].max(initial=0)))
        assert (found.p_value == found.interim_p_value) == (lag == 1)


def test_a_rejection_that_rests_on_the_last_rows_says_so():
    process = bc.BettingProcess(strategy=bc.FixedFraction(0.5))
    texts = [
        str(process.run(outcomes=[1] * n, benchmark=0.1, challenger=0.3, lag=4)) for n in (10, 30)
    ]
    assert all("Rejected" in text for text in texts)
    assert ["rests on the last rows" in text for text in texts] == [True, False]
