"""JSON and JSON Lines, in the shapes that pandas, polars, R and web services write."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from betcast.tables.formats import limits, records
from betcast.tables.formats.grid import Body, Grid
from betcast.tables.formats.text import Text

Record = dict[str, object]
_SHAPES = "write a list of records, or one record on each line"


def is_json(text: Text) -> bool:
    with text.open() as file:
        return bool(re.match(r'\s*(\{\s*["}]|\[\s*[{\[\]])', file.read(4096)))


def _parsed(content: str, first_line: int) -> object:
    try:
        return json.loads(content)
    except json.JSONDecodeError as error:
        line = first_line + error.lineno - 1
        raise ValueError(f"line {line} is not valid JSON ({error.msg}); mend it") from None
    except RecursionError:
        raise ValueError(f"the JSON is nested too deeply to be a table; {_SHAPES}") from None


def _flat(record: object, number: int, prefix: str = "") -> Record:
    """A record with nested fields as outer.inner, and the items of lists as name.1, name.2."""
    if not isinstance(record, dict):
        raise ValueError(f"row {number} of the JSON is no record; {_SHAPES}")
    flat: Record = {}
    for name, value in record.items():
        if isinstance(value, list):
            value = dict(enumerate(value, 1))
        if isinstance(value, dict) and prefix.count(".") < 20:
            flat |= _flat(value, number, f"{prefix}{name}.")
        else:
            flat[f"{prefix}{name}"] = value
    return flat


def _listed(whole: object) -> list[object]:
    """The records of a document."""
    if isinstance(whole, list):
        if whole and all(isinstance(row, list) for row in whole):
            return _listed({"columns": whole[0], "data": whole[1:]})
        return whole
    assert isinstance(whole, dict)
    if isinstance(names := whole.get("columns"), list) and isinstance(whole.get("data"), list):
        if not all(isinstance(row, list) and len(row) == len(names) for row in whole["data"]):
            raise ValueError(f"the JSON's rows are not all as long as its header; {_SHAPES}")
        labels = whole.get("index") or range(len(whole["data"]))
        pairs = zip(labels, whole["data"], strict=False)
        return [dict(zip(map(str, names), row, strict=True)) | {"": at} for at, row in pairs]
    values = list(whole.values())
    lists = [x for x in values if isinstance(x, list) and x and isinstance(x[0], dict)]
    if len(lists) == 1:
        return lists[0]
    if values and all(isinstance(x, list) for x in values):
        if len(set(map(len, values))) > 1:
            raise ValueError("the JSON's columns differ in length; fill the gaps with null")
        return [dict(zip(whole, row, strict=True)) for row in zip(*values, strict=True)]
    if values and all(isinstance(x, dict) for x in values):
        if all(name[:1].isdigit() for name in whole):  # by row
            return [row | {"": label} for label, row in whole.items()]
        labels = dict.fromkeys(label for column in values for label in column)
        return [{name: x.get(at) for name, x in whole.items()} | {"": at} for at in labels]
    return [whole]


def _has_a_record_per_line(text: Text) -> bool:
    try:
        top = list(islice(filter(str.strip, text.lines()), 2))
        return len(top) > 1 and isinstance(_parsed(top[0], 1), dict)
    except ValueError:
        return False


def grid(text: Text) -> Grid:
    def by_line() -> Iterator[tuple[int, Record]]:
        for number, line in enumerate(text.lines(), 1):
            if line.strip():
                yield number, _flat(_parsed(line.rstrip(), number), number)

    if _has_a_record_per_line(text):
        return _grid(by_line, text.notes)
    if text.path.stat().st_size > limits.MOST_JSON_BYTES:
        raise ValueError(
            f"the JSON has over {limits.MOST_JSON_BYTES >> 20} MiB; write one record on each line"
        )
    with text.open() as file:
        content = file.read()
    if content.count("{") + content.count("[") + content.count(",") > limits.MOST_CELLS:
        raise ValueError(
            f"the JSON has over {limits.MOST_CELLS:,} values; write one record on each line"
        )
    whole = _listed(_parsed(content, 1))
    return _grid(lambda: ((n, _flat(row, n)) for n, row in enumerate(whole, 1)), text.notes)


def _grid(numbered: Callable[[], Iterable[tuple[int, Record]]], notes: tuple[str, ...]) -> Grid:
    names = list(dict.fromkeys(name for _, record in numbered() for name in record))

    def read(places: list[int]) -> Body:
        rows = ((n, [records.as_text(row.get(name)) for name in names]) for n, row in numbered())
        return records.gather(rows, names, places, pad=True)

    return Grid(names, read, notes)
