"""What the names of columns say about the classes or levels that they hold."""

import math
import re
from collections.abc import Hashable, Sequence
from numbers import Real

from betcast.core.text import common_start, quoted


def _normalised(name: Hashable) -> str:
    text = str(int(name) if isinstance(name, float) and name.is_integer() else name)
    return text.strip().casefold().replace("_", " ")


def match_labels(labels: Sequence[Hashable], headings: Sequence[Hashable]) -> list[int] | None:
    """Find the column of each label by its heading, or return None if the headings do not tell.

    A heading may be the label, the label between a prefix and a suffix that all headings share,
    or an abbreviation of it. If only some headings name a label, and one of those stands in
    another label's place, the columns are refused.
    """
    if set(headings) == set(labels):
        return [headings.index(label) for label in labels]
    wanted, names = (list(map(_normalised, group)) for group in (labels, headings))
    if len(set(wanted)) < len(wanted):
        return None
    start = len(common_start(names))
    end = len(common_start([name[::-1] for name in names]))
    for first in range(start + 1):
        for last in range(end + 1):
            cores = [name[first : len(name) - last] for name in names]
            if sorted(cores) == sorted(wanted):
                return [cores.index(label) for label in wanted]
    cores = [name[start : len(name) - end] for name in names]
    if not any(label[:1].isdigit() for label in wanted):  # H for home, or home for H
        alike = [[at for at, x in enumerate(cores) if _abbreviates(x, label)] for label in wanted]
        if sorted(alike) == [[at] for at in range(len(cores))]:
            return [at for (at,) in alike]
    for place, (heading, core) in enumerate(zip(headings, cores, strict=True)):
        claims = heading in labels or (core in wanted and core.isalpha() and start + end > 0)
        if claims and heading != labels[place] and core != wanted[place]:
            raise ValueError(
                f"the column {quoted(heading)} stands where labels has {quoted(labels[place])}; "
                "put the columns in the labels' order, or rename them"
            )
    return None


def _abbreviates(first: str, second: str) -> bool:
    return bool(first and second) and (first.startswith(second) or second.startswith(first))


def levels_from_headings(headings: Sequence[Hashable] | None) -> list[float] | None:
    """Read levels from headings such as 0.05, "q0.05" or "5%"; None unless all are that clear."""
    levels = [_level(heading) for heading in headings or ()]
    are_valid = all(0 < level < 1 for level in levels) and len(set(levels)) == len(levels)
    return levels if levels and are_valid else None


def _level(heading: Hashable) -> float:
    """The level that a heading names, or NaN.

    sktime's headings are tuples, which end in a level, or in a coverage and "lower" or "upper".
    """
    if isinstance(heading, tuple) and len(heading) > 1:
        if side := {"lower": -1, "upper": 1}.get(heading[-1]):
            return round(0.5 + side * _level(heading[-2]) / 2, 12)
        return _level(heading[-1])
    text = str(heading) if isinstance(heading, Real | str) else ""
    if match := re.search(r"(?<![\d.])(\d+(?:\.\d+)?)\s*%$", text):
        return float(match[1]) / 100
    match = re.search(r"(?<![\d.])(0?\.\d+(?:e-\d+)?|\de-\d+)$", text)
    return float(match[1]) if match else math.nan


def refuse_several_variables(headings: Sequence[Hashable] | None) -> None:
    """Refuse headings such as ("sales", 0.1) and ("price", 0.9), which are of two variables."""
    variables = dict.fromkeys(
        heading[0]
        for heading in headings or ()
        if isinstance(heading, tuple) and _level(heading) > 0 and math.isnan(_level(heading[0]))
    )
    if len(variables) > 1:
        raise ValueError(
            f"Quantiles has columns of several variables, {quoted(list(variables))}; pass those of "
            f"one, as in frame[{quoted(next(iter(variables)))}]"
        )


def refuse_other_levels(headings: Sequence[Hashable] | None, levels: Sequence[float]) -> None:
    """Refuse headings such as q05, q50 and q95 whose numbers are not these levels in any unit."""
    matches = [re.fullmatch(r"(.*?)(\d+(?:\.\d+)?)", str(heading)) for heading in headings or ()]
    if len(matches) < 2 or not all(matches) or len({match[1] for match in matches if match}) > 1:
        return
    digits = [match[2] for match in matches if match]
    numbers = list(map(float, digits))
    # Consecutive or large numbers only count the columns.
    if max(numbers) - min(numbers) < len(numbers) or max(numbers) >= 1000:
        return
    readings = [[number / unit for number in numbers] for unit in (10, 100, 1000)]
    readings.append([float(f"0.{text.replace('.', '')}") for text in digits])
    for reading in readings:
        if all(abs(read - level) < 0.0051 for read, level in zip(reading, levels, strict=True)):
            return
    raise ValueError(
        f"levels has {quoted(list(levels))}, but the columns are named {quoted(headings)}; "
        "give each column's own level, in their order, or rename them"
    )
