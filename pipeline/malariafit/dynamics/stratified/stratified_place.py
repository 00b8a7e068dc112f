"""Running a stratified model for a place, from R0 at knots and the place's own inputs."""

import math
from collections.abc import Mapping
from functools import lru_cache, partial

import numpy as np

from malariafit.base.errors import UserError
from malariafit.base.units import YEAR
from malariafit.dynamics.place import Run, knot_weights
from malariafit.dynamics.solver import STRIDE, Arrays
from malariafit.dynamics.stratified.engine import Course, Values, engine_for
from malariafit.models.declaration import TIME, Model

MONTHS = 12
STEPS = 6  # in a year, at the usual stride. Always even, since inputs bend at mid-year
STATE = "@state"  # in `Run.final`, as (walkers, rows)


class StratifiedPlace:
    """Time 0 is 1 January of the first year, at the equilibrium of that moment. The model is per head.

    The knots hold R0 with every input at zero.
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
        self._periods = periods / MONTHS
        used = (self.engine.used | model.grid_parameters) - {self.scale, *model.inputs}
        self.used = [name for name in model.parameters if name in used]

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
        self, state: np.ndarray, values: Values, log_scale: np.ndarray, edges: np.ndarray, step: float | None
    ) -> Course:
        """The edges and the step are in years."""
        schedule = partial(self._schedule, log_scale)
        if step is None:
            from malariafit.dynamics.stratified.reference import solve_with_scipy

            return solve_with_scipy(self.engine, state, values, edges * YEAR, schedule)
        counts = np.rint(np.diff(edges) / step).astype(np.intp)
        times = np.linspace(edges[0], edges[-1], counts.sum() + 1)
        return self.engine.solve(state, values, step * YEAR, counts, schedule(times * YEAR))

    def run(
        self, values: Values, log_r0: np.ndarray, incidence: object, stride: float | None = STRIDE, quick: bool = False
    ) -> Run:
        """`log_r0` is (walkers, knots). The start needs no incidence. No stride means SciPy's solver.

        A quick run is in single precision, unless that overflows. It takes under half the time, but its rounding
        would drown a finite difference.
        """
        end, steps = len(self.population), 2 * round(STEPS / 2 * STRIDE / stride) if stride else None
        edges, over_years, over_periods = _averaging(end, tuple(map(tuple, self._periods)), steps)
        log_scale = np.log(self.scale_for(values, np.exp(log_r0.T)).T)
        moments = self._schedule(log_scale, np.array([0, end * YEAR]))
        first, last = (
            {name: np.broadcast_to(row[..., at], len(log_r0)) for name, row in moments.items()} for at in (0, 1)
        )
        start = {**self.at_unit_scale(values), **first}
        _, state = self.engine.settle(self.engine.initial(start).astype(np.float32 if quick else float), start)
        solve = partial(self._solve, state, start, log_scale, step=steps and 1 / steps)
        course = solve(edges)  # in one piece, even where fieldwork runs into the next year: a restart loses accuracy
        failed = ~np.isfinite(course.state).all(axis=0)
        if quick and failed.any():
            return self.run(values, log_r0, incidence, stride)
        table = np.concatenate([list(course.means.values()), list(course.ends.values())], axis=2)
        yearly, surveyed = (dict(zip(course.means, table @ part, strict=True)) for part in (over_years, over_periods))

        def people(name: str) -> np.ndarray:
            return yearly[name] * self.population

        return Run(
            flows={name: people(name) * (YEAR if name in self.model.flows else 1) for name in self.flows},
            stocks={name: people(name) for group in self.model.populations.values() for name in group},
            final=lambda: last | {STATE: (solve(edges[edges <= end]) if edges[-1] > end else course).state.T},
            impossible=np.zeros(len(log_r0), bool),
            failed=failed,
            observables={name: yearly[name] for name in self.model.observables},
            surveyed={name: surveyed[name] for name in self.model.observables},
        )


@lru_cache(maxsize=32)
def _averaging(years: int, periods: tuple, steps: int | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The segments' edges, and the weights that turn their means, then their ends, into means over years and periods.

    With `steps` a year, a period may begin or end within a step, and the output is taken as linear in that step.
    """
    spans, marks = np.array(periods), np.ravel(periods)
    if steps:
        marks = np.concatenate([np.floor(marks * steps + 1e-9), np.ceil(marks * steps - 1e-9)]) / steps
    edges = np.union1d(np.arange(years + 1), marks)
    lengths = np.diff(edges)[:, None]

    def weights(spans: np.ndarray) -> np.ndarray:
        low, high = (np.clip((ends - edges[:-1, None]) / lengths, 0, 1) for ends in spans.T)
        whole = high - low > 1 - 1e-9
        part, centre, none = np.where(whole, 0, high - low) * lengths, (low + high) / 2, np.zeros(len(spans))
        at_ends = np.vstack([part * (1 - centre), none]) + np.vstack([none, part * centre])
        return np.vstack([whole * lengths, at_ends]) / np.diff(spans).T

    return edges, weights(np.arange(years)[:, None] + [0, 1]), weights(spans)
