"""A yearly random walk with a slope, seen through noise, and integrated out by a Kalman filter.

    level[t] = level[t - 1] + slope + step × Normal(0, 1)        seen[t] = level[t] + noise × Normal(0, 1)

Most years are ordinary. A few are *bad*, as in a strike: what is seen lies far from the level, for that year alone.
A few bring a *shift*, as a new reporting system does: the level jumps, and stays. The filter keeps one normal
distribution for each kind of last year (Harrison and Stevens 1976, J R Stat Soc B 38: 205), so neither kind of year
drags on whatever the walk is added to.
"""

from dataclasses import dataclass

import numpy as np

from malariafit.inference.walk_state import COVARIANCE, LEVEL, LEVEL_VARIANCE, SLOPE, SLOPE_VARIANCE, TINY


@dataclass(frozen=True)
class Filtered:
    """Each array is (walkers, years, ...). A year with nothing seen has a log density of 0."""

    log_densities: np.ndarray  # of each year's value, given the years before
    tails: np.ndarray  # the chance of a lower value, likewise
    states: np.ndarray  # given that year and those before


@dataclass(frozen=True)
class HiddenWalk:
    first: tuple[float, float]  # the mean and spread of the first year's level
    slope: tuple[float, float]  # the same, of its yearly change
    chance: float  # of a bad year, and also of a shift
    jump: float  # the spread of either

    def filter(
        self, seen: np.ndarray, variances: np.ndarray, present: np.ndarray, step: np.ndarray, whole: bool = True
    ) -> Filtered:
        """`seen` and the `variances` of its noise are (walkers, years), `present` is by year, and `step` by walker.

        Unless it is `whole`, the result holds only the densities, which take under half the time.
        """
        from malariafit.inference.kalman import run_filter  # which loads numba

        start = np.array([self.first[0], self.slope[0], self.first[1] ** 2, 0, self.slope[1] ** 2], float)
        by_year, steps = np.empty((2, *seen.shape)), np.empty(len(seen))
        by_year[0], by_year[1], steps[:] = seen, variances, np.ravel(step)
        shape = seen.shape if whole else (0, 0)
        found = Filtered(np.zeros(seen.shape), np.full(shape, 0.5), np.zeros((*shape, 5)))
        settings = np.array(present), steps, start, float(self.chance), float(self.jump)
        run_filter(by_year[0], by_year[1], *settings, found.log_densities, found.tails, found.states)
        return found

    def levels(
        self, states: np.ndarray, present: np.ndarray, step: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        """One path for each walker, given all that was seen: back from the last year seen, and then on from it."""
        last = int(np.flatnonzero(present)[-1]) if present.any() else 0
        step, end = np.ravel(step), states[:, last]
        slope = end[:, SLOPE] + np.sqrt(end[:, SLOPE_VARIANCE]) * random.standard_normal(len(end))
        paths = np.empty(states.shape[:2])
        for year in range(last, -1, -1):
            mean, variance = _given_slope(states[:, year], slope)
            if year < last:
                gap = paths[:, year + 1] - slope - mean
                gain = variance / (variance + self._step_variance(gap, variance, step, random))
                mean, variance = mean + gain * gap, variance * (1 - gain)
            paths[:, year] = mean + np.sqrt(variance) * random.standard_normal(len(end))
        for year in range(last + 1, states.shape[1]):
            paths[:, year] = paths[:, year - 1] + slope + self.scatter(step, len(end), random)
        return paths

    def scatter(self, spread: np.ndarray, shape: int | tuple[int, ...], random: np.random.Generator) -> np.ndarray:
        """Steps of the level, or noise about it, with the odd jump."""
        jumps = self.jump * (random.random(shape) < self.chance)
        return np.hypot(spread, jumps) * random.standard_normal(shape)

    def _step_variance(
        self, gap: np.ndarray, variance: np.ndarray, step: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        """That of an ordinary step or of a shift, drawn by how well each explains the gap to the next year."""
        ordinary, shifted = variance + step**2, variance + step**2 + self.jump**2
        with np.errstate(all="ignore"):
            odds = self.chance / (1 - self.chance) * np.sqrt(ordinary / shifted)
            odds = odds * np.exp(gap**2 / 2 * (1 / ordinary - 1 / shifted))
        return step**2 + self.jump**2 * (random.random(len(gap)) > 1 / (1 + odds))


def _given_slope(state: np.ndarray, slope: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The level's mean and variance."""
    regression = state[:, COVARIANCE] / np.maximum(state[:, SLOPE_VARIANCE], TINY)
    variance = np.maximum(state[:, LEVEL_VARIANCE] - regression * state[:, COVARIANCE], 0)
    return state[:, LEVEL] + regression * (slope - state[:, SLOPE]), variance
