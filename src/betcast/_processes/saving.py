"""The file of a saved monitor. The manual's page on monitoring describes the format."""

import hashlib
import json
import os
import shutil
import uuid
from pathlib import Path
from typing import Any

import attrs

from betcast._base import checks
from betcast._base.bets import Bet
from betcast._base.text import printable, quoted
from betcast._parts import (
    alternatives,
    learned_alternative,
    mergers,
    mixture_score,
    nulls,
    scores,
    stake_learners,
    stopping,
    strategies,
    u_statistics,
)
from betcast._processes.encoding import Json, UnknownTypeError, decode, encode
from betcast._processes.factors import Capacity
from betcast._processes.monitor_state import MonitorState, OpenForecast
from betcast._processes.pipeline import BettingProcess
from betcast._processes.running_average import OpenStep, RunningAverage

FORMAT, VERSION = "betcast-monitor", 1

_PARTS = {
    kind.__name__: kind
    for kind in (
        BettingProcess,
        scores.Brier,
        scores.Logarithmic,
        scores.Spherical,
        scores.Elementary,
        mixture_score.MixtureScore,
        nulls.ScoreDominance,
        nulls.AllScoresDominance,
        alternatives.ConvexAlternative,
        alternatives.BoundaryAlternative,
        alternatives.GivenAlternative,
        learned_alternative.LearnedAlternative,
        strategies.GROW,
        strategies.FixedFraction,
        strategies.Mixture,
        stake_learners.AGRAPA,
        stake_learners.OnlineNewton,
        mergers.Product,
        mergers.LaggedAverage,
        mergers.PooledBankroll,
        u_statistics.Mean,
        u_statistics.UStatistic,
        stopping.Threshold,
        stopping.LagCorrectedThreshold,
        stopping.Horizon,
        stopping.Futility,
        stopping.AnyOf,
    )
}
_RECORDS = {
    kind.__name__: kind
    for kind in (MonitorState, OpenForecast, Bet, RunningAverage, OpenStep, Capacity)
}


def _describe(part: Any, depth: int = 0) -> Json:
    """A process as JSON. Users' parts are described by name and public settings, for comparison."""

    def custom(x: Any) -> Json:
        name = getattr(x, "__name__", type(x).__name__)
        if callable(x) or depth > 4 or not type(x).__mro__[1:-1]:
            return {"$custom": name}
        is_attrs = attrs.has(type(x))
        settings = attrs.asdict(x, recurse=False) if is_attrs else getattr(x, "__dict__", {})
        public = {key: value for key, value in settings.items() if not key.startswith("_")}
        return {"$custom": name, "settings": _describe(public, depth + 1)}

    return encode(part, _PARTS, custom)


def _refuse(value: Any) -> Json:
    raise TypeError(
        f"cannot save {quoted(value)} of type {type(value).__name__}; keys and states must "
        "consist of numbers, strings, None, dates, UUIDs, lists, tuples, dicts and NumPy arrays"
    )


def _checksum(document: Json) -> str:
    content = json.dumps([document["process"], document["state"]], sort_keys=True, allow_nan=False)
    return hashlib.sha256(content.encode()).hexdigest()


def write(path: str | os.PathLike[str], process: BettingProcess, state: MonitorState) -> None:
    """Write next to `path`, flush to disk, and only then take its place."""
    content = {"process": _describe(process), "state": encode(state, _RECORDS, _refuse)}
    document = {"format": FORMAT, "version": VERSION, "sha256": _checksum(content), **content}
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.tmp")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot save {printable(path)}: its folder does not exist")
    try:
        with draft.open("x", encoding="utf-8") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(json.dumps(document, allow_nan=False) + "\n")
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def read(
    path: str | os.PathLike[str], process: BettingProcess | None
) -> tuple[BettingProcess, MonitorState]:
    """The process and state in a file."""
    name = printable(path)
    damaged = f"{name} is damaged, or was changed after it was saved; restore it from a backup"
    document = _document(name, Path(path).read_bytes())
    try:
        if document["sha256"] != _checksum(document):
            raise ValueError("checksum")
        state, saved = decode(document["state"], _RECORDS), document["process"]
        checks.instance("state", state, MonitorState)
    except (ArithmeticError, KeyError, TypeError, ValueError, UnknownTypeError) as error:
        raise ValueError(damaged) from error
    if process is not None:
        checks.instance("process", process, BettingProcess)
        if differs := _difference(_describe(process), saved, "process"):
            raise ValueError(f"{differs} in {name}; pass the process that was saved")
        return process, state
    try:
        built = decode(saved, _PARTS)
        checks.instance("process", built, BettingProcess)
    except UnknownTypeError as error:
        raise ValueError(
            f"{name} uses {error}, which is not built in; build the same process and pass it, "
            "as in Monitor.load(path, process=process)"
        ) from None
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(damaged) from error
    return built, state


def _document(name: str, content: bytes) -> Json:
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        raise ValueError(
            f"{name} is not complete JSON: it is truncated, or is not a saved betcast monitor"
        ) from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f"{name} is not a saved betcast monitor; pass a file from Monitor.save")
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
