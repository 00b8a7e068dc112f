"""Which failed solves could have changed the posterior.

A wild proposal may be unsolvable far out, where the posterior has long since died away. So each failure is walked
back toward the middle of the posterior, until the equations can be solved again. It counts only if the density at that
edge is within the posterior's own range.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

HALVINGS = 7
MOST_EXAMINED = 64  # any more count without question
NEGLIGIBLE = 1e-6  # the mass that a normal posterior would have below the least density that matters
Density = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]  # the log density of points, and which failed


def failures_that_matter(density: Density, failed: np.ndarray, walkers: np.ndarray, densities: np.ndarray) -> int:
    """How many of the solver's failures may lie where the posterior has mass.

    `failed` are the points that could not be solved. The `walkers` and their `densities` stand for the posterior.
    """
    if not len(failed):
        return 0
    dimensions, examined = walkers.shape[1], failed[:MOST_EXAMINED]
    least = np.median(densities) - (special.chdtri(dimensions, NEGLIGIBLE) - dimensions) / 2
    solved, unsolved = np.tile(walkers[densities.argmax()], (len(examined), 1)), examined.copy()
    at_edge = np.full(len(examined), densities.max())
    for _ in range(HALVINGS):
        open_cases = np.flatnonzero(at_edge >= least)
        if not len(open_cases):
            break
        middle = (solved[open_cases] + unsolved[open_cases]) / 2
        at_middle, fails = density(middle)
        unsolved[open_cases[fails]] = middle[fails]
        solved[open_cases[~fails]], at_edge[open_cases[~fails]] = middle[~fails], at_middle[~fails]
    return int((at_edge >= least).sum()) + len(failed) - len(examined)
