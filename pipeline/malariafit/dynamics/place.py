"""Running a model for a place, from its population, its inputs and R0 at knots."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from malariafit.dynamics.contract import Dynamics, PlaceRun
from malariafit.dynamics.runge_kutta_dynamics import RungeKuttaDynamics
from malariafit.dynamics.timeline import Timeline
from malariafit.models.declaration import Model
from malariafit.solvers.arrays import Values
from malariafit.solvers.runge_kutta import STEP_FACTOR

MONTHS = 12


def _dynamics(model: Model, flows: list[str], timeline: Timeline, watched: list[str]) -> Dynamics:
    if model.integrator == "runge_kutta":
        return RungeKuttaDynamics(model, flows, timeline)
    from malariafit.dynamics.bdf_dynamics import BdfDynamics  # which loads numba

    return BdfDynamics(model, flows, timeline, watched)


class Place:
    """A model tied to one place's population, inputs and survey periods.

    Time 0 is 1 January of the first year. The knots hold R0 with every input at zero.
    """

    def __init__(
        self,
        model: Model,
        flows: list[str],
        population: np.ndarray,
        knots: np.ndarray,
        courses: Mapping[str, Mapping[float, float]] | None = None,
        periods: np.ndarray | None = None,
        watched: Sequence[str] = (),
    ) -> None:
        """Tie the model to the place.

        `flows` are those to count. `knots` and the keys of each input's course are times in years.

        `periods` has a row for each survey: its first and last edge, in months since the start. An input with no course
        keeps the model's value. A quick run may leave out all stocks but those `watched`.
        """
        assert model.fitting
        self.model, self.flows, self.scale = model, flows, model.fitting.scale
        courses = {name: (courses or {}).get(name) or {0: model.values[name]} for name in model.inputs}
        months = np.reshape([] if periods is None else periods, (-1, 2))
        self.timeline = Timeline(population, knots, courses, months / MONTHS)
        self.dynamics = _dynamics(model, flows, self.timeline, list(watched))
        self.accuracy = self.dynamics.accuracy

    @cached_property
    def used(self) -> list[str]:
        """The parameters that a fit leaves to the analysis."""
        used = self.dynamics.used - {self.scale, *self.model.inputs}
        return [name for name in self.model.parameters if name in used]

    def check(self) -> None:
        """Refuse a model that cannot be fitted."""
        self.dynamics.check()

    def at_unit_scale(self, values: Values) -> Values:
        """Every parameter, with the scale at 1 and the inputs at 0."""
        own = {name: values[name] for name in self.used}
        return self.model.values | own | dict.fromkeys(self.model.inputs, 0.0) | {self.scale: 1.0}

    def scale_for(self, values: Values, r0: np.ndarray) -> np.ndarray:
        """The transmission scale, such as mosquitoes per human, that gives this R0. The last axis is the walker."""
        return (r0 / self.dynamics.r0(self.at_unit_scale(values))[:, 0]) ** 2

    def r0_under_control(self, values: Values, r0: np.ndarray, years: Sequence[int] | None = None) -> np.ndarray:
        """R0 with each mid-year's inputs, as (walkers, years), from R0 without them. `years` count from the first."""
        if not self.model.inputs:
            return r0
        yearly = self.timeline.inputs_at(np.array(years or range(self.timeline.years)) + 0.5)
        none_then_yearly = np.column_stack([np.zeros(len(yearly)), np.array(list(yearly.values()))])
        distinct, which = np.unique(none_then_yearly, axis=1, return_inverse=True)
        unit_scale_r0 = self.dynamics.r0(self.at_unit_scale(values), dict(zip(yearly, distinct, strict=True)))
        unit_scale_r0 = unit_scale_r0[:, which.ravel()]
        return r0 * unit_scale_r0[:, 1:] / unit_scale_r0[:, :1]

    def log_scale(self, values: Values, log_r0: np.ndarray) -> np.ndarray:
        """The logarithm of the scale that gives each knot's R0. Both are (walkers, knots)."""
        return 2 * (log_r0 - np.log(self.dynamics.r0(self.at_unit_scale(values))))

    def can_start(self, values: Values, log_r0: np.ndarray, incidence: Any) -> np.ndarray:
        """By walker: whether some state is in balance with this incidence."""
        return self.dynamics.can_start(self.at_unit_scale(values), self.log_scale(values, log_r0), incidence)

    def run(
        self,
        values: Values,
        log_r0: np.ndarray,
        incidence: Any = np.nan,
        step_factor: float | None = STEP_FACTOR,
        quick: bool = False,
    ) -> PlaceRun:
        """Solve the years of the data. `log_r0` is (walkers, knots). A step factor of None means SciPy's solver.

        `incidence` is per head and year at the start. A model that starts at its equilibrium needs none. A `quick` run
        is in single precision, where the integrator has that. Its rounding would drown a finite difference.
        """
        log_scale = self.log_scale(values, log_r0)
        return self.dynamics.run(self.at_unit_scale(values), log_scale, incidence, step_factor, quick)
