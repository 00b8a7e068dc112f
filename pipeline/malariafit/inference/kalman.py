"""The compiled filter behind `HiddenWalk`. It holds three beliefs: one for each kind of last year seen."""

import math

import numba
import numpy as np

from malariafit.inference.walk_state import COVARIANCE, LEVEL, LEVEL_VARIANCE, SLOPE, SLOPE_VARIANCE, TINY, Shift

ORDINARY, BAD, SHIFT = range(3)
ByKind = tuple[float, float, float]
compiled = numba.njit(cache=True, error_model="numpy")


@compiled
def _next_year(beliefs: np.ndarray, step: float) -> None:
    for kind in range(3):
        beliefs[kind, LEVEL] += beliefs[kind, SLOPE]
        beliefs[kind, LEVEL_VARIANCE] += 2 * beliefs[kind, COVARIANCE] + beliefs[kind, SLOPE_VARIANCE] + step**2
        beliefs[kind, COVARIANCE] += beliefs[kind, SLOPE_VARIANCE]


@numba.njit(cache=True, error_model="numpy", inline="always")
def _level(beliefs: np.ndarray, before: int, kind: int, shift: Shift) -> tuple[float, float, float]:
    """Its mean, its variance and its covariance with the slope, in a year of this kind."""
    mean, variance, covariance = beliefs[before, LEVEL], beliefs[before, LEVEL_VARIANCE], beliefs[before, COVARIANCE]
    if kind == SHIFT:
        return shift.kept * mean + shift.mean, shift.kept * variance + shift.variance, shift.kept * covariance
    return mean, variance, covariance


@compiled
def _tail(
    beliefs: np.ndarray, weights: np.ndarray, shift: Shift, seen: float, noises: ByKind, chances: ByKind
) -> float:
    """The chance of a value below that seen."""
    tail = 0.0
    for before in range(3):
        for kind in range(3):
            mean, variance, _ = _level(beliefs, before, kind, shift)
            below = math.erfc((mean - seen) / math.sqrt(2 * (variance + noises[kind]))) / 2
            tail += weights[before] * chances[kind] * below
    return tail


@compiled
def _merge(beliefs: np.ndarray, weights: np.ndarray, state: np.ndarray) -> None:
    """Add the mean and covariance of their mixture to `state`, which starts at zero."""
    for kind in range(3):
        for part in range(5):
            state[part] += weights[kind] * beliefs[kind, part]
    for kind in range(3):
        level_gap, slope_gap = beliefs[kind, LEVEL] - state[LEVEL], beliefs[kind, SLOPE] - state[SLOPE]
        state[LEVEL_VARIANCE] += weights[kind] * level_gap**2
        state[COVARIANCE] += weights[kind] * level_gap * slope_gap
        state[SLOPE_VARIANCE] += weights[kind] * slope_gap**2


@numba.njit(cache=True, error_model="numpy", inline="always")
def _update(
    beliefs: np.ndarray,
    weights: np.ndarray,
    moments: np.ndarray,
    shift: Shift,
    seen: float,
    noises: ByKind,
    chances: ByKind,
) -> float:
    """Each belief meets each kind of year, and the nine results merge into three. Returns the density of `seen`.

    `moments` is room for each kind's mass, in its last column, and for its moments about zero.
    """
    moments[:] = 0.0
    for before in range(3):
        for kind in range(3):
            mean, level_variance, covariance = _level(beliefs, before, kind, shift)
            error, precision = seen - mean, 1 / (level_variance + noises[kind])
            density = math.exp(-(error**2) * precision / 2) * math.sqrt(precision / (2 * math.pi))
            level_gain, slope_gain = level_variance * precision, covariance * precision
            level, slope = mean + level_gain * error, beliefs[before, SLOPE] + slope_gain * error
            mass = weights[before] * chances[kind] * density + TINY
            moments[kind, -1] += mass
            moments[kind, LEVEL] += mass * level
            moments[kind, SLOPE] += mass * slope
            moments[kind, LEVEL_VARIANCE] += mass * (level_variance * (1 - level_gain) + level**2)
            moments[kind, COVARIANCE] += mass * (covariance * (1 - level_gain) + level * slope)
            moments[kind, SLOPE_VARIANCE] += mass * (
                beliefs[before, SLOPE_VARIANCE] - slope_gain * covariance + slope**2
            )
    total = moments[ORDINARY, -1] + moments[BAD, -1] + moments[SHIFT, -1]
    for kind in range(3):
        weights[kind], per_mass = moments[kind, -1] / total, 1 / moments[kind, -1]
        for part in range(5):
            beliefs[kind, part] = moments[kind, part] * per_mass
        beliefs[kind, LEVEL_VARIANCE] -= beliefs[kind, LEVEL] ** 2
        beliefs[kind, COVARIANCE] -= beliefs[kind, LEVEL] * beliefs[kind, SLOPE]
        beliefs[kind, SLOPE_VARIANCE] -= beliefs[kind, SLOPE] ** 2
    return total


@compiled
def run_filter(
    seen: np.ndarray,
    variances: np.ndarray,
    present: np.ndarray,
    steps: np.ndarray,
    start: np.ndarray,
    chance: float,
    jump: float,
    shift: Shift,
    log_densities: np.ndarray,
    tails: np.ndarray,
    states: np.ndarray,
) -> None:
    """Fills the last three. `tails` and `states` may be empty, and are then left out."""
    beliefs, weights, moments = np.empty((3, 5)), np.empty(3), np.empty((3, 6))
    for walker in range(seen.shape[0]):
        for kind in range(3):
            weights[kind] = 1 / 3
            for part in range(5):
                beliefs[kind, part] = start[part]
        years_unseen = 0
        for year in range(seen.shape[1]):
            if year > 0:
                _next_year(beliefs, steps[walker])
                years_unseen += 1
            if present[year]:
                value, noise = seen[walker, year], variances[walker, year]
                shift_chance, years_unseen = min(chance * years_unseen, 0.5), 0
                noises, chances = (noise, noise + jump**2, noise), (1 - chance - shift_chance, chance, shift_chance)
                if len(tails):
                    tails[walker, year] = _tail(beliefs, weights, shift, value, noises, chances)
                density = _update(beliefs, weights, moments, shift, value, noises, chances)
                log_densities[walker, year] = math.log(density)
            if len(states):
                _merge(beliefs, weights, states[walker, year])
