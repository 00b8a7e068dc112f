"""Projecting posterior draws from the end of their data, under changed parameters."""

import copy
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from malariafit.base.errors import UserError
from malariafit.base.parallel import Mapper, results_of
from malariafit.base.words import listed
from malariafit.dynamics.emergence import Season
from malariafit.dynamics.place import Place
from malariafit.dynamics.population_growth import population_after
from malariafit.inference.fit import Fit
from malariafit.inference.problem import Problem
from malariafit.inference.sampler.samples import spread_over
from malariafit.models.declaration import PREVALENCE, Model
from malariafit.solvers.arrays import Arrays, Values, relative_error
from malariafit.solvers.runge_kutta import STEP_FACTOR


def on_fine_grid(fit: Fit) -> Fit:
    """The same draws, with the model on its finer grid where it has one."""
    model = fit.inputs.model.refined()
    if model is fit.inputs.model:
        return fit
    return Fit(Problem(fit.inputs.model_copy(update={"model": model})), fit.sample)


def missing_inputs(fit: Fit) -> tuple[str, ...]:
    """The inputs whose course is only the model file's value.

    The fit puts whatever such control there is into R0, so a scenario that added it would count it twice.
    """
    model, courses = fit.inputs.model, fit.problem.place.timeline.courses
    unset = (name for name in model.inputs if name not in fit.inputs.analysis.parameters)
    return tuple(name for name in unset if courses[name] == {0: model.values[name]})


