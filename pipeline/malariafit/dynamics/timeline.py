"""What a place gives a model over time: its population, the knots of its R0, its inputs and its survey periods."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from malariafit.solvers.arrays import Arrays


def knot_weights(knots: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The (knots, times) matrix that interpolates between the knots. Both are in years since the start."""
    return np.array([np.interp(times, knots, unit) for unit in np.eye(len(knots))])


@dataclass(frozen=True)
class Timeline:
    """A place's population, knots, inputs and survey periods. Times are in years since 1 January of the first year."""

    population: np.ndarray  # at the middle of each year
    knots: np.ndarray  # they may start before the data and run past their end
    courses: Mapping[str, Mapping[float, float]]  # each input, by time
    periods: np.ndarray  # (periods, 2): when each begins and ends

    @property
    def years(self) -> int:
        return len(self.population)

    @cached_property
    def spans(self) -> tuple[tuple[float, float], ...]:
        """When each year, and then each period, begins and ends."""
        return (*((year, year + 1) for year in range(self.years)), *((first, last) for first, last in self.periods))

    def inputs_at(self, times: np.ndarray) -> Arrays:
        """Each input at these times: linear between the values given, and level beyond them."""
        return {name: np.interp(times, list(course), list(course.values())) for name, course in self.courses.items()}

    def for_steps(self, steps: int, count: int, goes_on: bool) -> tuple[Arrays, np.ndarray]:
        """The inputs and the knots' weights for a multistep method, from one step before time 0 to `count` after it.

        Such a method takes its inputs to be smooth, and so loses an order of accuracy at each corner, such as the one
        where they start to move. Adding a twelfth of the second difference there cancels that error, by the
        Euler-Maclaurin formula. The last time is taken as a corner only if the solve stands for one that `goes_on`.
        """
        times = np.maximum(np.arange(-2, count + 2), 0) / steps

        def rounded(course: np.ndarray) -> np.ndarray:
            corners = np.diff(course, 2)
            if not goes_on:
                corners[..., -1] = 0
            return course[..., 1:-1] + corners / 12

        inputs = {name: rounded(course) for name, course in self.inputs_at(times).items()}
        return inputs, rounded(knot_weights(self.knots, times))
