"""Type aliases."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

#: What users pass as data: a number, list, array, pandas or polars column, or DataArray.
Column: TypeAlias = Any
#: A scalar for one series; for many, an array or DataArray with one value per series.
PerSeries: TypeAlias = Any
#: An array or DataArray with time on its first axis.
PerRow: TypeAlias = Any
#: The running state of a part: anything that JSON can hold, tuples and NumPy arrays.
State: TypeAlias = Any
Seed: TypeAlias = int | Sequence[int] | np.random.Generator | np.random.SeedSequence | None
