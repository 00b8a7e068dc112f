"""One posterior draw as a model of its own, to solve or analyse apart from the fit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from malariafit.base.errors import UserError
from malariafit.base.units import YEAR
from malariafit.dynamics.bdf_dynamics import STATE, BdfDynamics
from malariafit.dynamics.population_growth import population_at
from malariafit.dynamics.runge_kutta_dynamics import RungeKuttaDynamics
from malariafit.dynamics.tied_model import growth_name, tied_model, with_exact_totals
from malariafit.dynamics.timeline import knot_weights
from malariafit.inference.fit import Fit
from malariafit.models.declaration import POPULATION, Model
from malariafit.models.time_course import TimeCourse
from malariafit.solvers.arrays import Arrays

NEAREST = 0.01  # the share of the draws whose R0 counts as the median


def typical_draw(fit: Fit) -> int:
    """Of the draws whose last R0 is nearest its median, the one whose parameters are nearest theirs.

    The medians themselves would not do: taken together, they need not fit the data.
    """
    r0, scores = fit.r0[:, -1], fit.sample.flat
    candidates = np.argsort(np.abs(r0 - np.median(r0)), kind="stable")[: max(round(NEAREST * len(r0)), 1)]
    spreads = np.where(scores.std(axis=0) > 0, scores.std(axis=0), 1)
    distances = np.square((scores[candidates] - np.median(scores, axis=0)) / spreads).sum(axis=1)
    return int(candidates[distances.argmin()])


@dataclass(frozen=True)
class OneDraw:
    """A fit at one draw. Time is in days since 1 January of its first year."""

    fit: Fit
    number: int  # among all the chains' draws, from 0

    @classmethod
    def of(cls, fit: Fit, number: int | None = None) -> "OneDraw":
        """With no number, the `typical_draw`."""
        count = len(fit.sample.flat)
        if number is not None and not 0 <= number < count:
            raise UserError(f"--draw {number}: {fit.inputs.name} has the draws 0 to {count - 1}.")
        return cls(fit, typical_draw(fit) if number is None else number)

    @property
    def description(self) -> str:
        inputs, r0 = self.fit.inputs, self.fit.r0[:, -1]
        return (
            f"Draw {self.number} of the fit of {inputs.model.name} to {inputs.analysis.place}. "
            f"Its R0 in {inputs.years[-1]} is {r0[self.number]:.3f}, and the fit's median is {np.median(r0):.3f}."
        )

    @cached_property
    def _values(self) -> dict[str, Any]:
        return self.fit.problem.prior.values(self.fit.sample.flat[[self.number]])

    def _model(self, growing: bool, time: float) -> Model:
        """With the draw's parameters, and those that change as they are at this time, in years."""
        place = self.fit.problem.place
        model = tied_model(place.model, growing)
        values = {name: self._values[name] for name in place.used} | self._changing_at(np.array([time]))
        return model.with_values(
            {name: float(np.ravel(x)[0]) for name, x in values.items() if name in model.parameters}
        )

    @cached_property
    def _log_scale(self) -> np.ndarray:
        """At each knot, as (1, knots)."""
        problem = self.fit.problem
        r0 = np.column_stack([self._values[name] for name in problem.unknowns["r0"].names])
        return problem.place.log_scale(self._values, np.log(r0))

    def _changing_at(self, times: np.ndarray) -> Arrays:
        """The scale, the inputs and any population that the equations hold, at these times in years."""
        place = self.fit.problem.place
        timeline, changing = place.timeline, place.timeline.inputs_at(times)
        changing[place.scale] = np.exp(self._log_scale[0] @ knot_weights(timeline.knots, times))
        if not place.model.starts_at_equilibrium:
            changing[POPULATION] = population_at(timeline.population, times)
        return changing

    def _starting_incidence(self) -> np.ndarray:
        problem, analysis = self.fit.problem, self.fit.inputs.analysis
        assert analysis.start
        incidence = problem.first_incidence * self._values["starting_incidence"]
        if not analysis.series[analysis.start.series].reported:
            return incidence
        first = np.argmax(~np.isnan(problem.inputs.values_of(analysis.start.series)))
        return incidence / problem.reporting_by_year(self._values)[:, first]

    def _first_state(self) -> np.ndarray:
        """The equilibrium of the first day, or else the state that is in balance with the starting incidence."""
        problem, values = self.fit.problem, self.fit.problem.place.at_unit_scale(self._values)
        dynamics = problem.place.dynamics
        if isinstance(dynamics, BdfDynamics):
            first_day = {**values, **self._changing_at(np.zeros(1))}
            return dynamics.engine.settle(dynamics.engine.initial(first_day), first_day)[1][:, 0]
        assert isinstance(dynamics, RungeKuttaDynamics)
        start, _ = dynamics.start(values, self._log_scale, self._starting_incidence())
        return np.concatenate([start[name] for name in problem.place.model.compartments])

    def over_the_data(self) -> tuple[Model, np.ndarray, dict[str, TimeCourse]]:
        """The model, its state on the first day, and the parameters that change in the years of the data."""
        place = self.fit.problem.place
        timeline, courses = place.timeline, {}
        corners = {name: list(course) for name, course in timeline.courses.items()}
        corners[place.scale] = timeline.knots.tolist()
        if not place.model.starts_at_equilibrium:
            corners[POPULATION] = [year + 0.5 for year in range(timeline.years)]
        for name, given in corners.items():
            times = np.unique(np.clip([0, *given, timeline.years], 0, timeline.years))
            values, is_input = self._changing_at(times)[name], name in place.model.inputs
            courses[name] = TimeCourse(YEAR * times, values, "linear" if is_input else "geometric")
            if not is_input and not place.model.starts_at_equilibrium:
                courses[growth_name(name)] = courses[name].growth()
        return self._model(growing=True, time=0), self._first_state(), courses

    def held_still(self) -> tuple[Model, Arrays]:
        """The model as it is in the middle of the last year, and the state in which the data end.

        That state is given by compartment where it may have strata. Otherwise it is the model's own initial state.
        """
        problem, years = self.fit.problem, len(self.fit.inputs.years)
        model = self._model(growing=False, time=years - 0.5)
        final = problem.run(self._values, self.fit.posterior.step_factor).final()
        if isinstance(dynamics := problem.place.dynamics, BdfDynamics):
            rows = dynamics.engine.evaluator.rows
            return model, {name: np.maximum(final[STATE][0, strata], 0) for name, strata in rows.items()}
        amounts = {name: float(final[name][0]) for name in (*model.compartments, POPULATION)}
        return model.with_values(with_exact_totals(problem.place.model, amounts)), {}
