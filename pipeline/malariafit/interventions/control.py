"""The optimal control of a reference problem, of its variations, and of a fitted analysis."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from malariafit.base.errors import UserError
from malariafit.dynamics.names import tally_name
from malariafit.inference.fit import Fit
from malariafit.inference.sampler.diagnostics import quantiles
from malariafit.inference.sampler.samples import spread_over
from malariafit.interventions.control_settings import ControlPlan, Fitted, Variation
from malariafit.interventions.future import Future
from malariafit.interventions.outcomes import NOT_CONVERGED
from malariafit.interventions.sweep import ControlProblem, Solution, sweep
from malariafit.models.declaration import Model
from malariafit.solvers.arrays import Arrays, relative_error
from malariafit.solvers.runge_kutta import TOLERANCE
from malariafit.stability.system import System

BOUNDS = {"no_control": "lower", "full_control": "upper"}
SMALLEST_CHECKED = 1e-6  # of a path's peak; below it, errors are measured against that


@dataclass(frozen=True)
class Solved:
    problem: ControlProblem
    solution: Solution
    paths: dict[str, Arrays]  # under `optimal`, and under what it is compared with
    summary: dict[str, Any]


def _some_draws(problem: ControlProblem, rows: np.ndarray) -> ControlProblem:
    return replace(
        problem, values={name: value[rows] if np.ndim(value) else value for name, value in problem.values.items()}
    )


def solve(problem: ControlProblem, title: str, rows: np.ndarray | None = None) -> Solved:
    """Find the schedule that is optimal on average over the draws in `rows`, and its outcome for every draw."""
    rows = np.arange(1) if rows is None else rows
    solution = sweep(_some_draws(problem, rows))
    schedules = {"optimal": solution.controls} | {name: problem.bound(side) for name, side in BOUNDS.items()}
    paths = {name: problem.forward(controls) for name, controls in schedules.items()}
    means = {name: problem.objective(schedules[name], path)[rows].mean() for name, path in paths.items()}
    warnings = [
        f"{title}: {name.replace('_', ' ')} does better than the sweep's schedule, which is not the optimum."
        for name in BOUNDS
        if means[name] < means["optimal"] - 1e-3 * abs(means["optimal"])
    ]
    if not solution.converged:
        warnings.append(
            f"{title}: the sweep has NOT converged in {solution.sweeps} sweeps (residual {solution.residual:.1e}). "
            "Raise most_sweeps or steps."
        )
    summary = {
        "objective": means["optimal"],
        "converged": solution.converged,
        **{f"objective_{name}": means[name] for name in BOUNDS},
        "sweeps": solution.sweeps,
        "residual": solution.residual,
        "weights": dict(zip(problem.plan.controls, problem.weights[:, 0], strict=True)),
        "warnings": warnings,
    }
    return Solved(problem, solution, paths, summary)


def _checked(solved: Solved, title: str) -> Solved:
    """Add the error of the first draw's optimal path against SciPy's, and a warning if that is too large."""
    first, names = np.arange(1), solved.problem.model.compartments
    truth = _some_draws(solved.problem, first).forward(solved.solution.controls, with_scipy=True)
    optimal = {name: solved.paths["optimal"][name][first] for name in names}
    error = relative_error(optimal, {name: truth[name] for name in names}, SMALLEST_CHECKED)
    differs = [f"{title}: the path differs from SciPy's by {error:.1e}. Raise steps."] if error > TOLERANCE else []
    summary = solved.summary | {"solver_error": error, "warnings": solved.summary["warnings"] + differs}
    return replace(solved, summary=summary)


def reference_problem(
    plan: ControlPlan, model: Model, variation: Variation | None = None, where: str = ""
) -> ControlProblem:
    """The reference problem, or a variation of it. A variation changes numbers only, so all share one kernel."""
    variation = variation or Variation()
    model = model.with_preset(plan.reference.preset).with_values(plan.reference.set)
    weights, values = plan.weights_for(model, variation, where), model.values | variation.set
    try:
        start = dict(zip(model.compartments, System(model).at(values).initial, strict=True))
    except UserError as error:
        raise UserError(f"{where or 'reference'}: {error}") from error
    return ControlProblem.of(plan, model, values | start, weights)


def solve_reference(plan: ControlPlan, model: Model) -> tuple[Solved, dict[str, dict[str, Solved]]]:
    reference = _checked(solve(reference_problem(plan, model), "reference"), "reference")
    variations: dict[str, dict[str, Solved]] = {}
    for group, members in plan.reference.variations.items():
        for label, variation in members.items():
            where = f"reference.variations.{group}.{label}"
            solved = solve(reference_problem(plan, model, variation, where), where)
            variations.setdefault(group, {})[label] = replace(solved, summary=solved.summary | {"set": variation.set})
    return reference, variations


def solve_fitted(plan: ControlPlan, settings: Fitted, fit: Fit) -> Solved:
    """Solve the control problem from the end of a fit's data, in the equations of a projection."""
    future, model, title = Future.after(fit, settings.draws), fit.inputs.model, settings.analysis
    assert model.fitting
    problem = ControlProblem.of(plan, model, future.values, in_place=True, step_factor=future.step_factor)
    for name in sorted(plan.controls.keys() - future.fitted.keys()):
        raise UserError(f"controls: {name!r} cannot be controlled, since a fit of {model.name} sets it.")
    rows = spread_over(np.arange(len(future)), settings.optimised_draws)
    solved = _checked(solve(problem, title, rows), title)
    controls, as_fitted = solved.solution.controls, np.array([future.fitted[name][:, None] for name in plan.controls])
    paths = solved.paths | {"no_change": problem.forward(as_fitted)}
    cases = {name: path[tally_name(model.fitting.onset)].sum(axis=1) for name, path in paths.items()}
    objective = problem.objective(controls, paths["optimal"])
    beats = [objective < problem.objective(problem.bound(side), paths[name]) for name, side in BOUNDS.items()]
    warnings = solved.summary["warnings"] + [f"{title}: {NOT_CONVERGED}"] * (not fit.sample.diagnostics["converged"])
    for name, schedule, fitted in zip(plan.controls, controls, np.median(as_fitted, axis=(1, 2)), strict=True):
        if share := (schedule < fitted).mean():
            warnings.append(
                f"{title}: the schedule holds {name} below its fitted median of {fitted:.3g} for {share:.0%} of the "
                "time. It minimises the stated costs, which charge for the present level too, and need not minimise "
                "cases."
            )
    summary = solved.summary | {
        "analysis": title,
        "place": fit.inputs.analysis.place,
        "first_year": fit.inputs.years[-1] + 1,
        "draws": len(future),
        "optimised_draws": len(rows),
        "objective_by_draw": quantiles(objective),
        "probability_beats_both_bounds": np.all(beats, axis=0).mean(),
        "cases": {name: quantiles(draws) for name, draws in cases.items()},
        "cases_averted": quantiles(cases["no_change"] - cases["optimal"]),
        "warnings": warnings,
    }
    return replace(solved, paths=paths, summary=summary)


def schedule_rows(name: str, solved: Solved) -> list[dict[str, Any]]:
    """The rows of control.csv: the time at which each step starts, and its controls."""
    plan = solved.problem.plan
    return [
        {"problem": name, "time": step * plan.duration / plan.steps} | dict(zip(plan.controls, column, strict=True))
        for step, column in enumerate(solved.solution.controls.T)
    ]
