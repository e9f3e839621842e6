"""What the names of columns say about the classes or levels that they hold."""

import re
from collections.abc import Hashable, Sequence
from numbers import Real

from betcast.core.text import common_start, quoted


def _plain(name: Hashable) -> str:
    text = str(int(name) if isinstance(name, float) and name.is_integer() else name)
    return text.strip().casefold().replace("_", " ")


def columns_of(labels: Sequence[Hashable], headings: Sequence[Hashable]) -> list[int] | None:
    """For each label, the column that bears its name; None if the names are not the labels'."""
    if set(headings) == set(labels):
        return [headings.index(label) for label in labels]
    wanted, names = (list(map(_plain, group)) for group in (labels, headings))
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


def named_levels(headings: Sequence[Hashable] | None) -> list[float] | None:
    """The levels that headings such as 0.05, "q0.05" or "5%" state beyond doubt."""
    found = []
    for heading in headings or ():
        text = str(heading) if isinstance(heading, Real | str) else ""
        if match := re.search(r"(?<![\d.])(\d+(?:\.\d+)?)\s*%$", text):
            found.append(float(match[1]) / 100)
        elif match := re.search(r"(?<![\d.])(0?\.\d+(?:e-\d+)?|\de-\d+)$", text):
            found.append(float(match[1]))
        else:
            return None
    is_sound = all(0 < level < 1 for level in found) and len(set(found)) == len(found)
    return found if found and is_sound else None


def refuse_other_levels(headings: Sequence[Hashable] | None, levels: Sequence[float]) -> None:
    """Refuse headings such as q05, q50 and q95 whose numbers are not these levels in any unit."""
    ends = [re.fullmatch(r"(.*?)(\d+(?:\.\d+)?)", str(heading)) for heading in headings or ()]
    digits = [found[2] for found in ends if found]
    numbers = list(map(float, digits))
    if len(ends) < 2 or not all(ends) or len({found[1] for found in ends if found}) > 1:
        return
    if max(numbers) - min(numbers) < len(numbers) or max(numbers) >= 1000:  # they only count
        return
    readings = [[number / unit for number in numbers] for unit in (10, 100, 1000)]
    readings.append([float(f"0.{text.replace('.', '')}") for text in digits])
    for reading in readings:
        if all(abs(own - level) < 0.0051 for own, level in zip(reading, levels, strict=True)):
            return
    raise ValueError(
        f"levels has {quoted(list(levels))}, but the columns are named {quoted(headings)}; "
        "give each column's own level, in their order, or rename them"
    )
