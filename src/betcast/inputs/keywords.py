"""From the data keywords of a public call to a table."""

from collections.abc import Mapping, Sequence

from betcast.core import checks
from betcast.core.text import printable, quoted
from betcast.core.types import Column
from betcast.forecasts.aligned import AlignedForecasts, refuse_own_outcomes
from betcast.forecasts.ensemble import MEMBERS
from betcast.inputs.index import shared_index
from betcast.inputs.labelled import LabelledTable, is_labelled
from betcast.inputs.layout import Layout, covariate_label, covariate_names
from betcast.inputs.table import ArrayTable, Table
from betcast.timing.keywords import Timing


def in_roles(
    roles: Sequence[str], given: Mapping[str, Column], absent: object = None
) -> dict[str, Column]:
    """The forecasts among a call's keywords, which must fill all the roles and no others."""
    for name, values in given.items():
        if name not in roles and (values is not absent or name not in {"benchmark", "challenger"}):
            takes = f"the forecasts {', '.join(roles)}" if roles else "no forecasts"
            raise TypeError(f"unexpected keyword argument {name!r}; the hypothesis takes {takes}")
    for role in roles:
        if given.get(role, absent) is absent:
            raise TypeError(f"{role} must be a column of numbers or a forecast, got None")
    return {role: given[role] for role in roles}


def pair_of(benchmark: Column, challenger: Column) -> AlignedForecasts:
    """The two forecasters of a comparison."""
    given = {"benchmark": benchmark, "challenger": challenger}
    return AlignedForecasts.of(in_roles(tuple(given), given))


def table_of(
    outcomes: Column,
    aligned: AlignedForecasts,
    timing: Timing,
    *,
    condition: Column = None,
    covariates: Mapping[str, Column] | None = None,
    weights: Column = None,
    dim: str | None = None,
    outcomes_name: str = "outcomes",
) -> Table:
    """Check the keywords that `EProcess.run` documents."""
    if outcomes is None:
        raise TypeError(f"{outcomes_name} must be a column of numbers, got None")
    layout = Layout(aligned.kind, tuple(aligned.given), covariate_names(covariates), outcomes_name)
    given = {outcomes_name: outcomes, **aligned.values}
    if condition is not None:
        given["condition"] = condition
    if covariates is not None:
        given |= {covariate_label(name): covariates[name] for name in layout.covariates}
    if weights is not None:
        given["weights"] = weights
    if is_labelled(given):
        labelled = LabelledTable.of(given, layout, timing, dim)
        aligned.refuse_doubtful(labelled.schedule.n)
        return labelled
    if dim is not None:
        raise ValueError("dim is for xarray input; other arrays have time on their first axis")
    arrays = {
        name: aligned.checked(name) if name in layout.roles else layout.check(name, values)
        for name, values in given.items()
    }
    if not arrays[outcomes_name].ndim:
        raise ValueError(
            f"{outcomes_name} must be a column, got {quoted(outcomes)}; put it in a list"
        )
    n = len(arrays[outcomes_name])
    aligned.refuse_doubtful(n)
    for role in layout.roles if aligned.kind == MEMBERS else ():
        refuse_own_outcomes(role, arrays[role], arrays[outcomes_name])
    index = shared_index(given | dict(aligned.given) | timing.columns)
    return ArrayTable(arrays, layout, timing.schedule(n, index))


def forecaster_names(
    given: Mapping[str, Column], names: tuple[str, str] | None = None
) -> tuple[str, str]:
    """What to call the first two forecasters: `names`, their own names, or their roles.

    If there are fewer, the rest are empty.
    """
    if names is None:
        own: list[object] = [getattr(column, "name", None) for column in given.values()][:2]
        if not (all(own) and all(isinstance(name, str) for name in own[:1])) or own[:1] == own[1:]:
            own = [f"the {role}" for role in given]
        first, second, *_ = *own, "", ""
    elif len(pair := checks.sequence("names", names)) == 2:
        first, second = pair
    else:
        raise ValueError(f"names must be a pair (benchmark, challenger), got {quoted(names)}")
    return printable(first), printable(second)
