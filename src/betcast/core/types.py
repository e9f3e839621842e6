"""Type aliases."""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
#: An array in the dtype that it came in.
Array: TypeAlias = NDArray[Any]
#: Some of the rows of an array.
Index: TypeAlias = slice | Ints

#: Data from any library: a number, list, array, pandas or polars object, DataArray or forecast.
Column: TypeAlias = Any
#: What a null keeps of each row, in a form of its own choosing: an array, a forecast, a belief.
Term: TypeAlias = Any
#: The running state of a part: anything that JSON can hold, tuples, NumPy arrays and records.
State: TypeAlias = Any
#: An argument of a loop: nested lists when it is interpreted, and an array when it is compiled.
Operand: TypeAlias = Any
Seed: TypeAlias = int | Sequence[int] | np.random.Generator | np.random.SeedSequence | None

KindName: TypeAlias = Literal["binary", "categorical", "quantile", "ensemble", "point"]
ScoreName: TypeAlias = Literal[
    "brier", "log", "logarithmic", "spherical", "rps", "wis", "crps", "absolute", "squared"
]
Transform: TypeAlias = Literal["log1p"]
#: The least and the greatest possible value. Either may be infinite.
Range: TypeAlias = tuple[float, float]
#: What bets tell a strategy: a yes/no boundary, a belief, or nothing but their payoffs.
BetStyle: TypeAlias = Literal["boundary", "belief", "learned belief", "payoffs"]
