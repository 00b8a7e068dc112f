"""Optimal control by the forward-backward sweep of Lenhart and Workman (2007)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from malariafit.base.errors import UserError
from malariafit.dynamics.names import (
    FORWARD,
    RUNNING_COST,
    adjoint_name,
    gain_name,
    slope_name,
)
from malariafit.interventions.control_settings import ControlPlan
from malariafit.interventions.generated import control_solver
from malariafit.models.declaration import TIME, Model
from malariafit.solvers.arrays import Arrays
from malariafit.solvers.runge_kutta import STEP_FACTOR, Solver


@dataclass(frozen=True)
class ControlProblem:
    """A model with the controls and costs of a plan, for one draw or several.

    Controls are (controls, steps), and constant within a step. All the draws in `values` share them.
    """

    plan: ControlPlan
    model: Model
    solver: Solver
    values: Mapping[str, Any]
    weights: np.ndarray  # (controls, 1)
    step_factor: float  # the fit's, or else the usual one. Both halves of a sweep take shorter steps than it gives

    @classmethod
    def of(
        cls,
        plan: ControlPlan,
        model: Model,
        values: Mapping[str, Any],
        weights: Mapping[str, float] | None = None,
        in_place: bool = False,
        step_factor: float = STEP_FACTOR,
    ) -> "ControlProblem":
        """Build the problem. `in_place` asks for the equations of a fit, whose births follow a population."""
        plan.check_against(model)
        costs = plan.terminal_cost, plan.running_cost
        solver = control_solver(model, list(plan.controls), *costs, in_place)
        column = [[(weights or {}).get(name, control.weight)] for name, control in plan.controls.items()]
        return cls(plan, model, solver, {**model.values, **values, TIME: 0.0}, np.array(column), step_factor)

    @property
    def durations(self) -> np.ndarray:
        return np.full(self.plan.steps, self.plan.duration / self.plan.steps)

    def bound(self, side: str) -> np.ndarray:
        """Every control held at its `lower` or its `upper` bound."""
        return np.outer([getattr(control, side) for control in self.plan.controls.values()], np.ones(self.plan.steps))

    def forward(self, controls: np.ndarray, with_scipy: bool = False) -> Arrays:
        values = {**self.values, FORWARD: 1.0} | {adjoint_name(name): 0.0 for name in self.model.compartments}
        schedule = dict.fromkeys(self.solver.module.SCHEDULED, 0.0) | dict(
            zip(self.plan.controls, controls, strict=True)
        )
        if with_scipy:
            return self.solver.solve_with_scipy(values, self.durations, schedule)
        return _solved(self.solver.solve(values, self.durations, schedule, self.step_factor / 16))

    def _at_end(self, path: Arrays) -> dict[str, Any]:
        return {**self.values} | {name: path[name][:, -1] for name in self.solver.module.PATH}

    def objective(self, controls: np.ndarray, path: Arrays | None = None) -> np.ndarray:
        """The total cost of a schedule, by draw."""
        path = path or self.forward(controls)
        effort = (self.weights * controls**2 / 2 @ self.durations).sum()
        return self.solver.module.terminal(self._at_end(path))[0] + path[RUNNING_COST].sum(axis=1) + effort

    def gradient(self, controls: np.ndarray) -> np.ndarray:
        """∂H/∂control, as a mean over each step and over the draws. The objective's is this times the step."""
        path = self.forward(controls)
        values = self._at_end(path)
        adjoints = self.solver.module.terminal(values)[1:]
        values |= {FORWARD: 0.0} | dict(zip(map(adjoint_name, self.model.compartments), adjoints, strict=True))
        schedule = dict(zip(self.plan.controls, controls[:, ::-1], strict=True))
        for name in self.solver.module.PATH:
            start = np.broadcast_to(np.reshape(self.values[name], (-1, 1)), (len(path[name]), 1))
            schedule[slope_name(name)] = -(np.diff(path[name], prepend=start) / self.durations)[:, ::-1]
        back = _solved(self.solver.solve(values, self.durations, schedule, self.step_factor / 4))
        gains = np.array([back[gain_name(name)].mean(axis=0)[::-1] for name in self.plan.controls])
        return self.weights * controls + gains / self.durations


def _solved(path: Arrays) -> Arrays:
    if failed := int(np.isnan(path[RUNNING_COST][:, -1]).sum()):
        raise UserError(
            f"The equations could not be solved for {failed} of {len(path[RUNNING_COST])} draws: the solution "
            "or a cost is not finite, or a rate is far too fast. Check the bounds and the costs."
        )
    return path


@dataclass(frozen=True)
class Solution:
    controls: np.ndarray
    converged: bool
    sweeps: int
    residual: float  # the most that the optimality condition would still move a control, over its range


def sweep(problem: ControlProblem) -> Solution:
    """Move the controls part of the way to those that the optimality condition gives, until they meet it.

    The part shrinks whenever a correction undoes the last, which is where a fixed average would cycle.
    """
    lower, upper = problem.bound("lower"), problem.bound("upper")
    controls, last, part = (lower + upper) / 2, np.zeros_like(lower), 0.5
    for count in range(1, problem.plan.most_sweeps + 1):
        wanted = np.clip(controls - problem.gradient(controls) / problem.weights, lower, upper)
        correction = (wanted - controls) / (upper - lower)
        residual = float(np.abs(correction).max())
        if residual <= problem.plan.tolerance or count == problem.plan.most_sweeps:
            break
        part = part / 2 if np.vdot(correction, last) < 0 else min(1.0, 1.2 * part)
        controls, last = controls + part * (wanted - controls), correction
    return Solution(controls, residual <= problem.plan.tolerance, count, residual)
