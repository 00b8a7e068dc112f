"""Running a stratified model for a place, from R0 at knots and the place's own inputs."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from malariafit.base.errors import UserError
from malariafit.base.units import YEAR
from malariafit.dynamics.place import Run, knot_weights
from malariafit.dynamics.solver import STRIDE, Arrays
from malariafit.dynamics.stratified.engine import Course, Values, engine_for
from malariafit.models.declaration import TIME, Model

MONTHS = 12
STATE = "@state"  # in `Run.final`, as (walkers, rows)


class StratifiedPlace:
    """Time 0 is 1 January of the first year, at the equilibrium of that moment. The model is per head.

    The knots hold R0 with every input at zero. A stride of STRIDE is a step of one month.
    """

    def __init__(
        self,
        model: Model,
        flows: list[str],
        population: np.ndarray,
        knots: np.ndarray,
        courses: Mapping[str, Mapping[float, float]],
        periods: np.ndarray,
    ) -> None:
        """`courses` gives inputs by time in years. `periods` has a row for each year: its survey's first and last
        edge, in months since the start.
        """
        assert model.fitting
        self.model, self.flows, self.scale = model, flows, model.fitting.scale
        self.engine = engine_for(model, [name for name in flows if name in model.flows])
        self.population, self._knots, self._courses = population, knots, courses
        self._end = MONTHS * len(population)
        self._edges = np.union1d(np.arange(0, self._end + 1, MONTHS), periods)
        years = MONTHS * (np.arange(len(population))[:, None] + [0, 1])
        self._over_years, self._over_periods = (self._mean_over(spans) for spans in (years, periods))
        used = (self.engine.used | model.grid_parameters) - {self.scale, *model.inputs}
        self.used = [name for name in model.parameters if name in used]

    def _mean_over(self, spans: np.ndarray) -> np.ndarray:
        """The (segments, spans) matrix that turns the segments' means into the spans'."""
        inside = (spans[:, 0] <= self._edges[:-1, None]) & (self._edges[1:, None] <= spans[:, 1])
        return inside * np.diff(self._edges)[:, None] / np.diff(spans).T

    def inputs_at(self, years: np.ndarray) -> Arrays:
        """Linear between the values given, and level beyond them. An input with none keeps the model's value."""
        courses = {name: self._courses.get(name) or {0: self.model.values[name]} for name in self.model.inputs}
        return {name: np.interp(years, list(course), list(course.values())) for name, course in courses.items()}

    def at_unit_scale(self, values: Values) -> Values:
        """Every parameter, with the scale at 1 and the inputs at 0."""
        own = {name: values[name] for name in self.used}
        return self.model.values | own | dict.fromkeys(self.model.inputs, 0.0) | {self.scale: 1.0}

    def scale_for(self, values: Values, r0: np.ndarray) -> np.ndarray:
        """The transmission scale that gives this R0 with the inputs at zero. The last axis is the walker."""
        return (r0 / self.engine.r0(self.at_unit_scale(values))[:, 0]) ** 2

    def r0_under_control(self, values: Values, r0: np.ndarray) -> np.ndarray:
        """(walkers, years): with each mid-year's inputs, from R0 without them."""
        if not self.model.inputs:
            return r0
        inputs = self.inputs_at(np.arange(len(self.population)) + 0.5)
        table = np.column_stack([np.zeros(len(inputs)), np.array(list(inputs.values()))])
        distinct, which = np.unique(table, axis=1, return_inverse=True)
        found = self.engine.r0(self.at_unit_scale(values), dict(zip(inputs, distinct, strict=True)))[:, which.ravel()]
        return r0 * found[:, 1:] / found[:, :1]

    def check(self) -> None:
        if TIME in self.engine.used or not self.model.infected:
            raise UserError(f"{self.model.name}: cannot be fitted: it needs 'infected', and rates that are free of t.")
        one, four = self.engine.r0(self.at_unit_scale(self.model.values), {self.scale: np.array([1.0, 4.0])})[0]
        if not (one > 0 and math.isclose(four, 2 * one, rel_tol=1e-6)):
            raise UserError(f"{self.model.name}: fitting.scale: R0 squared is not proportional to {self.scale!r}.")

    def _schedule(self, log_scale: np.ndarray, days: np.ndarray) -> Values:
        return self.inputs_at(days / YEAR) | {self.scale: np.exp(log_scale @ knot_weights(self._knots, days / YEAR))}

    def _solve(
        self, state: np.ndarray, values: Values, log_scale: np.ndarray, months: np.ndarray, stride: float | None
    ) -> Course:
        schedule, days = partial(self._schedule, log_scale), months * (YEAR / MONTHS)
        if stride is None:
            from malariafit.dynamics.stratified.reference import solve_with_scipy

            return solve_with_scipy(self.engine, state, values, days, schedule)
        counts = np.diff(months) * math.ceil(STRIDE / stride - 1e-9)
        times, step = np.linspace(days[0], days[-1], counts.sum() + 1, retstep=True)
        return self.engine.solve(state, values, float(step), counts, schedule(times))

    def run(self, values: Values, log_r0: np.ndarray, incidence: object, stride: float | None = STRIDE) -> Run:
        """`log_r0` is (walkers, knots). The start needs no incidence. No stride means SciPy's solver."""
        log_scale = np.log(self.scale_for(values, np.exp(log_r0.T)).T)
        first = {name: np.asarray(row)[..., 0] for name, row in self._schedule(log_scale, np.zeros(1)).items()}
        values = {**self.at_unit_scale(values), **first}
        _, state = self.engine.settle(self.engine.initial(values), values)
        course = self._solve(state, values, log_scale, self._edges[self._edges <= self._end], stride)
        means = course.means
        if self._edges[-1] > self._end:  # fieldwork that runs into the next year
            later = self._solve(course.state, values, log_scale, self._edges[self._edges >= self._end], stride)
            means = {name: np.hstack([mean, later.means[name]]) for name, mean in means.items()}
        yearly = {name: mean @ self._over_years for name, mean in means.items()}
        last = self._schedule(log_scale, np.array([self._end * YEAR / MONTHS]))
        return Run(
            flows={
                name: yearly[name] * self.population * (YEAR if name in self.model.flows else 1) for name in self.flows
            },
            stocks={
                name: yearly[name] * self.population for group in self.model.populations.values() for name in group
            },
            final={name: np.broadcast_to(np.asarray(row)[..., 0], len(log_r0)) for name, row in last.items()}
            | {STATE: course.state.T},
            impossible=np.zeros(len(log_r0), bool),
            failed=~np.isfinite(course.state).all(axis=0),
            observables={name: yearly[name] for name in self.model.observables},
            surveyed={name: means[name] @ self._over_periods for name in self.model.observables},
        )
