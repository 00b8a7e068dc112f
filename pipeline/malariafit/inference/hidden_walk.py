"""A yearly random walk with a slope, seen through noise, and integrated out by a Kalman filter.

    level[t] = level[t - 1] + slope + step × Normal(0, 1)        seen[t] = level[t] + noise × Normal(0, 1)

Most years are ordinary. A few are *bad*, as in a strike: what is seen lies far from the level, for that year alone.
A few bring a *shift*, as a new reporting system does: the level jumps, and stays. The filter keeps one normal
distribution for each kind of last year (Harrison and Stevens 1976, J R Stat Soc B 38: 205), so neither kind of year
drags on whatever the walk is added to.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

ORDINARY, BAD, SHIFT = range(3)
LEVEL, SLOPE, LEVEL_VARIANCE, COVARIANCE, SLOPE_VARIANCE = range(5)  # the last axis of a state
TINY = 1e-300


@dataclass(frozen=True)
class Filtered:
    """Each array is (walkers, years, ...). A year with nothing seen has a density and a residual of 0."""

    log_densities: np.ndarray  # of each year's value, given the years before
    tails: np.ndarray  # the chance of a lower value, likewise
    states: np.ndarray  # given that year and those before


@dataclass(frozen=True)
class HiddenWalk:
    first: tuple[float, float]  # the mean and spread of the first year's level
    slope: tuple[float, float]  # the same, of its yearly change
    chance: float  # of a bad year, and also of a shift
    jump: float  # the spread of either

    def filter(self, seen: np.ndarray, variances: np.ndarray, present: np.ndarray, step: np.ndarray) -> Filtered:
        """`seen` and the `variances` of its noise are (walkers, years), `present` is by year, and `step` by walker."""
        start = np.array([self.first[0], self.slope[0], self.first[1] ** 2, 0, self.slope[1] ** 2], float)
        seen, variances = (np.array(np.broadcast_to(part, seen.shape), float, order="C") for part in (seen, variances))
        steps = np.array(np.broadcast_to(np.ravel(step), len(seen)), float)
        found = Filtered(np.zeros(seen.shape), np.full(seen.shape, 0.5), np.empty((*seen.shape, 5)))
        outputs = found.log_densities, found.tails, found.states
        _compiled()(seen, variances, np.array(present), steps, start, float(self.chance), float(self.jump), *outputs)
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


@functools.cache
def _compiled() -> Callable[..., None]:
    import numba  # slow to import, and most stages do without it

    return numba.njit(_filter, cache=True, error_model="numpy")


def _filter(
    seen: np.ndarray,
    variances: np.ndarray,
    present: np.ndarray,
    steps: np.ndarray,
    start: np.ndarray,
    chance: float,
    jump: float,
    log_densities: np.ndarray,
    tails: np.ndarray,
    states: np.ndarray,
) -> None:
    """Each of three beliefs meets each of three kinds of year. The nine results merge into three, by that kind."""
    beliefs, weights = np.empty((3, 5)), np.empty(3)
    moments, masses = np.empty((3, 5)), np.empty(3)
    for walker in range(seen.shape[0]):
        for kind in range(3):
            for part in range(5):
                beliefs[kind, part] = start[part]
            weights[kind] = 1 / 3
        steps_since_seen = 0
        for year in range(seen.shape[1]):
            if year > 0:
                steps_since_seen += 1
                for kind in range(3):
                    belief = beliefs[kind]
                    belief[LEVEL] += belief[SLOPE]
                    belief[LEVEL_VARIANCE] += 2 * belief[COVARIANCE] + belief[SLOPE_VARIANCE] + steps[walker] ** 2
                    belief[COVARIANCE] += belief[SLOPE_VARIANCE]
            if present[year]:
                shift_chance = min(chance * steps_since_seen, 0.5)
                moments[:], masses[:], tail = 0.0, 0.0, 0.0
                for before in range(3):
                    belief = beliefs[before]
                    error = seen[walker, year] - belief[LEVEL]
                    for kind in range(3):
                        prior = chance if kind == BAD else shift_chance if kind == SHIFT else 1 - chance - shift_chance
                        level_variance = belief[LEVEL_VARIANCE] + (jump**2 if kind == SHIFT else 0.0)
                        variance = level_variance + variances[walker, year] + (jump**2 if kind == BAD else 0.0)
                        share, standard = weights[before] * prior, error / math.sqrt(variance)
                        mass = share * math.exp(-(standard**2) / 2) / math.sqrt(2 * math.pi * variance) + TINY
                        tail += share * math.erfc(-standard / math.sqrt(2)) / 2
                        level_gain, slope_gain = level_variance / variance, belief[COVARIANCE] / variance
                        level, slope = belief[LEVEL] + level_gain * error, belief[SLOPE] + slope_gain * error
                        masses[kind] += mass
                        moments[kind, LEVEL] += mass * level
                        moments[kind, SLOPE] += mass * slope
                        moments[kind, LEVEL_VARIANCE] += mass * (level_variance * (1 - level_gain) + level**2)
                        moments[kind, COVARIANCE] += mass * (belief[COVARIANCE] * (1 - level_gain) + level * slope)
                        slope_variance = belief[SLOPE_VARIANCE] - slope_gain * belief[COVARIANCE]
                        moments[kind, SLOPE_VARIANCE] += mass * (slope_variance + slope**2)
                total = masses[ORDINARY] + masses[BAD] + masses[SHIFT]
                log_densities[walker, year], tails[walker, year] = math.log(total), tail
                for kind in range(3):
                    belief, weights[kind] = beliefs[kind], masses[kind] / total
                    for part in range(5):
                        belief[part] = moments[kind, part] / masses[kind]
                    belief[LEVEL_VARIANCE] -= belief[LEVEL] ** 2
                    belief[COVARIANCE] -= belief[LEVEL] * belief[SLOPE]
                    belief[SLOPE_VARIANCE] -= belief[SLOPE] ** 2
                steps_since_seen = 0
            state = states[walker, year]
            state[:] = 0.0
            for kind in range(3):
                for part in range(5):
                    state[part] += weights[kind] * beliefs[kind, part]
            for kind in range(3):
                level_gap, slope_gap = beliefs[kind, LEVEL] - state[LEVEL], beliefs[kind, SLOPE] - state[SLOPE]
                state[LEVEL_VARIANCE] += weights[kind] * level_gap**2
                state[COVARIANCE] += weights[kind] * level_gap * slope_gap
                state[SLOPE_VARIANCE] += weights[kind] * slope_gap**2
