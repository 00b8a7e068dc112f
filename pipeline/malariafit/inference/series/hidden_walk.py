"""A yearly random walk with a slope, seen through noise, and integrated out by a Kalman filter.

    level[t] = level[t - 1] + slope + step × Normal(0, 1)        seen[t] = level[t] + noise × Normal(0, 1)

Most years are ordinary. A few are *bad*, as in a strike: what is seen lies far from the level, for that year alone.
A few bring a *shift*, as a new reporting system does: the level jumps, or starts afresh, and goes on from there. The
filter keeps one normal distribution for each kind of last year (Harrison and Stevens 1976, J R Stat Soc B 38: 205), so
neither kind of year drags on whatever the walk is added to.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from malariafit.inference.series.walk_state import COVARIANCE, LEVEL, LEVEL_VARIANCE, SLOPE, SLOPE_VARIANCE, TINY, Shift


@dataclass(frozen=True)
class Filtered:
    """The filter's output, as (walkers, years, ...). A year with nothing seen has a log density of 0."""

    log_densities: np.ndarray  # of each year's value, given the years before
    tails: np.ndarray  # the chance of a lower value, likewise
    states: np.ndarray  # given that year and those before


@dataclass(frozen=True)
class HiddenWalk:
    first: tuple[float, float]  # the mean and spread of the first year's level
    slope: tuple[float, float]  # the same, of its yearly change
    chance: float  # of a bad year, and also of a shift
    jump: float  # the spread of a bad year, and of a shift that jumps
    starts_afresh: bool = False  # whether a shift draws the level anew from `first`, so that no leap is too large

    @property
    def _shift(self) -> Shift:
        if self.starts_afresh:
            return Shift(0.0, float(self.first[0]), max(self.first[1] ** 2, TINY))
        return Shift(1.0, 0.0, float(self.jump) ** 2)

    def filter(
        self, seen: np.ndarray, variances: np.ndarray, present: np.ndarray, step: np.ndarray, whole: bool = True
    ) -> Filtered:
        """Run the Kalman filter over the years.

        `seen` and the `variances` of its noise are (walkers, years), `present` is by year, and `step` by walker.

        Unless it is `whole`, the result holds only the densities, which take under half the time.
        """
        from malariafit.inference.series.kalman import room_to_filter, run_filter  # which loads numba

        start = np.array([self.first[0], self.slope[0], self.first[1] ** 2, 0, self.slope[1] ** 2], float)
        by_year, steps = np.empty((2, *seen.shape)), np.empty(len(seen))
        by_year[0], by_year[1], steps[:] = seen, variances, np.ravel(step)
        shape = seen.shape if whole else (0, 0)
        filtered = Filtered(np.zeros(seen.shape), np.full(shape, 0.5), np.zeros((*shape, 5)))
        settings = np.array(present), steps, start, float(self.chance), float(self.jump), self._shift
        run_filter(
            by_year[0], by_year[1], *settings, filtered.log_densities, filtered.tails, filtered.states, room_to_filter()
        )
        return filtered

    def levels(
        self, states: np.ndarray, present: np.ndarray, step: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        """One path for each walker, given all that was seen: back from the last year seen, and then on from it."""
        last = int(np.flatnonzero(present)[-1]) if present.any() else 0
        step, end, walkers = np.ravel(step), states[:, last], len(states)
        slope = end[:, SLOPE] + np.sqrt(end[:, SLOPE_VARIANCE]) * random.standard_normal(walkers)
        paths = np.empty(states.shape[:2])
        for year in range(last, -1, -1):
            mean, variance = _given_slope(states[:, year], slope)
            if year < last:
                mean, variance = self._given_next(mean, variance, paths[:, year + 1], slope, step, random)
            paths[:, year] = mean + np.sqrt(variance) * random.standard_normal(walkers)
        for year in range(last + 1, states.shape[1]):
            stepped = paths[:, year - 1] + slope + step * random.standard_normal(walkers)
            shifted = self._shift.kept * stepped + random.normal(self._shift.mean, self._shift.variance**0.5, walkers)
            paths[:, year] = np.where(random.random(walkers) < self.chance, shifted, stepped)
        return paths

    def scatter(self, noise: np.ndarray, shape: tuple[int, ...], random: np.random.Generator) -> np.ndarray:
        """Draws of the noise about the level, with the odd bad year."""
        jumps = self.jump * (random.random(shape) < self.chance)
        return np.hypot(noise, jumps) * random.standard_normal(shape)

    def _given_next(
        self,
        mean: np.ndarray,
        variance: np.ndarray,
        next_level: np.ndarray,
        slope: np.ndarray,
        step: np.ndarray,
        random: np.random.Generator,
    ) -> tuple[np.ndarray, np.ndarray]:
        """A level's mean and variance. Whether a shift came next is drawn, by how well it explains the next level."""
        shift = self._shift
        ordinary = next_level - mean - slope, variance + step**2
        shifted = next_level - shift.kept * (mean + slope) - shift.mean, shift.kept * ordinary[1] + shift.variance
        chance = special.expit(special.logit(self.chance) + _log_normal(*shifted) - _log_normal(*ordinary))
        is_shift = random.random(len(mean)) < chance
        gap, gap_variance = np.where(is_shift, shifted, ordinary)
        gain = np.where(is_shift, shift.kept, 1) * variance / gap_variance
        return mean + gain * gap, variance * (1 - gain)


def _log_normal(error: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """A normal log density, up to a constant."""
    return -(error**2 / variance + np.log(variance)) / 2


def _given_slope(state: np.ndarray, slope: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The level's mean and variance, given the slope."""
    regression = state[:, COVARIANCE] / np.maximum(state[:, SLOPE_VARIANCE], TINY)
    variance = np.maximum(state[:, LEVEL_VARIANCE] - regression * state[:, COVARIANCE], 0)
    return state[:, LEVEL] + regression * (slope - state[:, SLOPE]), variance
