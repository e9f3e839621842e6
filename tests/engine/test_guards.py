"""Single lines that validity rests on, each with the fault that it keeps out."""

import math
import re

import numpy as np
import pytest

import betcast as bc
from betcast.testing import check_merger, worst_expectation


def test_the_average_is_valid_while_open_steps_pile_up():
    times = {"issued": np.arange(8), "resolved": 10 + np.arange(8)}
    worst = worst_expectation(bc.AverageProcess(), benchmark=[0.05] * 8, challenger=0.95, **times)
    assert worst <= 1 + 1e-6


class OneAccountPerTurn(bc.Merger):
    """`LaggedAverage` without its refusal, so that the bets of one time multiply."""

    def start(self, lag, horizon):
        return {"accounts": [1.0] * lag, "open": []}

    def place(self, state, stake, turn):
        state["open"].append([stake, turn])
        return [stake, turn]

    def settle(self, state, ticket, payout):
        stake, turn = ticket
        state["open"].remove(ticket)
        state["accounts"][turn] *= 1 - stake + stake * payout

    def log_value(self, state):
        kept = list(state["accounts"])
        for stake, turn in state["open"]:
            kept[turn] *= 1 - stake
        return math.log(np.mean(kept)) if any(kept) else -math.inf


class CreditsEarlyWins(bc.PooledBankroll):
    """Pays a bet that overtakes an older one as if that one's stake were still in the pot."""

    def start(self, lag, horizon):
        return {"cash": 1.0, "open": {}, "count": 0}

    def place(self, state, stake, turn):
        state["count"] += 1
        state["open"][state["count"]] = stake * state["cash"]
        state["cash"] *= 1 - stake
        return state["count"]

    def settle(self, state, ticket, payout):
        older = sum(x for key, x in state["open"].items() if key < ticket)
        staked = state["open"].pop(ticket)
        state["cash"] += staked * payout * (1 + older) if staked else 0

    def log_value(self, state):
        return math.log(state["cash"]) if state["cash"] else -math.inf


@pytest.mark.parametrize(
    ("merger", "failed"),
    [
        (OneAccountPerTurn(), ["valid_with_tied_times", "valid_out_of_order"]),
        (CreditsEarlyWins(), ["valid_out_of_order"]),
    ],
)
def test_mergers_that_are_valid_only_at_a_fixed_lag(merger, failed):
    with pytest.raises(AssertionError) as caught:
        check_merger(merger)
    assert re.findall(r"\n- (\w+):", str(caught.value)) == failed
