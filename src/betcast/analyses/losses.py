"""Both answers, from two columns of losses."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from betcast.analyses.comparison import (
    MEANS,
    comparison_of,
    open_rows,
    process_for,
    without_bets,
)
from betcast.core.messages import Message
from betcast.core.types import Array, Column, Floats, Mask
from betcast.forecasts.aligned import AlignedForecasts
from betcast.forecasts.point import NUMBERS
from betcast.hypotheses.losses import NO_BOUND, LossDominance
from betcast.inputs.data import Data
from betcast.inputs.keywords import forecaster_names, in_roles, table_of
from betcast.inputs.layout import Layout
from betcast.inputs.table import Output
from betcast.mergers.base import Merger
from betcast.results.calls import recorded
from betcast.results.comparison import Comparison
from betcast.results.decision import DecisionRule
from betcast.strategies.base import BettingStrategy
from betcast.strategies.deadline import When
from betcast.timing.durations import Duration
from betcast.timing.keywords import Timing

_ROWS = (Output("outcomes", per="row"), Output("bound", per="row"))


def _means(benchmark: Floats, challenger: Floats, used: Mask, data: Data) -> dict[str, Array]:
    """The mean losses and `n`, from losses of shape (series, row) that are 0 where not `used`."""
    total = n = used.sum(axis=1)
    if data.weights is not None:
        weights = np.where(used, data.weights.T, 0.0)
        benchmark, challenger, total = (
            benchmark * weights,
            challenger * weights,
            weights.sum(axis=1),
        )
    first, second = (x.sum(axis=1) / np.where(n > 0, total, 1) for x in (benchmark, challenger))
    return {"benchmark": first, "challenger": second, "n": n}


def _differences(is_bounded: bool, data: Data) -> dict[str, Array]:
    """Each row's difference and bound, and the mean losses. The benchmark's are the outcomes."""
    first, values = data.outcomes, data.forecast_values
    second = values["challenger"]
    bound = np.where(data.condition, values["bound"] if is_bounded else np.inf, np.nan)
    if (is_negative := bound < 0).any():
        row, series = np.argwhere(is_negative)[0]
        problem = "bound must be 0 or more, got {bound:g}{position}"
        raise ValueError(
            Message(problem, bound=bound[row, series], position=data.position(row, series))
        )
    difference = first - second
    rounding = 4 * np.finfo(float).eps * (abs(first) + abs(second) + bound)
    if (is_beyond := abs(difference) > bound + rounding).any():
        row, series = np.argwhere(is_beyond)[0]
        raise ValueError(
            Message(
                "the losses differ by {gap:.10g}{position}, beyond the bound of {bound:.10g}; "
                "state a bound that is sure to hold (not one read off the data)",
                gap=abs(difference[row, series]),
                position=data.position(row, series),
                bound=bound[row, series],
            )
        )
    difference = np.where(np.isnan(bound), difference, np.clip(difference, -bound, bound))
    used = ~np.isnan(difference) & ~np.isnan(bound)
    means = {"n_open": open_rows(data, ~np.isnan(bound))} | _means(
        np.where(used, first, 0.0).T, np.where(used, second, 0.0).T, used.T, data
    )
    return {"outcomes": difference, "bound": bound, **means}


@recorded
def compare_losses(
    *,
    benchmark: Column,
    challenger: Column,
    bound: Column = None,
    lag: int = 1,
    alpha: float = 0.05,
    condition: Column = None,
    covariates: Mapping[str, Column] | None = None,
    steps: Column = None,
    issued: Column = None,
    resolved: Column = None,
    event: Column = None,
    cluster: Column = None,
    wait: Duration | None = None,
    independent: Duration | None = None,
    as_of: Column = None,
    weights: Column = None,
    dim: str | None = None,
    strategy: BettingStrategy | None = None,
    merger: Merger | None = None,
    names: tuple[str, str] | None = None,
    approximate: bool = False,
    deadline: When | None = None,
    margin: float | None = None,
) -> Comparison:
    """`compare`, for losses that you have worked out yourself. Smaller is better.

    A row that lacks either loss is void, and one without a bound has no bet and is left out.
    The other keywords are those of `compare`.

    Args:
        benchmark: The benchmark's losses.
        challenger: The challenger's.
        bound: The most by which the two could have differed, whatever the outcome: one number,
            or a column that is known at issue. It must not be read off the losses. A difference
            beyond it is refused. Without it there is no test, and no exact interval.

    Examples:
        >>> errors = {"benchmark": [1, 0, 1, 0] * 20, "challenger": [0, 0, 0, 0] * 20}
        >>> compare_losses(**errors, bound=1).evidence.grade
        'decisive'
    """
    rule = DecisionRule(alpha, approximate, deadline)
    pair = in_roles(("benchmark", "challenger"), {"benchmark": benchmark, "challenger": challenger})
    others = {"challenger": challenger} | ({} if bound is None else {"bound": bound})
    table = table_of(
        benchmark,
        AlignedForecasts(NUMBERS, others, others, ()),
        Timing(
            lag=lag,
            steps=steps,
            issued=issued,
            resolved=resolved,
            event=event,
            cluster=cluster,
            wait=wait,
            independent=independent,
            as_of=as_of,
        ),
        condition=condition,
        covariates=covariates,
        weights=weights,
        dim=dim,
        outcomes_name="benchmark",
    )
    found = table.map(partial(_differences, bound is not None), _ROWS + MEANS)
    null = LossDominance()
    layout = Layout(NUMBERS, null.roles, table.layout.covariates, is_derived=True)
    process, _ = process_for(null, NUMBERS, strategy, merger)
    return comparison_of(
        without_bets(null) if bound is None else process,
        table.derived(layout, {output.name: found.pop(output.name) for output in _ROWS}),
        untestable=NO_BOUND if bound is None else None,
        rule=rule,
        names=forecaster_names(pair, names),
        notes=table.schedule.notes,
        conditional=condition is not None,
        is_weighted=weights is not None,
        margin=margin,
        means=found,
    )
