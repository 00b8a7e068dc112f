"""What the solvers are given: posterior draws of two shipped analyses, in a form that any of them can take."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import by_hand
import numpy as np
from by_hand import BIRTHS, RATES, STATES
from measuring import BRIEF, problem_of

from malariafit.base.units import YEAR
from malariafit.dynamics.place import Place
from malariafit.dynamics.timeline import knot_weights
from malariafit.inference.fitting import fit_least_squares, sample_posterior
from malariafit.inference.problem import Problem
from malariafit.inference.sampler.samples import spread_over
from malariafit.models.equations import equations_of
from malariafit.solvers.generation import solver_source
from malariafit.solvers.runge_kutta import Solver

Solve = Callable[[Any], np.ndarray]  # from a setting to each year's outputs: (draws, years, outputs)


@dataclass(frozen=True)
class Workload:
    derivative: Callable[..., Any]
    starts: np.ndarray  # (draws, states)
    parameters: np.ndarray  # (draws, segments, parameters). The segments are of equal length
    years: int
    outputs: int
    unit: float  # a peer's absolute tolerance over its relative one
    ours: dict[str, Solve]  # by precision
    settings: list[float]  # loosest first

    @property
    def times(self) -> np.ndarray:
        return YEAR * np.arange(self.years + 1)

    @property
    def edges(self) -> np.ndarray:
        return YEAR * np.linspace(0, self.years, self.parameters.shape[1] + 1)


def _draws(name: str, count: int, quick: bool) -> tuple[Problem, dict[str, Any], np.ndarray]:
    """The problem, the draws' values, and log R0 at the knots. What the peers' equations fix is at its median."""
    problem = problem_of(name, **({"sampling": BRIEF | {"warm_up": 32}} if quick else {}))
    scores = spread_over(sample_posterior(problem, fit_least_squares(problem)).flat, count).copy()
    scores[:, [problem.prior.names.index(name) for name in problem.assumed]] = 0
    values = problem.prior.values(scores)
    return problem, values, np.log([values[knot] for knot in problem.unknowns["r0"].names]).T


def seirs_sei(quick: bool) -> Workload:
    """12 years at constant rates. Each draw of `accra` starts as in the fit, with mosquito births for its last R0."""
    problem, values, log_r0 = _draws("accra", 256, quick)
    place, count, years = problem.place, len(log_r0), 12
    incidence = problem.first_incidence * values["starting_incidence"] / problem.reporting_by_year(values)[:, 0]
    known, _ = place.dynamics.start(place.at_unit_scale(values), place.log_scale(values, log_r0), incidence)
    known[BIRTHS[0]] = place.dynamics.first_population * values["human_death"]
    known[BIRTHS[1]] = place.dynamics.first_population * problem.scale_by_year(values)[:, -1] * values["mosquito_death"]
    starts = np.column_stack([*(known[name] for name in STATES), np.zeros(count)])
    parameters = np.column_stack([np.broadcast_to(known[name], count) for name in RATES + BIRTHS])
    equations = equations_of(problem.inputs.model)
    solver = Solver.from_source(solver_source(equations.derivatives, {"cases": equations.flows["onset"].rate}))

    def ours(step_factor: float) -> np.ndarray:
        return solver.solve(known, np.full(years, YEAR), step_factor=step_factor)["cases"][..., None]

    step_factors = [round(2.7 * 0.9**step, 2) for step in range(20)]
    return Workload(by_hand.seirs_sei, starts, parameters[:, None], years, 1, 100, {"double": ours}, step_factors)


def griffin(quick: bool) -> Workload:
    """20 years of `ghana_surveys`, with its nets and its walk of R0, from each draw's equilibrium."""
    problem, values, log_r0 = _draws("ghana_surveys", 64, quick)
    whole, years = problem.place.timeline, 20
    place = Place(problem.inputs.model, problem.place.flows, whole.population[:years], whole.knots, whole.courses)
    dynamics, log_scale = place.dynamics, place.log_scale(values, log_r0)
    engine, times = dynamics.engine, np.arange(2 * years + 1) / 2
    halves = whole.inputs_at(times) | {place.scale: np.exp(log_scale @ knot_weights(whole.knots, times))}
    values = place.at_unit_scale(values) | {name: course[..., 0] for name, course in halves.items()}
    state = engine.settle(engine.initial(values), values)[1]
    compared = [list(engine.outputs).index(name) for name in ("episodes", "prevalence")]

    def solve(start: np.ndarray, steps: int) -> np.ndarray:
        return dynamics.means(start, values, log_scale, steps)[:, compared].transpose(2, 0, 1)

    ours = {"single": partial(solve, state.astype(np.float32)), "double": partial(solve, state)}
    columns = [values["treated"][:, None]]
    for course in (values["net_effectiveness"][:, None] * halves["net_use"], np.log(halves[place.scale])):
        rises = np.diff(course)
        columns += [course[:, :-1] - rises * np.arange(2 * years), rises / (YEAR / 2)]
    starts, parameters = np.pad(state.T / by_hand.UNITS, ((0, 0), (0, 2))), np.dstack(np.broadcast_arrays(*columns))
    steps = sorted({2 * round(2 * 1.1**power) for power in range(40)})
    return Workload(by_hand.griffin, starts, parameters, years, 2, 0.01, ours, steps)
