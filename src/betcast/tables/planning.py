"""A plan from a table of past forecasts."""

from collections.abc import Mapping

import attrs

from betcast.analyses.planning import Plan, plan
from betcast.core.types import Column
from betcast.diagnostics.results import SUPPOSED_TRUTH
from betcast.hypotheses.dominance import ScoreDominance
from betcast.processes.betting import BettingProcess
from betcast.tables.forecasters import CLIMATOLOGY
from betcast.tables.loading import load
from betcast.tables.request import Request
from betcast.timing.wait_policy import WaitPolicy


def plan_table(request: Request, null: ScoreDominance, settings: Mapping[str, Column]) -> Plan:
    """The request's forecasts are the benchmark, the challenger and the supposed truth."""
    if request.by or request.event or request.weight or request.as_of:
        raise ValueError("a plan takes none of --by, --event, --weight and --as-of; drop it")
    if request.cluster:
        raise ValueError("a plan draws each outcome on its own, so it takes no --cluster; drop it")
    policy = WaitPolicy.of(settings.get("wait"), settings.get("independent"))
    loaded = load(
        attrs.evolve(request, forecasts=dict.fromkeys(request.forecasts)), null.score, policy, False
    )
    ((_, data),) = loaded.groups
    if CLIMATOLOGY in data.names and not data.account.used:
        raise ValueError(f"the {CLIMATOLOGY} is made of past outcomes; pass --outcome")
    names = dict(zip(dict.fromkeys(request.forecasts), data.names, strict=True))
    benchmark, challenger, truth = (data.forecasts[names[x]] for x in request.forecasts)
    known = {name: x for name, x in data.keywords.items() if name != "outcomes"}
    chosen: dict[str, Column] = {"horizon": len(data.kept)}
    chosen |= {name: x for name, x in settings.items() if x is not None}
    found = plan(
        benchmark=benchmark,
        challenger=challenger,
        truth=truth,
        process=BettingProcess(null=null),
        **known,
        **chosen,
    )
    supposed = SUPPOSED_TRUTH(name=names[request.forecasts[-1]])
    notes = dict.fromkeys([supposed, *loaded.notes, *data.notes, *found.notes])
    return attrs.evolve(found, notes=tuple(notes))
