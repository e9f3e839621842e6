"""A program written against the first release, which subclasses every part.

`fixtures/release` holds what that release offered and computed, on simulated rows. Running this
file writes it, so run it with that release alone.
"""

import inspect
import json
import math
from pathlib import Path

import attrs
import naive
import numpy as np

import betcast as bc

FOLDER = Path(__file__).parent / "fixtures" / "release"


class Cubic(bc.Score):
    name = "cubic"

    def loss(self, forecast, outcome):
        return 2 * forecast**3 + outcome * (1 - 3 * forecast**2)


@attrs.frozen
class Margin(bc.NullHypothesis):
    margin: float

    def boundary(self, benchmark, challenger):
        kappa = (benchmark + challenger) / 2 + self.margin / (2 * (challenger - benchmark))
        return np.where((kappa >= 0) & (kappa <= 1), kappa, np.nan)

    def describe(self, benchmark, challenger):
        return f"{challenger} never leads {benchmark} by much", "it sometimes does"


class Taxed(bc.ScoreDominance):
    def payoff(self, bets, outcomes):
        return 0.9 * super().payoff(bets, outcomes) - 0.01 * bets.boundary


class Cautious(bc.BettingStrategy):
    def stake(self, bets):
        return 0.2 * abs(bets.challenger - bets.benchmark) * bets.covariates["x"]


class Shrunk(bc.GROW):
    def stake(self, bets):
        return super().stake(attrs.evolve(bets, challenger=(bets.challenger + bets.boundary) / 2))


@attrs.frozen
class Momentum(bc.AdaptiveStrategy):
    memory: float = 0.98

    def start(self, covariates):
        return {"mean": 0.1, "names": list(covariates)}

    def choose(self, state, bet):
        return min(max(state["mean"], 0), 0.25) * (1 - bet.boundary * bet.covariates["x"])

    def learn(self, state, bet, payoff):
        return state | {"mean": self.memory * state["mean"] + (1 - self.memory) * min(payoff, 5)}


class Forgetting(bc.AGRAPA):
    def start(self, covariates):
        return [1.0, 10.0]

    def learn(self, state, bet, payoff):
        state = super().learn(state, bet, payoff)
        state[0] *= 0.99
        return state


class GeometricMean(bc.Alternative):
    def probability(self, bets):
        return np.sqrt(bets.boundary * bets.challenger)


class Counted(bc.AdaptiveAlternative):
    def start(self, covariates):
        return [[k + 0.5, 5] for k in range(5)]

    def choose(self, state, bet):
        events, count = state[int(4.999 * bet.challenger)]
        return events / count

    def learn(self, state, bet, outcome):
        cell = state[int(4.999 * bet.challenger)]
        cell[:] = cell[0] + outcome, cell[1] + 1
        return state


class Hedged(bc.LearnedAlternative):
    def choose(self, state, bet):
        return (super().choose(state, bet) + bet.boundary) / 2


class WithReserve(bc.Merger):
    def start(self, lag, horizon):
        return {"cash": 1.0, "reserve": 0.0}

    def place(self, state, stake, turn):
        staked = stake * state["cash"]
        state["cash"] -= staked
        return staked

    def settle(self, state, ticket, payout):
        state["cash"] += 0.9 * ticket * payout
        state["reserve"] += 0.1 * ticket * payout

    def log_value(self, state):
        return math.log(state["cash"] + state["reserve"])


class Wrapped(bc.LaggedAverage):
    """Keeps its parent's state inside its own."""

    def start(self, lag, horizon):
        return {"books": super().start(lag, horizon), "placed": 0}

    def place(self, state, stake, turn):
        state["placed"] += 1
        return super().place(state["books"], stake * min(state["placed"] / 20, 1), turn)

    def settle(self, state, ticket, payout):
        super().settle(state["books"], ticket, payout)

    def log_value(self, state):
        return super().log_value(state["books"])


class Lengthened(bc.PooledBankroll):
    """Adds a number of its own to its parent's state."""

    def start(self, lag, horizon):
        return super().start(lag, horizon) + [0.0]  # noqa: RUF005

    def place(self, state, stake, turn):
        state[-1] += 1
        return super().place(state, stake / (1 + state[-1] % 2), turn)


class Impatient(bc.StoppingRule):
    def should_stop(self, progress):
        late = progress.n_outcomes >= 90
        return late & (progress.largest_open_stake < 0.3) & (progress.log_settled_value < 9)


class LikelihoodRatio(bc.EProcess):
    def log_path(self, data):
        loss = bc.Logarithmic().loss
        gains = loss(data.benchmark, data.outcomes) - loss(data.challenger, data.outcomes)
        return np.where(data.condition & ~np.isnan(gains), gains, 0).cumsum(axis=0) / data.lag


