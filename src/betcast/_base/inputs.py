"""From the data keywords of a public call to a table."""

from collections.abc import Mapping

from betcast._base import checks
from betcast._base.labelled import LabelledTable, is_labelled
from betcast._base.schedule import schedule_of
from betcast._base.table import (
    ArrayTable,
    Table,
    checked_column,
    covariate_label,
    covariate_names,
    path_times,
    shared_index,
)
from betcast._base.text import printable, quoted
from betcast._base.types import Column


def table_of(
    outcomes: Column,
    benchmark: Column,
    challenger: Column,
    *,
    lag: int = 1,
    condition: Column = None,
    covariates: Mapping[str, Column] | None = None,
    steps: Column = None,
    issued: Column = None,
    resolved: Column = None,
    dim: str | None = None,
) -> Table:
    """Check the keywords that `EProcess.run` documents."""
    given = {"outcomes": outcomes, "benchmark": benchmark, "challenger": challenger}
    for name, values in given.items():
        if values is None:
            raise TypeError(f"{name} must be a column of numbers, got None")
    if condition is not None:
        given["condition"] = condition
    names = covariate_names(covariates)
    if covariates is not None:
        given |= {covariate_label(name): covariates[name] for name in names}
    timing = {"steps": steps, "issued": issued, "resolved": resolved}
    if is_labelled(given):
        return LabelledTable.of(given, names, lag, timing, dim)
    if dim is not None:
        raise ValueError("dim is for xarray input; other arrays have time on their first axis")
    arrays = {name: checked_column(name, values) for name, values in given.items()}
    if not arrays["outcomes"].ndim:
        raise ValueError(f"outcomes must be a column, got {quoted(outcomes)}; put it in a list")
    index = shared_index(given | timing)
    schedule = schedule_of(len(arrays["outcomes"]), lag, **timing)
    return ArrayTable(arrays, names, schedule, path_times(schedule, index))


def forecaster_names(
    benchmark: Column, challenger: Column, names: tuple[str, str] | None = None
) -> tuple[str, str]:
    """What to call the two forecasters: `names`, their columns' names, or their roles."""
    if names is None:
        first, second = (getattr(column, "name", None) for column in (benchmark, challenger))
        if not (first and second and isinstance(first, str) and first != second):
            return "the benchmark", "the challenger"
    elif len(pair := checks.sequence("names", names)) == 2:
        first, second = pair
    else:
        raise ValueError(f"names must be a pair (benchmark, challenger), got {quoted(names)}")
    return printable(first), printable(second)
