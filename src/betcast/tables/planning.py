"""A plan from a table of past forecasts, for the command `betcast plan`."""

from typing import Any

import attrs

from betcast.analyses.planning import Plan, plan
from betcast.core.messages import Message
from betcast.core.types import Range, ScoreName, Transform
from betcast.diagnostics.results import SUPPOSED_TRUTH
from betcast.hypotheses.dominance import ScoreDominance
from betcast.inputs.keywords import without_none
from betcast.processes.betting import BettingProcess
from betcast.tables.calls import read_table
from betcast.tables.forecasters import CLIMATOLOGY


def plan_table(
    table: object,
    *,
    benchmark: str,
    challenger: str,
    truth: str | None,
    score: ScoreName | None,
    outcome_range: Range | None,
    transform: Transform | None,
    **options: object,
) -> Plan:
    """Run `plan` on the forecasts of a table. The truth is by default the challenger.

    The `options` are those for reading a table, and the settings of `plan`.
    """
    null = ScoreDominance(score, outcome_range=outcome_range, transform=transform)
    roles = {"benchmark": benchmark, "challenger": challenger, "truth": truth or challenger}
    columns = list(dict.fromkeys(roles.values()))
    loaded, settings = read_table(table, columns, options, null.score, needs_outcomes=False)
    ((_, data),) = loaded.groups
    if CLIMATOLOGY in data.names and not data.account.used:
        raise ValueError(Message("the climatology is made of past outcomes; pass {option.outcome}"))
    names = dict(zip(columns, data.names, strict=True))
    keywords: dict[str, Any] = {"horizon": len(data.kept)}
    keywords |= {role: data.forecasts[names[column]] for role, column in roles.items()}
    keywords |= without_none(**data.keywords | settings | {"outcomes": None})
    result = plan(process=BettingProcess(null=null), **keywords)
    notes = [SUPPOSED_TRUTH(name=names[roles["truth"]]), *loaded.notes, *data.notes, *result.notes]
    return attrs.evolve(result, notes=tuple(dict.fromkeys(notes)))
