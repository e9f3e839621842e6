"""Turns Python values into strict JSON and back, exactly. Decoding builds only listed classes."""

import base64
import datetime as dt
import math
import uuid
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np

from betcast.core.records import Record
from betcast.core.text import quoted
from betcast.core.types import Array, State

Json: TypeAlias = Any

_DECODERS: dict[str, Callable[[Json], object]] = {
    "$float": float,
    "$tuple": tuple,
    "$dict": dict,
    "$date": dt.date.fromisoformat,
    "$datetime": dt.datetime.fromisoformat,
    "$datetime64": np.datetime64,
    "$uuid": uuid.UUID,
    "$array": lambda x: np.array(x["values"], dtype=x["dtype"]).reshape(x["shape"]),
    "$objects": lambda x: np.fromiter(x["values"], dtype=object).reshape(x["shape"]),
    "$columns": lambda x: _unpacked(**x),
}
_AS_THEY_ARE = {bool, int, str, type(None)}
#: Arrays of more rows than this are written as bytes.
_LONG = 64


class SavedType:
    """An attrs class under the names that a file has for it and for its attributes.

    Args:
        name: The name of the class in the file.
        cls: The class.
        keys: The keys in the file, separated by spaces.
        renamed: For each key that is not also the name of its attribute, that name.
    """

    def __init__(self, name: str, cls: type, keys: str = "", /, **renamed: str) -> None:
        self.name, self.cls = name, cls
        self.attributes = {key: renamed.get(key, key) for key in keys.split()}

    def _field(self, key: str) -> "attrs.Attribute[object]":
        return attrs.fields_dict(self.cls)[self.attributes[key]]

    def written(self, record: object) -> dict[str, object]:
        """Return the attributes of a record by their keys, in the form that the file has."""
        saved = {}
        for key, attribute in self.attributes.items():
            field, value = self._field(key), getattr(record, attribute)
            if is_written(field, value):
                saved[key] = field.metadata["write"](value) if "write" in field.metadata else value
        return saved

    def build(self, /, **values: object) -> State:
        """Return a record with these values, which are given by their keys."""
        return self.cls(**{self.attributes[key]: value for key, value in values.items()})

    def restored(self, /, **saved: State) -> object:
        """Return the record that `written` was given."""
        for key, value in saved.items():
            if read := self._field(key).metadata.get("read"):
                saved[key] = read(value)
        return self.build(**saved)


def _to_base64(values: Array) -> str:
    return base64.b64encode(values.astype(values.dtype.newbyteorder("<")).tobytes()).decode()


def _from_base64(text: str, dtype: str) -> Array:
    return np.frombuffer(base64.b64decode(text), np.dtype(dtype).newbyteorder("<"))


def _packed(array: Array) -> Json:
    """Encode an array column by column. Long runs of equal values are run-length encoded."""
    columns = []
    for column in np.ascontiguousarray(array.reshape(len(array), -1).T):
        bits = column.view(f"u{column.itemsize}")
        starts = np.flatnonzero(np.append(True, bits[1:] != bits[:-1]))
        if 3 * len(starts) < len(column):
            columns.append(
                [_to_base64(column[starts]), _to_base64(np.diff(starts, append=len(column)))]
            )
        else:
            columns.append([_to_base64(column)])
    return {"dtype": array.dtype.name, "shape": list(array.shape), "columns": columns}


def _unpacked(dtype: str, shape: list[int], columns: list[list[str]]) -> Array:
    decoded = [
        _from_base64(values, dtype).repeat(_from_base64(runs[0], "int64") if runs else 1)
        for values, *runs in columns
    ]
    return np.array(decoded, dtype=dtype).T.reshape(shape).copy()


def is_written(field: "attrs.Attribute[object]", value: object) -> bool:
    """Whether a field goes into the file, which an optional one at its default does not."""
    default = field.default.factory() if hasattr(field.default, "factory") else field.default
    return not (field.metadata.get("optional") and value == default)


def encode(
    value: object, known: Iterable[SavedType], other: Callable[[object], Json], packs: bool = False
) -> Json:
    """Return `value` as JSON.

    Args:
        known: The attrs classes that may occur.
        other: Encodes a value of any type that is not known.
        packs: Whether to write long arrays as bytes, and to accept arrays of objects.
    """
    by_class = {saved.cls: saved for saved in known}

    def convert(x: State) -> Json:
        if type(x) in _AS_THEY_ARE or (type(x) is list and set(map(type, x)) <= _AS_THEY_ARE):
            return x
        if type(x) is tuple:
            return {"$tuple": list(map(convert, x))}
        if isinstance(x, np.datetime64):
            return {"$datetime64": str(x)}
        if isinstance(x, np.generic) and x.dtype.kind in "biufU":
            x = x.item()
        cls = type(x)
        if cls is float and not math.isfinite(x):
            return {"$float": repr(x)}
        if x is None or cls in {bool, int, float, str}:
            return x
        if cls is list or isinstance(x, Record):
            return [convert(item) for item in x]
        if cls is dict:
            if all(type(key) is str and not key.startswith("$") for key in x):
                return {key: convert(item) for key, item in x.items()}
            return {"$dict": [[convert(key), convert(item)] for key, item in x.items()]}
        if packs and cls is np.ndarray and x.dtype == object:
            return {"$objects": {"shape": list(x.shape), "values": convert(x.ravel().tolist())}}
        if cls is np.ndarray and x.dtype.kind in "biuf":
            if packs and x.ndim and len(x) > _LONG and x.size:
                return {"$columns": _packed(x)}
            values = convert(x.ravel().tolist())
            return {"$array": {"dtype": x.dtype.name, "shape": list(x.shape), "values": values}}
        if isinstance(x, dt.date) and not getattr(x, "nanosecond", 0):
            return {"$datetime" if isinstance(x, dt.datetime) else "$date": x.isoformat()}
        if cls is uuid.UUID:
            return {"$uuid": str(x)}
        if saved := by_class.get(cls):
            return {"$type": saved.name} | {
                key: convert(item) for key, item in saved.written(x).items()
            }
        return other(x)

    return convert(value)


def decode(value: Json, known: Mapping[str, Callable[..., object]]) -> State:
    """Return the value that `encode` was given. `known` maps each type's name to its builder."""
    if type(value) is list:
        is_plain = set(map(type, value)) <= _AS_THEY_ARE
        return value if is_plain else [decode(item, known) for item in value]
    if type(value) is not dict:
        return value
    if len(value) == 1 and (tag := next(iter(value))) in _DECODERS:
        return _DECODERS[tag](decode(value[tag], known))
    fields = {key: decode(item, known) for key, item in value.items()}
    if (mark := next((key for key in fields if key.startswith("$")), None)) is None:
        return fields
    name = fields.pop(mark)
    if mark != "$type" or name not in known:
        raise UnknownTypeError(quoted(name))
    return known[name](**fields)


def builders(known: Iterable[SavedType]) -> dict[str, Callable[..., object]]:
    """Return the builders that `decode` needs for these types."""
    return {saved.name: saved.restored for saved in known}


class UnknownTypeError(Exception):
    """The JSON names a class that the decoder was not told of."""
