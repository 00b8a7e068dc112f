"""Running a vector-host model for a place, from a population by year and R0 at knots."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from malariafit.base.units import YEAR
from malariafit.dynamics.cache import generated_module
from malariafit.dynamics.names import GROWTH, INCIDENCE, SCALE_GROWTH, tally_name
from malariafit.dynamics.solver import STRIDE, Arrays, Solver, stack
from malariafit.models.declaration import POPULATION, Model


def knot_weights(knots: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The (knots, times) matrix that interpolates between the knots. Both are in years since the start."""
    return np.array([np.interp(times, knots, unit) for unit in np.eye(len(knots))])


@dataclass(frozen=True)
class Run:
    """Arrays by walker."""

    flows: Arrays  # (walkers, years): people in each year
    stocks: Arrays  # (walkers, years): individuals at mid-year
    final: Callable[[], Arrays]  # (walkers,): compartments, population and scale at the end, in the model's own units
    impossible: np.ndarray  # no state is in balance with the starting incidence
    failed: np.ndarray  # the solver gave up
    observables: Arrays = field(default_factory=dict)  # (walkers, years): the mean of each year
    surveyed: Arrays = field(default_factory=dict)  # the same, over the months of a survey where the year has one


class PlaceModel:
    """Time 0 is 1 January of the first year. Populations are mid-year values, geometric in between."""

    def __init__(self, model: Model, flows: list[str], population: np.ndarray, knots: np.ndarray) -> None:
        """`knots` are the times of R0's knots, in years. They may start before the data and run past their end."""
        assert model.fitting
        self.model, self.flows, self.scale = model, flows, model.fitting.scale
        years = len(population)
        halves = np.arange(2 * years + 1) / 2
        times = np.unique(np.concatenate([halves, np.clip(knots, 0, years)]).round(9))
        self.durations = np.diff(times) * YEAR
        logs = np.log(population)
        before, after = np.diff(logs)[[0, -1]] if years > 1 else (0, 0)
        logs = np.interp(times, np.arange(years + 2) - 0.5, [logs[0] - before, *logs, logs[-1] + after])
        self.first_population = np.exp(logs[0])
        self.growth = np.diff(logs) / self.durations
        weights = knot_weights(knots, times)
        self._at_start, self._slopes = weights[:, 0], np.diff(weights) / self.durations
        self._year_starts = np.searchsorted(times, np.arange(years))
        self._mid_years = np.searchsorted(times, np.arange(years) + 0.5) - 1

    def __getstate__(self) -> dict[str, Any]:
        """Another process loads the generated module for itself."""
        return {name: value for name, value in vars(self).items() if name != "solver"}

    @cached_property
    def solver(self) -> Solver:
        def write_source() -> str:
            from malariafit.dynamics.coupling import place_source  # a warm run does without SymPy

            return place_source(self.model, self.flows)

        return Solver(generated_module(self.model.model_dump_json() + repr(self.flows), write_source))

    @property
    def used(self) -> list[str]:
        """The parameters that a fit leaves to the analysis."""
        return self.solver.module.USED

    def r0_under_control(self, values: Mapping[str, Any], r0: np.ndarray) -> np.ndarray:
        """Without inputs, all control is already in R0."""
        return r0

    def scale_for(self, values: Mapping[str, Any], r0: np.ndarray) -> np.ndarray:
        """The transmission scale, such as mosquitoes per human, that gives this R0."""
        return r0**2 / self.solver.module.r0_squared_per_scale({**values, POPULATION: self.first_population})[0]

    def start(self, values: Mapping[str, Any], log_r0: np.ndarray, incidence: np.ndarray) -> tuple[Arrays, Arrays]:
        """The solver's values and schedule. Compartments are NaN where no state gives the yearly incidence."""
        module, walkers = self.solver.module, (len(log_r0),)
        schedule = {GROWTH: self.growth, SCALE_GROWTH: 2 * log_r0 @ self._slopes}
        known = {
            **values,
            POPULATION: self.first_population,
            self.scale: self.scale_for(values, np.exp(log_r0 @ self._at_start)),
            GROWTH: self.growth[0],
            SCALE_GROWTH: schedule[SCALE_GROWTH][:, 0],
            INCIDENCE: incidence / YEAR,
        }
        roots = np.zeros((len(self.model.compartments) + 1, *walkers))
        for row, guess in enumerate(module.disease_free(known)):
            roots[row] = guess
        module.find_roots(roots, stack(known, module.ROOT_INPUTS, walkers))
        roots[:, ~(roots >= -1e-12).all(axis=0)] = np.nan
        return known | dict(zip(self.model.compartments, roots, strict=False)), schedule

    def run(
        self,
        values: Mapping[str, Any],
        log_r0: np.ndarray,
        incidence: np.ndarray,
        stride: float | None = STRIDE,
        quick: bool = False,
    ) -> Run:
        """`log_r0` is (walkers, knots), and `incidence` is per head and year. No stride means SciPy's solver.

        `quick` changes nothing: these models' tolerance leaves no room for single precision.
        """
        start, schedule = self.start(values, log_r0, incidence)
        if stride is None:
            path = self.solver.solve_with_scipy(start, self.durations, schedule)
        else:
            path = self.solver.solve(start, self.durations, schedule, stride)
        flows = {name: np.add.reduceat(path[tally_name(name)], self._year_starts, axis=1) for name in self.flows}
        middle = {name: path[name][:, self._mid_years] for name in self.solver.module.STATES}
        people = self.solver.module.people_per_unit(middle)[0]
        first = next(iter(self.model.compartments))
        impossible = np.isnan(start[first])
        return Run(
            flows=flows,
            stocks={name: middle[name] * people for name in self.model.compartments},
            final=lambda: {name: path[name][:, -1] for name in self.solver.module.STATES},
            impossible=impossible,
            failed=~impossible & ~(path[first][:, -1] >= 0),
        )
