"""Find forecasts whose quantiles lie in columns that are named for their levels."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import attrs
import numpy as np
import polars as pl

from betcast.tables.cells import Cells, TextTable
from betcast.tables.formats.header import normalise_name

#: The name of the forecaster whose columns are bare levels, as AutoGluon's are.
UNNAMED = "quantiles"
#: The columns that `stack` adds.
LEVEL, VALUE = "(level)", "(quantile)"
_NUMBER, _FRACTION = r"(\d+(?:\.\d+)?)", r"(0\.\d+|\de-\d+)"


def _model_and_level(name: str) -> tuple[str, float] | None:
    if match := re.fullmatch(rf"(.+)-(lo|hi)-{_NUMBER}", name):  # Nixtla's intervals
        return match[1], 0.5 + float(match[3]) / (200 if match[2] == "hi" else -200)
    if match := re.fullmatch(rf"(.+)_{_FRACTION}_(lower|upper)", name):  # sktime's intervals
        return match[1], 0.5 + float(match[2]) / (2 if match[3] == "upper" else -2)
    if match := re.fullmatch(rf"(.+)-q-{_NUMBER}", name):  # TimeGPT's percentiles
        return match[1], float(match[2]) / 100
    if match := re.fullmatch(r"(.+)-median", name):
        return match[1], 0.5
    if match := re.fullmatch(rf"(?:(.+?)[-_ ])?(?:ql?)?{_FRACTION}", name):
        return match[1] or UNNAMED, float(match[2])
    return None


def by_model(names: Iterable[str]) -> dict[str, dict[float, str]]:
    """For each model that the headings name, the column of each of its levels, in rising order."""
    models: dict[str, dict[float, str]] = {}
    for name in names:
        model, level = _model_and_level(name.strip()) or ("", 0)
        if 0 < level < 1:
            models.setdefault(model, {}).setdefault(round(level, 9), name)
    return {model: dict(sorted(_with_halves(levels).items())) for model, levels in models.items()}


def _with_halves(columns: Mapping[float, str]) -> dict[float, str]:
    """TimeGPT cuts off a percentile's decimals, so that 2.5 and 97.5 are written as 2 and 97."""
    percents = {round(100 * level) for level in columns}

    def is_cut(level: float, name: str) -> bool:
        percent = round(100 * level)
        is_paired = 99 - percent in percents and not {100 - percent, percent + 1} & percents
        return is_paired and name.endswith(f"-q-{percent}")

    return {round(x + 0.005, 9) if is_cut(x, name) else x: name for x, name in columns.items()}


def find(models: Mapping[str, dict[float, str]], text: str) -> dict[float, str]:
    """The columns of the model that a text names, in full or by its first part; or else none."""
    wanted = normalise_name(text)
    matches = [name for name in models if normalise_name(name) == wanted]
    matches = matches or [name for name in models if normalise_name(name).startswith(f"{wanted}_")]
    return models[matches[0]] if len(matches) == 1 else {}


def are_in_order(sample: TextTable, columns: Sequence[str]) -> bool:
    """Whether the columns hold numbers that nearly always rise from each to the next."""
    if len(columns) < 2 or not all(name in sample.columns for name in columns):
        return False
    rises = [(sample[b].numbers - sample[a].numbers).drop_nulls() for a, b in pairwise(columns)]
    return all(10 * (rise < 0).sum() <= len(rise) for rise in rises)


def stack(table: TextTable, columns: Mapping[float, str]) -> TextTable:
    """Give each level a row of its own, as a long table has. Empty cells get no row."""
    values = Cells.concat([table[name] for name in columns.values()])
    levels = pl.Series(np.repeat(list(columns), len(table)))
    order = np.arange(len(values)).reshape(len(columns), -1).T.ravel()
    order = order[~values.is_blank[order]]
    others = {name: x for name, x in table.columns.items() if name not in columns.values()}
    rows = attrs.evolve(table, columns=others).take(order % max(len(table), 1))
    rows.columns[VALUE] = attrs.evolve(values, name=VALUE).take(order)
    rows.columns[LEVEL] = attrs.evolve(values, name=LEVEL, values=levels).take(order)
    return rows
