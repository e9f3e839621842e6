# TRANSITIONAL: the panels of the results that do not have the method `panels` yet.
from functools import partial
from typing import Any

import numpy as np

from betcast import plot
from betcast.report.content import Panel
from betcast.results import charts


def panels(result: Any) -> list[Panel]:
    name = type(result).__name__
    if name == "Detection":
        rows = result.alarm_at, result.change_at
        return [charts.detection(result.log_path, result.timeline, result.run_length, *rows)]
    if name == "Plan":
        return [charts.power(result.power, result.standard_error, result.alpha)]
    if name == "Rate":
        return [charts.rate(result.rate, result.standard_error)]
    if name == "Result":
        return [charts.p_values(result.test, result.p_value)]
    draw, caption = (
        plot.reliability_diagram,
        "How often it happened at each forecast, above a grey histogram of the forecasts.",
    )
    if result.kind == "quantile":
        draw, caption = plot.coverage, "How often outcomes fell below each quantile."
    elif result.kind in {"ensemble", "pit"}:
        draw, caption = plot.rank_histogram, "Where outcomes fell in the forecast. Flat is right."
    has_rows = np.ndim(result.n) > 0 or int(result.n) > 0
    return [*result.evidence.panels(), *[Panel(partial(draw, result), caption)] * has_rows]
