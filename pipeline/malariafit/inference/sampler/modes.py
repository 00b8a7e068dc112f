"""Why a fit has not converged: which parameter is slowest, and whether its draws fall into two groups."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from malariafit.solvers.arrays import Arrays

LEAST_SHARE = 0.01  # of the draws, in the lesser group
DEEPEST_VALLEY = 0.5  # the density between two groups, over that at the lower peak
GRID = 128


def _two_groups(draws: np.ndarray) -> tuple[float, float] | None:
    """How deep the valley between two peaks of the draws' density is, and where it lies. None if there is but one."""
    from scipy import ndimage  # few fits come here

    counts, edges = np.histogram(draws, GRID)
    density = ndimage.gaussian_filter1d(counts.astype(float), 3)
    lower_peak = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
    below = counts.cumsum() / len(draws)
    depths = np.where(np.minimum(below, 1 - below) >= LEAST_SHARE, density / lower_peak, 1)
    valley = int(depths.argmin())
    return (depths[valley], edges[valley + 1]) if depths[valley] < DEEPEST_VALLEY else None


def cause_of_slowness(
    names: list[str], scores: np.ndarray, values: Arrays, judged: Mapping[str, Mapping[str, float]]
) -> dict[str, Any]:
    """The slowest quantity, and any parameter that has two modes, with each one's median and share of the draws."""
    cause: dict[str, Any] = {"slowest": min(judged, key=lambda name: np.nan_to_num(judged[name]["ess_bulk"]))}
    valleys = {name: valley for name, column in zip(names, scores.T, strict=True) if (valley := _two_groups(column))}
    if valleys:
        name = min(valleys, key=lambda name: valleys[name])
        lower = scores[:, names.index(name)] < valleys[name][1]
        groups = [{"median": np.median(values[name][rows]), "share": rows.mean()} for rows in (lower, ~lower)]
        cause["modes"] = {"parameter": name, "groups": groups}
    return cause
