"""Trajectories from a model's initial state, by the compiled solver."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from malariafit.base.errors import UserError, suggest
from malariafit.dynamics.generation import solver_source
from malariafit.dynamics.solver import Arrays, Solver
from malariafit.models.declaration import HUMANS, TIME, Model
from malariafit.models.equations import equations_of
from malariafit.stability.system import checked_equations, initial_state

POINTS = 401
MOST_RUNS = 16


def hosts_of(model: Model) -> list[str]:
    """The humans; or, where the file names none, the compartments joined to the first infected one."""
    first = next(iter(model.infected or model.compartments))
    return model.populations.get(HUMANS) or next(group for group in equations_of(model).groups() if first in group)


def has_prevalence(model: Model) -> bool:
    """Whether the file has both infected and uninfected hosts."""
    return len({name in model.infected for name in hosts_of(model)}) == 2


def prevalence(model: Model, states: np.ndarray) -> np.ndarray:
    """The share of the hosts that is in an infected compartment; their number, if the file has no others."""
    hosts, infected = (np.isin(list(model.compartments), names) for names in (hosts_of(model), model.infected))
    with np.errstate(all="ignore"):
        return states[hosts & infected].sum(axis=0) / (states[hosts].sum(axis=0) if has_prevalence(model) else 1)


@dataclass(frozen=True)
class Trajectories:
    model: Model
    times: np.ndarray  # in the model's time unit
    compartments: Arrays  # each (runs, times)
    swept: str | None = None
    values: Sequence[float] = ()  # of the swept parameter, one for each run

    @property
    def prevalence(self) -> np.ndarray:
        return prevalence(self.model, np.array(list(self.compartments.values())))

    def rows(self) -> list[dict[str, Any]]:
        def free(name: str) -> str:
            return free(f"{name}_") if name in self.compartments or name == self.swept else name

        columns = {self.swept: np.array(self.values)[:, None]} if self.swept else {}
        columns |= {free("time"): self.times, **self.compartments}
        if has_prevalence(self.model):
            columns[free("prevalence")] = self.prevalence
        cells = (column.ravel().tolist() for column in np.broadcast_arrays(*columns.values()))
        return [dict(zip(columns, row, strict=True)) for row in zip(*cells, strict=True)]


def solver_for(model: Model) -> Solver:
    equations = checked_equations(model)
    clock = {TIME: sympy.S.One} if equations.depends_on_time else {}
    return Solver.from_source(solver_source(equations.derivatives | clock))


def simulate(
    model: Model,
    duration: float | None = None,
    points: int = POINTS,
    swept: str | None = None,
    values: Sequence[float] = (),
) -> Trajectories:
    """Solve for `duration`, in the model's time unit: once, or once for each of the swept parameter's values."""
    if duration is None:
        duration = 365 if model.time_unit == "days" else 50
    if not 0 < duration < math.inf or points < 2:
        raise UserError("A simulation needs a duration above 0, and 2 points or more.")
    if swept is not None and swept not in model.parameters:
        raise UserError(f"{model.name} has no parameter {swept!r} to sweep. {suggest(swept, model.parameters)}")
    if swept and not 0 < len(values) <= MOST_RUNS:
        raise UserError(f"A sweep takes from 1 to {MOST_RUNS} values, not {len(values)}.")
    runs = [model.with_values({swept: value}) for value in values] if swept else [model]
    starts = np.column_stack([initial_state(run, run.values) for run in runs])
    known: dict[str, Any] = {name: np.array([run.values[name] for run in runs]) for name in model.parameters}
    known |= dict(zip(model.compartments, starts, strict=True)) | {TIME: 0.0}
    times = np.linspace(0, duration, points)
    solver = solver_for(runs[0])
    if not all(np.isfinite(states).all() for states in solver.solve(known, np.diff(times)).values()):
        raise UserError(
            f"{model.name}: cannot be solved for {duration:g} {model.time_unit}: the solution blows up, or a rate "
            "loses its value. Try a shorter duration, or check the rates."
        )
    path = solver.solve_closely(known, np.diff(times))
    compartments = {name: np.column_stack([known[name], path[name]]) for name in model.compartments}
    return Trajectories(model, times, compartments, swept, values)
