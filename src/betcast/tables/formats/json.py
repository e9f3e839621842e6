"""Open JSON and JSON Lines, in the shapes that pandas, polars, R and web services write."""

import json
import re
from collections.abc import Iterator
from itertools import islice

from betcast.core.messages import InputError
from betcast.tables.formats.base import MAX_CELLS, FileOptions, OpenTable, TextColumns
from betcast.tables.formats.header import HAS_NAMES, check_header, find_header, numbered_names
from betcast.tables.formats.rows import sparse_to_columns, value_as_text
from betcast.tables.formats.text import TextFile

#: A document is parsed whole, unlike JSON Lines, so it has a lower limit than other files.
_MAX_DOCUMENT_BYTES = 2**27
_SHAPES = "write a list of records, or one record on each line"


def is_json(file: TextFile) -> bool:
    """Whether a file begins as a JSON object does, or as a list of objects or lists."""
    with file.open() as stream:
        return bool(re.match(r'\s*(\{\s*["}]|\[\s*[{\[\]])', stream.read(4096)))


def open_json(file: TextFile, options: FileOptions) -> OpenTable:
    """Open a table whose columns are all the fields that any of its records has."""
    parsed = None if _has_a_record_per_line(file) else _parse_document(file)
    notes = file.notes
    if isinstance(parsed, list) and parsed and all(isinstance(row, list) for row in parsed):
        if options.no_header:
            parsed = [numbered_names(len(parsed[0])), *parsed]
        else:
            top = [list(map(value_as_text, row)) for row in parsed[:20]]
            notes += check_header(top, 0, find_header(top[:1], options.hints)[0].exact > 0)
    elif options.no_header:
        raise InputError(HAS_NAMES)
    document = None if parsed is None else _to_records(parsed)

    def records() -> Iterator[tuple[int, dict[str, object]]]:
        lines = ((n, _parse(x.rstrip(), n)) for n, x in enumerate(file.lines(), 1) if x.strip())
        for number, record in lines if document is None else enumerate(document, 1):
            yield number, _flatten(record, number)

    names = list(dict.fromkeys(name for _, record in records() for name in record))
    places = {name: at for at, name in enumerate(names)}

    def read(positions: list[int], limit: int | None = None) -> TextColumns:
        rows = ((n, {places[name]: x for name, x in record.items()}) for n, record in records())
        return sparse_to_columns(islice(rows, limit), positions)

    return OpenTable(names, read, notes)


def _has_a_record_per_line(file: TextFile) -> bool:
    try:
        top = list(islice(filter(str.strip, file.lines()), 2))
        return len(top) > 1 and isinstance(_parse(top[0], 1), dict)
    except ValueError:
        return False


def _parse_document(file: TextFile) -> object:
    remedy = "write one record on each line"
    if file.path.stat().st_size > _MAX_DOCUMENT_BYTES:
        raise ValueError(f"the JSON has over {_MAX_DOCUMENT_BYTES >> 20} MiB; {remedy}")
    with file.open() as stream:
        content = stream.read()
    if sum(map(content.count, "{[,")) > MAX_CELLS:
        raise ValueError(f"the JSON has over {MAX_CELLS:,} values; {remedy}")
    return _parse(content, 1)


def _parse(content: str, first_line: int) -> object:
    try:
        return json.loads(content)
    except json.JSONDecodeError as error:
        line = first_line + error.lineno - 1
        raise ValueError(f"line {line} is not valid JSON ({error.msg}); mend it") from None
    except RecursionError:
        raise ValueError(f"the JSON is nested too deeply to be a table; {_SHAPES}") from None


def _flatten(record: object, number: int, prefix: str = "") -> dict[str, object]:
    """Name the nested fields of a record as outer.inner, and the items of a list as name.1."""
    if not isinstance(record, dict):
        raise ValueError(f"row {number} of the JSON is no record; {_SHAPES}")
    flat: dict[str, object] = {}
    for name, value in record.items():
        if isinstance(value, list):
            value = dict(enumerate(value, 1))
        if isinstance(value, dict) and prefix.count(".") < 20:
            flat |= _flatten(value, number, f"{prefix}{name}.")
        else:
            flat[f"{prefix}{name}"] = value
    return flat


def _to_records(document: object) -> list[object]:
    """List the rows of a document of any shape. Their labels, if any, go in the column ""."""
    if isinstance(document, list):
        if not document or not all(isinstance(row, list) for row in document):
            return document
        document = {"columns": document[0], "data": document[1:]}
    assert isinstance(document, dict)
    names, rows = document.get("columns"), document.get("data")
    if isinstance(names, list) and isinstance(rows, list):  # a header and its rows
        if not all(isinstance(row, list) and len(row) == len(names) for row in rows):
            raise ValueError(f"the JSON's rows are not all as long as its header; {_SHAPES}")
        pairs = zip(document.get("index") or range(len(rows)), rows, strict=False)
        return [dict(zip(map(str, names), row, strict=True)) | {"": at} for at, row in pairs]
    values = list(document.values())
    lists = [x for x in values if isinstance(x, list) and x and isinstance(x[0], dict)]
    if len(lists) == 1:  # a list of records, beside other fields
        return lists[0]
    if values and all(isinstance(value, list) for value in values):  # a list for each column
        if len(set(map(len, values))) > 1:
            raise ValueError("the JSON's columns differ in length; fill the gaps with null")
        return [dict(zip(document, row, strict=True)) for row in zip(*values, strict=True)]
    if values and all(isinstance(value, dict) for value in values):
        if all(name[:1].isdigit() for name in document):  # an object for each row, not each column
            return [row | {"": label} for label, row in document.items()]
        by_label: dict[str, dict[str, object]] = {}
        for name, column in document.items():
            for label, value in column.items():
                by_label.setdefault(label, {})[name] = value
        return [row | {"": label} for label, row in by_label.items()]
    return [document]
