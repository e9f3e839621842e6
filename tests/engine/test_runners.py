"""Each runner gives arrays and monitors the same, and a call that fails leaves no trace."""

import copy
import pickle

import numpy as np
import pytest

import betcast as bc

PAIR = {"benchmark": 0.3, "challenger": 0.7}
OUTCOMES = np.array([1, 0, 1, 1, 1, 0, 1, 1, 0, 1, 1, 1])
DAYS = np.arange(12) // 3


class ByWealth(bc.PortfolioStrategy):
    def allocate(self, state, bets, bankroll):
        return np.full(len(bets), 0.3 / (1 + bankroll.cash))


def feed(monitor):
    for day, rows in enumerate(np.arange(12).reshape(-1, 3)):
        monitor.forecast_many(rows, **PAIR, at=day)
        monitor.resolve_many(rows, OUTCOMES[rows], at=day + 0.5)
    monitor.advance(9)
    return monitor


@pytest.mark.parametrize("independent", [None, 1, "rows"])
def test_a_portfolio_sees_the_same_wealth_on_arrays_and_live(independent):
    process, waiting = (
        bc.BettingProcess(strategy=ByWealth()),
        {"wait": 1, "independent": independent},
    )
    times = {"issued": DAYS, "resolved": DAYS + 0.5, "as_of": 9}
    evidence = process.run(outcomes=OUTCOMES, **PAIR, **times, **waiting)
    assert evidence.e_value == pytest.approx(feed(process.monitor(**waiting)).e_value)


def test_a_portfolio_sees_the_same_wealth_in_both_change_detectors():
    detector = bc.ChangeDetector(bc.BettingProcess(strategy=ByWealth()), run_length=1000)
    detection = detector.run(outcomes=OUTCOMES, **PAIR, issued=DAYS, resolved=DAYS + 0.5)
    assert detection.log_path[-1] == pytest.approx(feed(detector.monitor()).log_statistic)


def test_a_batch_strategy_that_raises_as_rows_settle_changes_nothing(tmp_path):
    class Fussy(bc.Deadline):
        def settle_step(self, state, bets, weight, payout):
            super().settle_step(state, bets, weight, payout)
            if payout < 1:
                raise RuntimeError("a loss")

    monitor = bc.BettingProcess(strategy=Fussy(50)).monitor()
    monitor.forecast_many(["a", "b"], **PAIR)
    monitor.save(tmp_path / "before")
    with pytest.raises(RuntimeError, match="a loss"):
        monitor.resolve("a", 0)
    monitor.save(tmp_path / "after")
    assert (tmp_path / "after").read_text() == (tmp_path / "before").read_text()


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copy_of_a_monitor_goes_its_own_way(duplicate):
    monitor = bc.BettingProcess().monitor(deadline=50)
    monitor.forecast_many(["a", "b"], **PAIR)
    before, twin = monitor.to_dict(), duplicate(monitor)
    twin.resolve_many(["a", "b"], [1, 1])
    assert monitor.to_dict() == before
    monitor.resolve_many(["a", "b"], [1, 1])
    assert monitor.to_dict() == twin.to_dict()
