"""What a place gives a model over time: its population, the knots of its R0, its inputs and its survey periods."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from malariafit.base.units import YEAR
from malariafit.solvers.arrays import Arrays


def knot_weights(knots: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The (knots, times) matrix that interpolates between the knots. Both are in years since the start."""
    return np.array([np.interp(times, knots, unit) for unit in np.eye(len(knots))])


@dataclass(frozen=True)
class Timeline:
    """Times are in years since 1 January of the first year."""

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

    @property
    def last_growth(self) -> float:
        """Of the population's logarithm, per day."""
        return float(np.log(self.population[-1] / self.population[-2:][0])) / YEAR

    def population_at(self, times: np.ndarray) -> np.ndarray:
        """Geometric between mid-years. Beyond the first and the last, it keeps the nearest rate of growth."""
        logs, middles = np.log(self.population), np.arange(self.years) + 0.5
        first_growth, last_growth = np.diff(logs)[[0, -1]] if self.years > 1 else (0, 0)
        before, after = np.minimum(times - middles[0], 0), np.maximum(times - middles[-1], 0)
        return np.exp(np.interp(times, middles, logs) + first_growth * before + last_growth * after)

    def population_after(self, years: int) -> np.ndarray:
        """At the middle of each of the years that follow the data."""
        return self.population_at(self.years + np.arange(years) + 0.5)

    def inputs_at(self, times: np.ndarray) -> Arrays:
        """Linear between the values given, and level beyond them."""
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
