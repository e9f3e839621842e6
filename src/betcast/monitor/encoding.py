"""Python values as strict JSON and back, exactly. Decoding builds only what it is told of."""

import datetime as dt
import math
import uuid
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np

from betcast.core.records import Record
from betcast.core.text import quoted
from betcast.core.types import State

Json: TypeAlias = Any

_DECODERS: dict[str, Callable[[Json], State]] = {
    "$float": float,
    "$tuple": tuple,
    "$dict": dict,
    "$date": dt.date.fromisoformat,
    "$datetime": dt.datetime.fromisoformat,
    "$datetime64": np.datetime64,
    "$uuid": uuid.UUID,
    "$array": lambda x: np.array(x["values"], dtype=x["dtype"]).reshape(x["shape"]),
}


def is_written(field: "attrs.Attribute[State]", value: State) -> bool:
    """False for an optional field that is at its default."""
    default = field.default.factory() if hasattr(field.default, "factory") else field.default  # type: ignore[union-attr]
    return not (field.metadata.get("optional") and value == default)


def encode(value: State, known: Mapping[str, type], other: Callable[[State], Json]) -> Json:
    """`value` as JSON. `known` names attrs classes, and `other` deals with all the rest."""

    def go(x: State) -> Json:
        if isinstance(x, np.datetime64):
            return {"$datetime64": str(x)}
        if isinstance(x, np.generic) and x.dtype.kind in "biufU":
            x = x.item()
        kind = type(x)
        if kind is float and not math.isfinite(x):
            return {"$float": repr(x)}
        if x is None or kind in {bool, int, float, str}:
            return x
        if kind is list or isinstance(x, Record):
            return [go(item) for item in x]
        if kind is tuple:
            return {"$tuple": [go(item) for item in x]}
        if kind is dict:
            if all(type(key) is str and not key.startswith("$") for key in x):
                return {key: go(item) for key, item in x.items()}
            return {"$dict": [[go(key), go(item)] for key, item in x.items()]}
        if kind is np.ndarray and x.dtype.kind in "biuf":
            values = go(x.ravel().tolist())
            return {"$array": {"dtype": x.dtype.name, "shape": list(x.shape), "values": values}}
        if isinstance(x, dt.date) and not getattr(x, "nanosecond", 0):
            return {"$datetime" if isinstance(x, dt.datetime) else "$date": x.isoformat()}
        if kind is uuid.UUID:
            return {"$uuid": str(x)}
        if known.get(kind.__name__) is kind:
            pairs = [(field, getattr(x, field.name)) for field in attrs.fields(kind) if field.init]
            fields = {field.name: go(item) for field, item in pairs if is_written(field, item)}
            return {"$type": kind.__name__, **fields}
        return other(x)

    return go(value)


def decode(value: Json, known: Mapping[str, type]) -> State:
    """The value that `encode` was given."""
    if isinstance(value, list):
        return [decode(item, known) for item in value]
    if not isinstance(value, dict):
        return value
    fields = {key: decode(item, known) for key, item in value.items()}
    tag = next((key for key in fields if key.startswith("$")), None)
    if tag is None:
        return fields
    content = fields.pop(tag)
    if tag == "$type" and content in known:
        return known[content](**fields)
    if tag not in _DECODERS:
        raise UnknownTypeError(quoted(content))
    return _DECODERS[tag](content)


class UnknownTypeError(Exception):
    """The JSON names a class that the decoder was not told of."""
