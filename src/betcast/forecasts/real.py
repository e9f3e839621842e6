"""What forecasts of a real number have in common."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from betcast.core.types import Floats
from betcast.forecasts.base import Forecast


class Atoms(NamedTuple):
    """A law on a few values."""

    values: Floats  #: ascending along the last axis
    masses: Floats  #: of a shape that broadcasts to theirs


class RealForecast(Forecast):
    """A forecast of a real number."""

    @property
    @abstractmethod
    def atoms(self) -> Atoms:
        """The forecast as a law on its own values."""

    def quantile(self, level: Floats) -> Floats:
        """For each row, the quantile at that row's `level`."""
        values, masses = self.atoms
        below = (np.cumsum(masses, axis=-1) <= level[..., None]).sum(axis=-1, keepdims=True)
        return np.take_along_axis(values, np.minimum(below, values.shape[-1] - 1), -1)[..., 0]
