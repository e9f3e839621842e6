"""What `--json` prints."""

import json
import math
from argparse import Namespace

import attrs
import numpy as np

import betcast as bc
from betcast.core.types import Column
from betcast.scores.names import DEFAULT_NAMES

Document = dict[str, object]


def _of_evidence(evidence: bc.Evidence) -> Document:
    return {
        "hypothesis": evidence.hypothesis,
        "e_value": evidence.e_value,
        "log_e_value": evidence.log_e_value,
        "p_value": evidence.p_value,
        "interim_p_value": evidence.interim_p_value,
        "interim_e_value": evidence.interim_e_value,
        "grade": evidence.grade,
    }


def _of_calibration(found: bc.TableResult[bc.Calibration]) -> Document:
    result, bias = found.result, found.result.bias
    return {
        "forecast": result.evidence.names[0] or None,
        **_of_evidence(result.evidence),
        "n": result.n,
        "errs": result.errs,
        "bias": attrs.asdict(bias)
        if isinstance(bias, bc.Interval)
        else {str(name): attrs.asdict(x) for name, x in bias.items()},
        "kind": result.kind,
    }


def _of_comparison(result: bc.Comparison, options: Namespace) -> Document:
    average = result.average
    return {
        "benchmark": result.names[0],
        "challenger": result.names[1],
        **_of_evidence(result.evidence),
        "n": result.n,
        "n_open": result.n_open,
        "mean_score": {role: x if result.n else None for role, x in result.mean_score.items()},
        "skill_score": result.skill_score,
        "average": None if average is None else attrs.asdict(average.final),
        "interim_average": None if average is None else attrs.asdict(average.interim),
        "deadline": options.deadline
        if isinstance(options.deadline, int | None)
        else str(options.deadline),
        "average_unavailable": result.average_unavailable,
        "test_unavailable": result.test_unavailable,
        "approximate": options.approximate,
    }


def _of_ranking(found: bc.TableResult[bc.ModelConfidenceSet]) -> Document:
    result = found.result
    return {
        "null": result.null,
        "members": list(result.members),
        "interim_members": list(result.interim_members),
        "not_compared": list(result.not_compared),
        "eliminated_at": {
            name: {"row": row, "time": None if found.times is None else time}
            for name, (row, time) in found.exits.items()
        },
        "n": found.account.used,
        "mean_score": {
            name: x if result.n[name] else None for name, x in result.mean_score.items()
        },
    }


def _of_one(found: Column, options: Namespace) -> Document:
    account, result = found.account, found.result
    if isinstance(result, bc.Calibration):
        own = _of_calibration(found)
    else:
        own = (
            _of_comparison(result, options)
            if isinstance(result, bc.Comparison)
            else _of_ranking(found)
        )
        score = options.score or DEFAULT_NAMES[account.kind]
        own |= {"kind": account.kind, "score": score, "transform": options.transform}
    return own | {
        "layout": account.layout,
        "levels": account.levels,
        "labels": account.labels,
        "alpha": options.alpha,
        "lag": account.lag,
        "step": account.step,
        "left_out": account.left_out,
        "notes": found.notes,
    }


def _strict(value: object) -> object:
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_strict, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _of_plan(plan: bc.Plan) -> Document:
    shares, times = (0.5, 0.8, 0.9), plan.time_needed
    return {
        "horizon": plan.horizon,
        "alpha": plan.alpha,
        "power": float(plan.power[-1]),
        "standard_error": float(plan.standard_error[-1]),
        "rows_needed": {str(share): plan.quantile(share) for share in shares},
        "time_needed": None
        if times is None
        else {str(x): float(np.quantile(times, x, method="inverted_cdf")) for x in shares},
        "notes": plan.notes,
    }


def as_json(found: Column, options: Namespace) -> str:
    if isinstance(found, bc.Plan):
        document = _of_plan(found)
    elif isinstance(found, bc.Groups):
        groups = [{"by": dict(group.by)} | _of_one(group, options) for group in found]
        if options.command != "rank":
            for group, *are in zip(
                groups, found.discoveries, found.interim_discoveries, strict=True
            ):
                group["discovery"], group["interim_discovery"] = are
        document = {"groups": groups, "alpha": found.alpha, "notes": found.notes}
    else:
        document = _of_one(found, options)
    return json.dumps(_strict(document), indent=2, allow_nan=False)
