"""The power of the default strategy beside the paper's bets, at α = 0.05, by `p_value`.

The defaults were chosen on these cases with the seeds 1 and 2, so they are measured with another.
"""

import sys

import numpy as np
from cases import CASES
from held_out import HELD_OUT, YES_NO
from kind_cases import WITH_BELIEF, WITHOUT_BELIEF

import betcast as bc
from betcast.simulate import rejection_rate

ON_Q = bc.GROW(bc.ConvexAlternative(1))
K_5 = bc.Mixture([bc.GROW(bc.BoundaryAlternative(j / 6)) for j in range(1, 6)])
PROCESSES = {
    "default": bc.BettingProcess(),
    "default, lagged average": bc.BettingProcess(merger=bc.LaggedAverage()),
    "k = 5, lagged average": bc.BettingProcess(strategy=K_5, merger=bc.LaggedAverage()),
    "η = q, lagged average": bc.BettingProcess(strategy=ON_Q, merger=bc.LaggedAverage()),
    "η = q, pooled": bc.BettingProcess(strategy=ON_Q),
}

RIVALS = {
    "Kelly": bc.GROW(bc.BoundaryAlternative(1)),
    "AGRAPA": bc.AGRAPA(),
    "fixed 0.1": bc.FixedFraction(0.1),
}


def heading(names):
    print("| case |", " | ".join(names), "|\n|---" + "|---:" * len(names) + "|")


def yes_no():
    heading(PROCESSES)
    for name, generator in CASES.items():
        rates = rejection_rate(PROCESSES, generator, replications=4000, seed=3)
        print(f"| {name} |", " | ".join(f"{x.rate:.2f}" for x in rates.values()), "|", flush=True)


def other_kinds():
    names, table = ["default", *RIVALS, "Diebold–Mariano"], []
    heading(names)
    for name, (generator, keywords) in (WITH_BELIEF | WITHOUT_BELIEF).items():
        null, score = bc.ScoreDominance(**keywords), keywords.get("score")
        tests = {"default": bc.BettingProcess(null=null)}
        tests |= {key: bc.BettingProcess(null=null, strategy=x) for key, x in RIVALS.items()}
        tests["Diebold–Mariano"] = lambda sample, score=score: bc.classical.diebold_mariano(
            **sample.data, lag=sample.lag, score=score, variance="bartlett"
        )
        if name in WITHOUT_BELIEF:
            del tests["Kelly"]
        rates = rejection_rate(tests, generator, replications=1000, seed=3)
        table.append([rates[key].rate if key in rates else np.nan for key in names])
        print(f"| {name} |", " | ".join(f"{x:.2f}" for x in table[-1]).replace("nan", ""), "|")
    for name, rows in (("with", table[: len(WITH_BELIEF)]), ("without", table[len(WITH_BELIEF) :])):
        means = " | ".join(f"{x:.2f}" for x in np.mean(rows, axis=0)).replace("nan", "")
        print(f"| mean {name} a belief | {means} |")


def deadline(cases=None):
    """With the deadline at the last row."""
    names, table = ["default", "with a deadline", "Diebold–Mariano"], []
    heading(names)
    for name, (generator, keywords) in (cases or {k: (x, {}) for k, x in CASES.items()}).items():
        plain = bc.BettingProcess(null=bc.ScoreDominance(**keywords))

        def classical(sample, score=keywords.get("score")):  # noqa: B008
            return bc.classical.diebold_mariano(
                **sample.data, lag=sample.lag, score=score, variance="bartlett"
            )

        tests = dict(zip(names, [plain, plain.with_deadline("end"), classical], strict=True))
        table.append(
            [x.rate for x in rejection_rate(tests, generator, replications=2000, seed=3).values()]
        )
        print(f"| {name} |", " | ".join(f"{x:.2f}" for x in table[-1]), "|", flush=True)
    print("| mean |", " | ".join(f"{x:.3f}" for x in np.mean(table, axis=0)), "|")


def held_out():
    deadline(HELD_OUT)


def summary():
    """Means over the yes/no cases that the default was chosen on, and over those kept apart."""
    plain = bc.BettingProcess()
    tests = {
        "k = 5": PROCESSES["k = 5, lagged average"],
        "η = q": PROCESSES["η = q, lagged average"],
        "default": plain,
        "with a deadline": plain.with_deadline("end"),
        "Diebold–Mariano": lambda x: bc.classical.diebold_mariano(
            **x.data, lag=x.lag, variance="bartlett"
        ),
        "the decision": lambda x: (
            1.0 * (bc.confidence_sequence(**x.data, lag=x.lag).decision != "challenger")
        ),
    }
    heading([*tests, "cases with the default behind"])
    for name, cases in {"chosen on": CASES, "kept apart": YES_NO}.items():
        found = (rejection_rate(tests, x, replications=2000, seed=3) for x in cases.values())
        rates = np.array([[x.rate for x in each.values()] for each in found])
        behind = (rates[:, 2] < rates[:, :2].max(axis=1)).sum()
        means = " | ".join(f"{x:.2f}" for x in rates.mean(axis=0))
        print(f"| {len(cases)} {name} | {means} | {behind} |", flush=True)


PARTS = {part.__name__: part for part in (summary, yes_no, other_kinds, deadline, held_out)}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
