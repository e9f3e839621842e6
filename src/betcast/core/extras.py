"""Optional dependencies, which are imported only when they are used."""

import importlib
from collections.abc import Mapping
from types import ModuleType
from typing import TypeVar

T = TypeVar("T")


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or say which extra of betcast brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module.partition('.')[0]}, which comes with the extra '{extra}': "
            f'install betcast[{extra}] (in a clone: pip install ".[{extra}]")'
        ) from error


def computed(figures: Mapping[str, T], scheduler: str | None = None) -> dict[str, T]:
    """Evaluate the Dask-backed values among `figures`, all in one pass over the data."""
    lazy = {name: x for name, x in figures.items() if getattr(x, "chunks", None) is not None}
    evaluated = require("dask", "xarray").compute(lazy, scheduler=scheduler)[0] if lazy else {}
    return {**figures, **evaluated}