@dataclass(frozen=True)
class Future:
    """Posterior draws at the end of their data, ready to project.

    The transmission scale and the inputs stay where they ended, and the population follows `population_after`.
    """

    place: Place
    fitted: Arrays  # each parameter in use and each input, by draw
    state: Arrays  # the model's state and the scale, by draw
    past: Arrays = field(default_factory=dict)  # people in each flow in the years of the data, as (draws, years)
    step_factor: float = STEP_FACTOR  # as the sampler refined it
    missing_inputs: tuple[str, ...] = ()  # for which the place has no data, and the analysis no value
    months: tuple[float, ...] = ()  # each calendar month's share of the cases, where the projection has seasons

    @classmethod
    def after(cls, fit: Fit, draws: int) -> "Future":
        scores, place = spread_over(fit.sample.flat, draws), fit.problem.place
        values, step_factor = fit.problem.prior.values(scores), fit.sample.diagnostics["stride"]
        run = fit.problem.run(values, step_factor, quick=True)
        state = {name: value.astype(float) for name, value in run.final().items()}
        known = {name: values[name] for name in place.used}
        known |= {name: state.pop(name) for name in place.model.inputs}
        fitted = {name: np.broadcast_to(value, len(scores)).astype(float) for name, value in known.items()}
        return cls(place, fitted, state, run.flows, step_factor, missing_inputs(fit))

    def with_equations(self, model: Model, season: Season | None = None) -> "Future":
        """The same draws, solved by a variant of their model that has the same states, or with a season."""
        if model is self.place.model and not season:
            return self
        from malariafit.dynamics.bdf_dynamics import BdfDynamics  # which loads numba

        place, now = copy.copy(self.place), self.place.dynamics
        assert isinstance(now, BdfDynamics)
        place.dynamics = BdfDynamics(model, now.flows, now.timeline, now.watched, season or now.season)
        return replace(self, place=place)

    def why_not(self, parameters: Collection[str]) -> str:
        """The reason why a change to these parameters cannot be projected. Empty if it can."""
        if lacking := sorted(set(parameters) - self.fitted.keys()):
            return f"{self.place.model.name} has no {' or '.join(lacking)}"
        if missing := [name for name in self.missing_inputs if name in parameters]:
            return f"it needs data on {listed(missing)}, or else a value under the analysis's `parameters`"
        return ""

    def __len__(self) -> int:
        return len(self.state[self.place.scale])

    def of_draws(self, chosen: np.ndarray) -> "Future":
        fitted, state, past = (
            {name: draws[chosen] for name, draws in part.items()} for part in (self.fitted, self.state, self.past)
        )
        return replace(self, fitted=fitted, state=state, past=past)

    @property
    def values(self) -> Values:
        """All that the equations need when nothing changes."""
        return self.place.dynamics.values_at_end(self.fitted, self.state)

    @property
    def recruits(self) -> bool:
        """Whether mosquito births stay as fitted when their death rate changes."""
        return self.place.dynamics.recruits

    def tolerance(self, rough: bool = False) -> float:
        accuracy = self.place.accuracy
        return accuracy.rough_tolerance if rough else accuracy.projection_tolerance

    def r0(self, changes: Arrays) -> np.ndarray:
        """R0 once the mosquitoes and the vaccinated have settled. The last axis of each change is the draw."""
        shape = np.broadcast_shapes((len(self),), *map(np.shape, changes.values()))
        return np.broadcast_to(self.place.dynamics.r0_after(self.values, changes), shape)

    def scale_for(self, values: Mapping[str, float], r0: float) -> float:
        """The transmission scale that gives this R0, with the inputs as `values` have them."""
        at_unit_scale = self.place.model.values | dict(values) | {self.place.scale: 1.0}
        return float(r0 / self.place.dynamics.r0(at_unit_scale)[0, 0]) ** 2

    def population(self, years: int) -> np.ndarray:
        """The population at the middle of each projected year."""
        return population_after(self.place.timeline.population, years)

    def solve(self, edges: np.ndarray, changes: Arrays, fineness: float = 1) -> Arrays:
        """Project the people in each flow, and the prevalence where the model has that observable, as (draws, years).

        Changes are (draws, segments), between `edges` in years.
        """
        yearly = self.place.dynamics.project(self.values, edges, changes, self.step_factor, fineness)
        return {name: yearly[name] for name in (*self.place.flows, PREVALENCE) if name in yearly}

    def project(
        self, edges: np.ndarray, courses: Mapping[str, Arrays], rough: bool = False, mapper: Mapper = map
    ) -> tuple[dict[str, Arrays], float]:
        """Project each named course of changes, and give the largest error against SciPy.

        SciPy solves another draw of each course, and the steps of all courses shorten together until they agree with
        it, so equal courses give equal results. A `rough` solve starts with longer steps, and is judged by its last
        year alone.
        """
        checked = spread_over(np.arange(len(self)), len(courses) + 2)[1:]
        picks = {name: checked[index % len(checked)] for index, name in enumerate(courses)}
        truth: dict[str, Arrays] = {}
        for attempt in range(3):
            fineness = 2**attempt / (4 if rough else 1)
            tasks: dict[Any, Any] = {}
            if not attempt:  # under a key that is no course's name
                by_reference = self.place.dynamics.project_by_reference
                tasks[None] = partial(by_reference, self.values, edges, courses, picks, self.step_factor)
            tasks |= {name: partial(self.solve, edges, changes, fineness) for name, changes in courses.items()}
            projected = results_of(tasks, mapper)
            truth = projected.pop(None, truth)
            self._require_solved(projected)
            error = max(
                self._error(counts[[picks[name]]], truth[name][flow], rough)
                for name, flows in projected.items()
                for flow, counts in flows.items()
            )
            if error <= self.tolerance(rough):
                break
        return projected, error

    def _require_solved(self, projected: Mapping[str, Arrays]) -> None:
        for name, flows in projected.items():
            if failed := int((~np.isfinite(sum(flows.values())).all(axis=1)).sum()):
                raise UserError(
                    f"{name}: the equations could not be solved for {failed} of {len(self)} draws. "
                    "A rate is probably far too fast: rates are per day."
                )

    def _error(self, projected: np.ndarray, truth: np.ndarray, rough: bool) -> float:
        years = slice(-1 if rough else 0, None)
        smallest = max(self.place.accuracy.smallest_checked * truth.max(), 1e-300)
        return relative_error({"": projected[:, years]}, {"": truth[:, years]}, 0, smallest)
