"""A projection by even steps, for parameters that never rest: seasons, and campaigns that wear off and return."""

import numpy as np

from malariafit.base.units import YEAR
from malariafit.dynamics.curing import cured, cures_among
from malariafit.dynamics.emergence import Season
from malariafit.solvers.arrays import Arrays, Values
from malariafit.solvers.bdf.engine import Engine

STEPS = 72  # in a year, at the usual step factor
FIRST_WEEKS, FINER_AT_FIRST = 0.08, 4  # in years. Mosquitoes answer within days to a control that starts at once


def _at_steps(course: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """From (segments, draws) to (draws, times). Where two segments meet, their mean keeps the change on time."""
    by_step = np.repeat(course, counts, axis=0)
    return np.vstack([by_step[:1], (by_step[:-1] + by_step[1:]) / 2, by_step[-1:]]).T


def steady_means(
    engine: Engine,
    state: np.ndarray,
    values: Values,
    edges: np.ndarray,
    courses: Arrays,
    season: Season | None,
    fineness: float,
) -> tuple[Arrays, np.ndarray]:
    """Each output's mean in each segment, and the last state. `courses` are (segments, draws), and hold the scale.

    The solver starts afresh only after a cure, or where its steps change in length.
    """
    assert engine.model.fitting
    years, scale, cures = np.diff(edges), engine.model.fitting.scale, cures_among(courses)
    in_a_year = fineness * STEPS * np.where(edges[:-1] < FIRST_WEEKS, FINER_AT_FIRST, 1)
    counts = np.maximum(np.ceil(in_a_year * years - 1e-4), 1).astype(int)
    steps = years / counts
    curing = np.any([np.zeros(len(years)), *(shares.any(axis=1) for shares in cures.values())], axis=0)
    restarts = 1 + np.flatnonzero(curing[1:] | ~np.isclose(steps[1:], steps[:-1], rtol=1e-5, atol=0))
    parts = []
    for segments in np.split(np.arange(len(years)), restarts):
        first = segments[0]
        if curing[first]:
            state = cured(engine, state, {name: shares[first] for name, shares in cures.items()})
        now = {**values, **{name: course[first] for name, course in courses.items()}}
        schedule = {
            name: _at_steps(course[segments], counts[segments])
            for name, course in courses.items()
            if name == scale or (name not in cures and (course[segments] != course[first]).any())
        }
        if season:
            times = edges[first] + steps[first] * np.arange(counts[segments].sum() + 1)
            schedule[scale] = schedule[scale] * season.at(times)
        solved = engine.solve(state, now, YEAR * steps[first], counts[segments], schedule)
        state = solved.state
        parts.append(solved.means)
    return {name: np.hstack([part[name] for part in parts]) for name in parts[0]}, state
