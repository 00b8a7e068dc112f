"""Named arrays, in which values pass to and from the integrators."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

Arrays = dict[str, np.ndarray]
Values = Mapping[str, Any]  # each parameter, as a number or one for each walker


def stack(values: Mapping[str, Any], names: Iterable[str], shape: tuple[int, ...]) -> np.ndarray:
    """One row for each name, with numbers spread to `shape`."""
    names = list(names)
    rows = np.empty((len(names), *shape))
    for row, name in enumerate(names):
        rows[row] = values[name]
    return rows


def relative_error(computed: Arrays, truth: Arrays, floor: float = 1e-12, smallest: float = 1e-300) -> float:
    """The largest relative error; infinite after a failure.

    Values below `floor` times their peak, or below `smallest`, count as that.
    """
    worst = 0.0
    for name, expected in truth.items():
        size = np.abs(expected)
        least = np.maximum(floor * size.max(-1, keepdims=True), smallest)
        error = np.abs(computed[name] - expected) / np.maximum(size, least)
        worst = max(worst, float(np.where(np.isnan(error), np.inf, error).max()))
    return worst
