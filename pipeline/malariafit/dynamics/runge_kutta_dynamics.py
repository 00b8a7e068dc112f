"""A place's model on the Runge-Kutta integrator. Its totals follow the population, and it starts from a count."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from malariafit.base.units import YEAR
from malariafit.dynamics.contract import Accuracy, Picks, PlaceRun
from malariafit.dynamics.names import GROWTH, INCIDENCE, SCALE_GROWTH, fitted_name, slope_name, tally_name
from malariafit.dynamics.population_growth import daily_growth_after, population_at
from malariafit.dynamics.timeline import Timeline, knot_weights
from malariafit.models.declaration import POPULATION, Model
from malariafit.solvers.arrays import Arrays, Values
from malariafit.solvers.cache import derived_source
from malariafit.solvers.runge_kutta import TOLERANCE, Solver


class RungeKuttaDynamics:
    """The `Dynamics` of the Runge-Kutta integrator.

    The population, the scale and the inputs are states, with a steady growth in each segment.
    """

    accuracy = Accuracy(
        judged_by_density=False,
        has_quick_solve=False,
        rough_stride=1,  # longer steps would be unstable
        scipy_is_slow=False,
        projection_tolerance=TOLERANCE,
        rough_tolerance=1e-3,
        smallest_checked=1e-6,
    )

    def __init__(self, model: Model, flows: list[str], timeline: Timeline) -> None:
        assert model.fitting
        self.model, self.flows, self.timeline, self.scale = model, flows, timeline, model.fitting.scale
        periods = timeline.periods if model.observables else np.empty((0, 2))
        bends = [*timeline.knots, *(time for course in timeline.courses.values() for time in course)]
        last = periods.max(initial=timeline.years)
        half_years = np.arange(2 * timeline.years + 1) / 2
        times = np.unique(np.concatenate([half_years, periods.ravel(), np.clip(bends, 0, last)]).round(9))
        self.durations = np.diff(times) * YEAR

        population, inputs = population_at(timeline.population, times), timeline.inputs_at(times)
        self.first_population = population[0]
        self._first_inputs = {name: course[0] for name, course in inputs.items()}
        self._schedule = {slope_name(name): np.diff(course) / self.durations for name, course in inputs.items()}
        self._schedule[GROWTH] = np.diff(np.log(population)) / self.durations
        weights = knot_weights(timeline.knots, times)
        self._at_start, self._slopes = weights[:, 0], np.diff(weights) / self.durations

        self._year_starts = np.searchsorted(times, np.arange(timeline.years))
        self._mid_years = np.searchsorted(times, np.arange(timeline.years) + 0.5) - 1
        self._segments_in_data = np.searchsorted(times, timeline.years)
        middles = (times[:-1, None] + times[1:, None]) / 2
        within = (periods[:, 0] < middles) & (middles < periods[:, 1])
        self._over_periods = within / (self.durations @ within)

    def __getstate__(self) -> dict[str, Any]:
        """The state to pickle, without the solvers. Another process loads the generated modules for itself."""
        return {name: value for name, value in vars(self).items() if not isinstance(value, Solver)}

    def _generated(self, writer: str) -> Solver:
        def write_source() -> str:
            from malariafit.dynamics import coupling  # a warm run does without SymPy

            return getattr(coupling, writer)(self.model, self.flows)

        key = repr((writer, self.model.model_dump_json(), self.flows))
        return Solver.from_source(derived_source(key, write_source))

    @cached_property
    def solver(self) -> Solver:
        return self._generated("place_source")

    @cached_property
    def projection_solver(self) -> Solver:
        return self._generated("projection_source")

    @property
    def used(self) -> set[str]:
        return set(self.solver.module.USED)

    @property
    def recruits(self) -> bool:
        return self.projection_solver.module.RECRUITS

    def check(self) -> None:
        """Refuse a model that cannot be fitted, which deriving its kernel does."""
        assert self.solver

    def r0(self, values: Values, inputs: Arrays | None = None) -> np.ndarray:
        known = {**values, POPULATION: self.first_population}
        known |= {name: course[:, None] for name, course in (inputs or {}).items()}
        r0 = np.sqrt(self.solver.module.r0_squared_per_scale(known)[0] * values[self.scale])
        times = max(map(len, (inputs or {}).values()), default=1)
        return (r0 * np.ones((times, 1))).T

    def start(self, values: Values, log_scale: np.ndarray, incidence: np.ndarray) -> tuple[Arrays, Arrays]:
        """The solver's values and schedule. Compartments are NaN where no state gives the yearly incidence."""
        module, walkers = self.solver.module, (len(log_scale),)
        schedule = self._schedule | {SCALE_GROWTH: log_scale @ self._slopes}
        known = {
            **values,
            **self._first_inputs,
            POPULATION: self.first_population,
            self.scale: np.exp(log_scale @ self._at_start),
            GROWTH: schedule[GROWTH][0],
            SCALE_GROWTH: schedule[SCALE_GROWTH][:, 0],
            INCIDENCE: incidence / YEAR,
        }
        roots = np.zeros((len(self.model.compartments) + 1, *walkers))
        for row, guess in enumerate(module.disease_free(known)):
            roots[row] = guess
        roots = self.solver.roots(roots, known)
        roots[:, ~(roots >= -1e-12).all(axis=0)] = np.nan
        return known | dict(zip(self.model.compartments, roots, strict=False)), schedule

    def can_start(self, values: Values, log_scale: np.ndarray, incidence: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            start, _ = self.start(values, log_scale, incidence)
        return ~np.isnan(start[next(iter(self.model.compartments))])

    def run(
        self, values: Values, log_scale: np.ndarray, incidence: np.ndarray, step_factor: float | None, quick: bool
    ) -> PlaceRun:
        """Solve the years of the data from a state in balance with the incidence.

        Stocks are those of mid-year. `quick` changes nothing: the tolerance leaves no room for single precision.
        """
        start, schedule = self.start(values, log_scale, incidence)
        path = _solve(self.solver, start, self.durations, schedule, step_factor)
        in_data = {name: course[:, : self._segments_in_data] for name, course in path.items()}
        yearly = self._by_year(in_data, self._year_starts)
        middle = {name: path[name][:, self._mid_years] for name in self.solver.module.STATES}
        people = self.solver.module.people_per_unit(middle)[0]
        first = next(iter(self.model.compartments))
        impossible = np.isnan(start[first])
        return PlaceRun(
            flows={name: yearly[name] for name in self.flows},
            stocks={name: middle[name] * people for name in self.model.compartments},
            observables={name: yearly[name] for name in self.model.observables},
            surveyed={name: path[tally_name(name)] @ self._over_periods for name in self.model.observables},
            final=lambda: {name: in_data[name][:, -1] for name in self.solver.module.STATES},
            impossible=impossible,
            failed=~impossible & ~(path[first][:, -1] >= 0),
        )

    def _by_year(self, path: Arrays, year_starts: np.ndarray) -> Arrays:
        """Each flow's total, and each observable's mean."""
        totals = {name: np.add.reduceat(path[tally_name(name)], year_starts, axis=1) for name in self.flows}
        for name in self.model.observables:
            totals[name] = np.add.reduceat(path[tally_name(name)], year_starts, axis=1) / YEAR
        return totals

    def values_at_end(self, fitted: Arrays, state: Arrays) -> Values:
        kept = {fitted_name(name): value for name, value in fitted.items()}
        return {**fitted, **kept, **state, GROWTH: daily_growth_after(self.timeline.population), SCALE_GROWTH: 0.0}

    def r0_after(self, values: Values, changes: Arrays) -> np.ndarray:
        known = {**values, POPULATION: self.first_population, **changes}  # as the fit defines R0
        with np.errstate(all="ignore"):
            return self.projection_solver.module.r0(known)[0]

    def project(
        self, values: Values, edges: np.ndarray, changes: Arrays, step_factor: float, fineness: float
    ) -> Arrays:
        return self._project_draws(values, edges, changes, step_factor / 4 / fineness, slice(None))

    def project_by_reference(
        self, values: Values, edges: np.ndarray, courses: Mapping[str, Arrays], picks: Picks, step_factor: float
    ) -> dict[str, Arrays]:
        """Solve the picked draws by SciPy, which chooses its own steps."""
        return {
            name: self._project_draws(values, edges, changes, None, [picks[name]]) for name, changes in courses.items()
        }

    def _project_draws(
        self, values: Values, edges: np.ndarray, changes: Arrays, step_factor: float | None, draws: Any
    ) -> Arrays:
        solver = self.projection_solver
        schedule = {name: changes.get(name, values[name][:, None])[draws] for name in solver.module.SCHEDULED}
        chosen = {name: value[draws] if np.ndim(value) else value for name, value in values.items()}
        path = _solve(solver, chosen, np.diff(edges) * YEAR, schedule, step_factor)
        return self._by_year(path, np.searchsorted(edges, np.arange(edges[-1])))


def _solve(
    solver: Solver, values: Values, durations: np.ndarray, schedule: Arrays, step_factor: float | None
) -> Arrays:
    if step_factor is None:
        return solver.solve_with_scipy(values, durations, schedule)
    return solver.solve(values, durations, schedule, step_factor)
