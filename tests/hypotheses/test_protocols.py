"""The three ways to write a null, and the hooks of `NullHypothesis` that they replace."""

import numpy as np
import pytest

import betcast as bc
from betcast import AdaptiveNull, BoundaryNull, PayoffNull
from betcast.testing import check_null

SAMPLE = bc.simulate.uniform_forecasts(200, 0.75, seed=1)
TOSSES = {"outcomes": (np.random.default_rng(0).random(200) < 0.7) * 1.0}
FAIR_COIN = {"outcomes": [0, 1], "laws": [[0.5, 0.5]]}


def midpoint(self, benchmark, challenger):
    return (benchmark + challenger) / 2


def on_heads(self, bets, outcomes):
    return 2 * outcomes - 1


def two_counts(self, kind):
    return 2


def count_sides(self, rows, outcomes):
    return np.column_stack([1 - outcomes, outcomes])


def follow_the_leader(self, rows):
    return bc.Offer(terms={"side": rows.memory.argmax(axis=1)})


def on_the_side(self, bets, outcomes):
    return 2.0 * (outcomes == bets.side) - 1


METHODS = {
    BoundaryNull: {"boundary": midpoint},
    PayoffNull: {"payoff": on_heads},
    AdaptiveNull: {
        "statistic_size": two_counts,
        "sufficient_statistic": count_sides,
        "offer": follow_the_leader,
        "payoff": on_the_side,
    },
}
EARLIER_NAMES = {"statistic_size": "memory_size", "sufficient_statistic": "lesson"}


def subclass(base, **members):
    return type("Mine", (base,), members)


def example(protocol, base=None, **changes):
    """A null that follows the protocol, as its subclass or under the earlier names on `base`."""
    members = METHODS[protocol] | ({} if protocol is BoundaryNull else {"roles": ()}) | changes
    if base is not None:
        members = {EARLIER_NAMES.get(name, name): member for name, member in members.items()}
    return subclass(base or protocol, **members)()


def path(null, data):
    return bc.BettingProcess(null=null).run(**data, lag=2).log_path


@pytest.mark.parametrize(
    ("protocol", "lacking"),
    [(protocol, name) for protocol in METHODS for name in METHODS[protocol]],
)
def test_a_subclass_that_lacks_an_abstract_method_cannot_be_built(protocol, lacking):
    methods = {name: method for name, method in METHODS[protocol].items() if name != lacking}
    with pytest.raises(TypeError, match=f"abstract.*{lacking}"):
        subclass(protocol, **methods)()


@pytest.mark.parametrize("protocol", METHODS)
def test_a_complete_subclass_passes_the_checks(protocol):
    passed = check_null(example(protocol), **({} if protocol is BoundaryNull else FAIR_COIN))
    assert {"exact_validity", "array_run_equals_live_run"} <= set(passed)


@pytest.mark.parametrize("protocol", METHODS)
def test_a_direct_subclass_gives_the_same_evidence(protocol):
    data = SAMPLE.data if protocol is BoundaryNull else TOSSES
    expected = path(example(protocol), data)
    assert expected[-1] > 1
    assert path(example(protocol, bc.NullHypothesis), data).tolist() == expected.tolist()


def test_a_bet_that_is_unfair_only_after_learning_is_caught():
    def with_bonus(self, bets, outcomes):
        return on_the_side(self, bets, outcomes) + 0.1 * (bets.memory.sum(axis=1) > 10)

    with pytest.raises(AssertionError, match="fair_under_the_laws"):
        check_null(example(AdaptiveNull, payoff=with_bonus), **FAIR_COIN)


def test_a_statistic_of_the_wrong_size_is_refused():
    with pytest.raises(ValueError, match="sufficient statistic of Mine must be 3 finite numbers"):
        path(example(AdaptiveNull, statistic_size=lambda self, kind: 3), TOSSES)


def test_a_direct_subclass_needs_a_payoff_or_a_boundary():
    with pytest.raises(TypeError, match="Mine must have a payoff, or a boundary"):
        path(subclass(bc.NullHypothesis)(), SAMPLE.data)


def test_the_built_in_nulls_follow_the_protocols():
    assert isinstance(bc.ScoreDominance(), BoundaryNull)
    assert isinstance(bc.AllScoresDominance(), BoundaryNull)
    assert isinstance(bc.MeanAtMost(1, low=0), PayoffNull)
    assert isinstance(bc.Calibrated(), AdaptiveNull)
    assert isinstance(bc.UniformPIT(), AdaptiveNull)


def test_the_statistic_of_a_built_in_null_can_be_overridden_under_either_name():
    class Earlier(bc.Calibrated):
        def lesson(self, rows, outcomes):
            return super().lesson(rows, outcomes) / 2

    class Later(bc.Calibrated):
        def sufficient_statistic(self, rows, outcomes):
            return super().sufficient_statistic(rows, outcomes) / 2

    data = {"outcomes": SAMPLE.outcomes, "forecast": SAMPLE.benchmark}
    assert path(Earlier(), data).tolist() == path(Later(), data).tolist()
    assert path(Earlier(), data)[-1] != pytest.approx(path(bc.Calibrated(), data)[-1])


def test_a_built_in_null_that_does_not_learn_can_be_made_to():
    hooks = {"memory_size": two_counts, "lesson": count_sides, "offer": follow_the_leader}
    null = subclass(bc.MeanAtMost, **hooks, payoff=on_the_side)(0.5, low=0)
    assert path(null, TOSSES).tolist() == path(example(AdaptiveNull), TOSSES).tolist()
