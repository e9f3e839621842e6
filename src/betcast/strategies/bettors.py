"""TRANSITIONAL: use `adapt` from `betcast.engine.bettors`."""

from types import SimpleNamespace
from typing import Any

from betcast.engine.bettors import adapt


def bettors_of(strategy: Any) -> list[Any]:
    return [
        SimpleNamespace(
            strategy=x.strategy,
            goes_by_order=x.depends_on_order,
            learner=getattr(x.runner, "_learner", None)
            or (x.strategy if hasattr(x.strategy, "allocate") else None),
        )
        for x in adapt(strategy)
    ]