PROCESSES = {
    "default": bc.BettingProcess(),
    "score": bc.BettingProcess(null=bc.ScoreDominance(Cubic())),
    "null": bc.BettingProcess(null=Margin(0.02), stopping=Impatient() | bc.Threshold(1e-9)),
    "payoff": bc.BettingProcess(null=Taxed("log"), merger=bc.Mean(200)),
    "strategies": bc.BettingProcess(
        strategy=bc.Mixture(
            [Cautious(), Shrunk(bc.BoundaryAlternative(1)), Momentum(), Forgetting()], [1, 2, 3, 4]
        )
    ),
    "alternatives": bc.BettingProcess(
        strategy=bc.Mixture([bc.GROW(x) for x in (GeometricMean(), Counted(), Hedged())])
    ),
    "merger": bc.BettingProcess(merger=WithReserve()),
    "wrapped": bc.BettingProcess(merger=Wrapped(), strategy=bc.OnlineNewton()),
    "lengthened": bc.BettingProcess(merger=Lengthened()),
}
ROWS = naive.rows(11, 120)
DATA = ROWS | {"covariates": {"x": np.random.default_rng(0).random(120)}}
EVENTS, PAUSE = naive.lagged(120, 3), 131


def of_evidence(found):
    stop = -1 if found.stopped_at is None else found.stopped_at
    figures = [found.log_e_value, found.p_value, found.interim_p_value, found.n_bets, stop]
    return [*figures, *found.log_path[::17], *found.log_settled_path[::17]]


def finish(monitor):
    """The figures of a monitor that has seen the events up to the pause, and now sees the rest."""
    path = naive.feed(monitor, DATA, EVENTS[PAUSE:])
    return [*path[::9], monitor.p_value, monitor.n_bets, *attrs.astuple(monitor.average())]


def paused(process):
    monitor = process.monitor(lag=3)
    naive.feed(monitor, DATA, EVENTS[:PAUSE])
    return monitor


def figures():
    times = dict(zip(["issued", "resolved"], naive.random_times(2, 120), strict=True))
    found = {}
    for name, process in PROCESSES.items():
        for lag in (1, 3):
            found[f"{name}, lag {lag}"] = of_evidence(process.run(**DATA, lag=lag))
        if name != "wrapped":
            found[f"{name}, times"] = of_evidence(process.run(**DATA, **times))
        found[f"{name}, live"] = finish(paused(process))
    found["process"] = of_evidence(LikelihoodRatio().run(**ROWS, lag=2))
    average = bc.AverageProcess(Cubic(), stopping=bc.Horizon(100))
    found["average"] = of_evidence(average.run(**ROWS, **times))
    for score in ("brier", "log", "all", Cubic()):
        result = bc.compare(**ROWS, score=score, steps=np.arange(120) // 2, lag=2)
        found[f"compare, {getattr(score, 'name', score)}"] = [
            *of_evidence(result.evidence),
            *result.mean_score.values(),
            *result.average.lower[20::20],
            *attrs.astuple(result.average.final),
        ]
    forecasts = {"p": ROWS["benchmark"], "q": ROWS["challenger"], "flat": 0.05}
    for null in ("average", "dominance"):
        mcs = bc.model_confidence_set(outcomes=ROWS["outcomes"], forecasts=forecasts, null=null)
        found[f"model set, {null}"] = [x for path in mcs.log_path.values() for x in path[::30]]
    plan = bc.plan(benchmark=[0.3, 0.8], challenger=0.6, truth=0.6, horizon=150, seed=1)
    found["plan"] = plan.power[::15]
    tests = (bc.classical.t_test, bc.classical.diebold_mariano, bc.classical.giacomini_white)
    found["classical"] = [test(**ROWS, score=Cubic()).p_value for test in tests]
    return {name: [float(x) for x in values] for name, values in found.items()}


def parameters(function):
    """Each parameter's name and kind, and whether it is required."""
    return [
        [x.name, x.kind.name, x.default is x.empty]
        for x in inspect.signature(function).parameters.values()
        if x.name != "self"
    ]


RESULTS = {"Comparison", "ConfidenceSequence", "Data", "Evidence", "ModelConfidenceSet", "Plan"}


def surface(parameters=parameters, results=RESULTS):
    """Every public name, with its parameters if users call it. They do not call `results`."""
    found = {}
    for prefix in ("", "classical.", "plot.", "simulate.", "testing."):
        module = getattr(bc, prefix[:-1]) if prefix else bc
        for name in module.__all__:
            x = getattr(module, name)
            is_called = callable(x) and name not in results and not inspect.isabstract(x)
            found[prefix + name] = parameters(x) if is_called else None
            fields = attrs.fields_dict(x) if isinstance(x, type) and attrs.has(x) else ()
            for member in sorted({*dir(x), *fields}) if isinstance(x, type) else ():
                if not member.startswith("_"):
                    value = getattr(x, member, None)
                    is_method = inspect.isfunction(value) or inspect.ismethod(value)
                    found[f"{prefix}{name}.{member}"] = parameters(value) if is_method else None
    return found


def write(path, content, **style):
    """Write a mapping as JSON, with a line for each key."""
    lines = (f"{json.dumps(key)}: {json.dumps(x, **style)}" for key, x in content.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    for name, content in {"figures": figures(), "surface": surface()}.items():
        write(FOLDER / f"{name}.json", content)
    for name, process in PROCESSES.items():
        paused(process).save(FOLDER / f"monitor_{name}.json")
