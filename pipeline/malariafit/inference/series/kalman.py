"""The compiled filter behind `HiddenWalk`. It holds three normal components: one for each kind of last year seen."""

import math

import numpy as np

from malariafit.inference.series.walk_state import COVARIANCE, LEVEL, LEVEL_VARIANCE, SLOPE, SLOPE_VARIANCE, TINY, Shift
from malariafit.solvers.compiling import compiled, part

ORDINARY, BAD, SHIFT = range(3)
ByKind = tuple[float, float, float]


@part
def _next_year(components: np.ndarray, step: float) -> None:
    for kind in range(3):
        components[kind, LEVEL] += components[kind, SLOPE]
        components[kind, LEVEL_VARIANCE] += (
            2 * components[kind, COVARIANCE] + components[kind, SLOPE_VARIANCE] + step**2
        )
        components[kind, COVARIANCE] += components[kind, SLOPE_VARIANCE]


@part
def _level(components: np.ndarray, before: int, kind: int, shift: Shift) -> tuple[float, float, float]:
    """The level's mean, its variance and its covariance with the slope, in a year of this kind."""
    mean, variance, covariance = (
        components[before, LEVEL],
        components[before, LEVEL_VARIANCE],
        components[before, COVARIANCE],
    )
    if kind == SHIFT:
        return shift.kept * mean + shift.mean, shift.kept * variance + shift.variance, shift.kept * covariance
    return mean, variance, covariance


@part
def _tail(
    components: np.ndarray, weights: np.ndarray, shift: Shift, seen: float, noises: ByKind, chances: ByKind
) -> float:
    """The chance of a value below that seen."""
    tail = 0.0
    for before in range(3):
        for kind in range(3):
            mean, variance, _ = _level(components, before, kind, shift)
            below = math.erfc((mean - seen) / math.sqrt(2 * (variance + noises[kind]))) / 2
            tail += weights[before] * chances[kind] * below
    return tail


@part
def _merge(components: np.ndarray, weights: np.ndarray, state: np.ndarray) -> None:
    """Add the mean and covariance of the components' mixture to `state`, which starts at zero."""
    for kind in range(3):
        for moment in range(5):
            state[moment] += weights[kind] * components[kind, moment]
    for kind in range(3):
        level_gap, slope_gap = components[kind, LEVEL] - state[LEVEL], components[kind, SLOPE] - state[SLOPE]
        state[LEVEL_VARIANCE] += weights[kind] * level_gap**2
        state[COVARIANCE] += weights[kind] * level_gap * slope_gap
        state[SLOPE_VARIANCE] += weights[kind] * slope_gap**2


@part
def _update(
    components: np.ndarray,
    weights: np.ndarray,
    moments: np.ndarray,
    shift: Shift,
    seen: float,
    noises: ByKind,
    chances: ByKind,
) -> float:
    """Each component meets each kind of year, and the nine results merge into three. Returns the density of `seen`.

    `moments` is room for each kind's mass, in its last column, and for its moments about zero.
    """
    for kind in range(3):
        for moment in range(6):
            moments[kind, moment] = 0.0
    for before in range(3):
        for kind in range(3):
            mean, level_variance, covariance = _level(components, before, kind, shift)
            error, precision = seen - mean, 1 / (level_variance + noises[kind])
            density = math.exp(-(error**2) * precision / 2) * math.sqrt(precision / (2 * math.pi))
            level_gain, slope_gain = level_variance * precision, covariance * precision
            level, slope = mean + level_gain * error, components[before, SLOPE] + slope_gain * error
            mass = weights[before] * chances[kind] * density + TINY
            moments[kind, -1] += mass
            moments[kind, LEVEL] += mass * level
            moments[kind, SLOPE] += mass * slope
            moments[kind, LEVEL_VARIANCE] += mass * (level_variance * (1 - level_gain) + level**2)
            moments[kind, COVARIANCE] += mass * (covariance * (1 - level_gain) + level * slope)
            moments[kind, SLOPE_VARIANCE] += mass * (
                components[before, SLOPE_VARIANCE] - slope_gain * covariance + slope**2
            )
    total = moments[ORDINARY, -1] + moments[BAD, -1] + moments[SHIFT, -1]
    for kind in range(3):
        weights[kind], per_mass = moments[kind, -1] / total, 1 / moments[kind, -1]
        for moment in range(5):
            components[kind, moment] = moments[kind, moment] * per_mass
        components[kind, LEVEL_VARIANCE] -= components[kind, LEVEL] ** 2
        components[kind, COVARIANCE] -= components[kind, LEVEL] * components[kind, SLOPE]
        components[kind, SLOPE_VARIANCE] -= components[kind, SLOPE] ** 2
    return total


def room_to_filter() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The filter's working arrays. For each kind of year: its component, its weight, and its moments."""
    return np.empty((3, 5)), np.empty(3), np.empty((3, 6))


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
    room: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Fills `log_densities`, `tails` and `states`. The last two may be empty, and are then left out."""
    components, weights, moments = room
    for walker in range(seen.shape[0]):
        for kind in range(3):
            weights[kind] = 1 / 3
            for moment in range(5):
                components[kind, moment] = start[moment]
        years_unseen = 0
        for year in range(seen.shape[1]):
            if year > 0:
                _next_year(components, steps[walker])
                years_unseen += 1
            if present[year]:
                value, noise = seen[walker, year], variances[walker, year]
                shift_chance, years_unseen = min(chance * years_unseen, 0.5), 0
                noises, chances = (noise, noise + jump**2, noise), (1 - chance - shift_chance, chance, shift_chance)
                if len(tails):
                    tails[walker, year] = _tail(components, weights, shift, value, noises, chances)
                density = _update(components, weights, moments, shift, value, noises, chances)
                log_densities[walker, year] = math.log(density)
            if len(states):
                _merge(components, weights, states[walker, year])
