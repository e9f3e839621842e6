"""The file of a saved monitor. The manual's page on monitoring describes the format."""

import hashlib
import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

import attrs

from betcast.core import checks
from betcast.core.files import replace_whole
from betcast.core.text import printable, quoted
from betcast.core.types import State
from betcast.hypotheses import dominance
from betcast.monitor.parts import Parts
from betcast.monitor.state import MonitorState
from betcast.persistence import fingerprints, version_1, version_2
from betcast.persistence.encoding import (
    Json,
    SavedType,
    UnknownTypeError,
    builders,
    decode,
    encode,
    is_written,
)
from betcast.persistence.saved_names import PARTS, RECORDS, process_type
from betcast.scores import binary

P = TypeVar("P", bound=Parts)

FORMAT, VERSION = "betcast-monitor", 3


def _describe(part: State, known: Sequence[SavedType], depth: int = 0) -> Json:
    """A process as JSON. Users' parts are described by name and public settings, for comparison."""

    def custom(x: State) -> Json:
        name = getattr(x, "__name__", type(x).__name__)
        if callable(x) or depth > 4 or not type(x).__mro__[1:-1]:
            return {"$custom": name}
        settings = getattr(x, "__dict__", {})
        if attrs.has(type(x)):
            settings = attrs.asdict(x, recurse=False, filter=is_written)
        public = {key: value for key, value in settings.items() if not key.startswith("_")}
        return {"$custom": name, "settings": _describe(public, known, depth + 1)}

    return encode(part, known, custom)


def _refuse(value: object) -> Json:
    raise TypeError(
        f"cannot save {quoted(value)} of type {type(value).__name__}; states and tickets must "
        "consist of numbers, strings, None, dates, UUIDs, lists, tuples, dicts and NumPy arrays"
    )


def _checksum(document: Json) -> str:
    content = json.dumps([document["process"], document["state"]], sort_keys=True, allow_nan=False)
    return hashlib.sha256(content.encode()).hexdigest()


def write(
    path: str | os.PathLike[str],
    process: P,
    state: MonitorState,
    built_in: type[P],
    form: str = FORMAT,
) -> None:
    """Write next to `path`, flush to disk, and only then take its place."""
    known = (*PARTS, process_type(built_in))
    state = attrs.evolve(state, settings=fingerprints.unchanged(state.settings, process))
    saved = encode(state, RECORDS, _refuse, packs=True)
    content = {"process": _describe(process, known), "state": saved}
    document = {"format": form, "version": VERSION, "sha256": _checksum(content), **content}
    replace_whole(path, json.dumps(document, allow_nan=False) + "\n")


def read(
    path: str | os.PathLike[str],
    process: P | None,
    built_in: type[P],
    strict: bool,
    form: str = FORMAT,
) -> tuple[P, MonitorState]:
    """The process and state in a file. `built_in` is the class of processes."""
    known = (*PARTS, process_type(built_in))
    name = printable(path)
    damaged = f"{name} is damaged, or was changed after it was saved; restore it from a backup"
    document = _document(name, Path(path).read_bytes(), form)
    try:
        if document["sha256"] != _checksum(document):
            raise ValueError("checksum")
        records = builders(RECORDS) | (version_1.BUILDERS if document["version"] == 1 else {})
        state, saved = decode(document["state"], records), document["process"]
        checks.instance("state", state, MonitorState)
        if document["version"] <= 2:
            version_2.migrate(state)
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        TypeError,
        ValueError,
        UnknownTypeError,
    ) as error:
        raise ValueError(damaged) from error
    if process is not None:
        checks.instance("process", process, built_in)
        if state.n_forecasts and state.kind is not None:
            process = process.suited_to(state.kind)
        if differs := _difference(_describe(process, known), saved, "process"):
            raise ValueError(f"{differs} in {name}; pass the process that was saved")
        if strict and (differs := fingerprints.difference(state.settings, process)):
            raise ValueError(
                f"{differs}, which is not as it was saved in {name}; pass the process that was "
                "saved, or strict=False if this is no setting"
            )
        state.settings = state.settings if strict and state.settings else fingerprints.of(process)
        return process, state
    try:
        built = decode(saved, builders(known))
        checks.instance("process", built, built_in)
    except UnknownTypeError as error:
        raise ValueError(
            f"{name} uses {error}, which is not built in; build the same process and pass it, "
            "as in Monitor.load(path, process=process)"
        ) from None
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(damaged) from error
    if isinstance(built.null, dominance.ScoreDominance) and built.null.score == binary.Brier():
        # Before the first forecast, it may stand for the default score of another kind.
        built = attrs.evolve(built, null=attrs.evolve(built.null, score=binary.DEFAULT_SCORE))
    return built, state


def _document(name: str, content: bytes, form: str) -> Json:
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        raise ValueError(
            f"{name} is not complete JSON: it is truncated, or is not a saved betcast monitor"
        ) from None
    if not isinstance(document, dict) or document.get("format") != form:
        source = "Monitor" if form == FORMAT else "ChangeMonitor"
        raise ValueError(
            f"{name} is not a saved betcast monitor of this kind; pass a file from {source}.save"
        )
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise ValueError(f"{name} has no valid format version, got {quoted(version)}")
    if version > VERSION:
        raise ValueError(
            f"{name} has format version {version}, newer than the {VERSION} that this release "
            "reads; upgrade betcast"
        )
    return document


def _difference(given: Json, saved: Json, place: str) -> str | None:
    """Words for the first place where two descriptions differ."""
    if given == saved:
        return None
    if isinstance(given, dict) and isinstance(saved, dict) and given.keys() == saved.keys():
        key = next(key for key in given if given[key] != saved[key])
        return _difference(given[key], saved[key], place if key[0] == "$" else f"{place}.{key}")
    return f"{place} is {quoted(given, 90)}, but was {quoted(saved, 90)}"
