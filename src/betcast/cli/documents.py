"""What `--json` prints: a result's own keys, and the options that it does not keep."""

import json
from argparse import Namespace

import betcast as bc
from betcast.results.base import Document
from betcast.scores.names import DEFAULT_NAMES


def _settings(kind: str, options: Namespace) -> Document:
    found: Document = {}
    if options.command != "calibration":
        names: dict[str, str] = {str(name): score for name, score in DEFAULT_NAMES.items()}
        found |= {"score": options.score or names[kind], "transform": options.transform}
    if options.command in {"compare", "rank"}:
        when = options.deadline
        found["deadline"] = when if isinstance(when, int | None) else str(when)
        found["approximate"] = options.approximate
    return found


def as_json(found: bc.Result, options: Namespace) -> str:
    document = found.to_dict()
    for one in () if options.command == "plan" else document.get("groups", [document]):
        one |= _settings(one["kind"], options)
    return json.dumps(document, indent=2, allow_nan=False)
