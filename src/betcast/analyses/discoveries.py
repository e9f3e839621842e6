"""False discovery control over many e-values."""

import numpy as np

from betcast.core import checks, columns
from betcast.core.types import Column, Mask


def e_bh(e_values: Column, alpha: float = 0.1) -> Mask:
    """The e-BH procedure of Wang & Ramdas: which hypotheses to reject.

    Of m e-values it takes the k largest, for the largest k at which the k-th is at least
    m / (α k). The expected share of false discoveries is then at most α, under any dependence.
    Stopped e-values qualify if each is valid given what *all* series had shown when its bets
    were placed. The reciprocal of an anytime-valid p-value does not qualify.

    Args:
        e_values: An array of any shape.
        alpha: The false discovery rate.

    Returns:
        Booleans of the same shape, with the labels of xarray or pandas input.

    Examples:
        >>> e_bh([50, 25, 1, 0.2], alpha=0.1).tolist()
        [True, True, False, False]
    """
    alpha = checks.level(alpha)
    values = columns.e_values(e_values)
    descending = np.sort(values, axis=None)[::-1]
    passing = descending[descending >= values.size / np.arange(1, values.size + 1) / alpha]
    found: Mask = values >= passing[-1] if len(passing) else np.zeros(values.shape, dtype=bool)
    if columns.library(e_values) == "xarray":
        found = type(e_values)(found, e_values.coords, e_values.dims, name="discovery")
    elif columns.library(e_values) == "pandas" and hasattr(e_values, "axes"):
        found = type(e_values)(found, *e_values.axes)
    return found
