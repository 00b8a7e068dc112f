"""Trajectories from a model's initial state, by the compiled solver."""

import math
from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy

from malariafit.base.errors import UserError, suggest
from malariafit.dynamics.generation import solver_source
from malariafit.dynamics.solver import Arrays, Solver
from malariafit.models.declaration import HUMANS, TIME, Model
from malariafit.models.equations import Equations, Transfer
from malariafit.stability.observables import observables_at
from malariafit.stability.system import checked_equations, initial_state

POINTS = 401
MOST_RUNS = 16
PREVALENCE = "prevalence"


def hosts_of(model: Model) -> list[str]:
    """The humans; or, where the file names none, the compartments joined to the first infected one."""
    first = next(iter(model.infected or model.compartments))
    links = {name: Transfer(flow.source, flow.target, sympy.S.Zero) for name, flow in model.flows.items()}
    groups = Equations(dict.fromkeys(model.compartments, sympy.S.Zero), model.infected, links).groups()
    return model.populations.get(HUMANS) or next(group for group in groups if first in group)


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
    compartments: Arrays  # each (runs, times), summed over any strata
    swept: str | None = None
    values: Sequence[float] = ()  # of the swept parameter, one for each run
    observables: Arrays = field(default_factory=dict)

    @property
    def prevalence(self) -> np.ndarray:
        """The model's observable of that name, if it has one."""
        if PREVALENCE in self.observables:
            return self.observables[PREVALENCE]
        return prevalence(self.model, np.array(list(self.compartments.values())))

    def rows(self) -> list[dict[str, Any]]:
        def free(name: str, taken: Container[str | None]) -> str:
            return free(f"{name}_", taken) if name in taken else name

        named = {**self.compartments, **{free(name, [self.swept]): path for name, path in self.observables.items()}}
        columns = {self.swept: np.array(self.values)[:, None]} if self.swept else {}
        columns |= {free("time", [*columns, *named]): self.times, **named}
        if has_prevalence(self.model) and PREVALENCE not in self.observables:
            columns[free(PREVALENCE, columns)] = self.prevalence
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
    times = np.linspace(0, duration, points)
    if model.numerical:
        from malariafit.stability.stratified_simulation import stratified_paths

        paths = stratified_paths(runs, times)
    else:
        paths = _paths(runs, times)
    if paths is None:
        raise UserError(
            f"{model.name}: cannot be solved for {duration:g} {model.time_unit}: the solution blows up, or a rate "
            "loses its value or is far too fast. Try a shorter duration, or check the rates."
        )
    compartments, observed = (
        {name: paths[name] for name in names} for names in (model.compartments, model.observables)
    )
    return Trajectories(model, times, compartments, swept, values, observed)


def _paths(runs: Sequence[Model], times: np.ndarray) -> Arrays | None:
    """Each compartment and observable, as (runs, times). None if they cannot be solved."""
    model, starts = runs[0], np.column_stack([initial_state(run, run.values) for run in runs])
    parameters = {name: np.array([run.values[name] for run in runs]) for name in model.parameters}
    known: dict[str, Any] = parameters | dict(zip(model.compartments, starts, strict=True)) | {TIME: 0.0}
    path = solver_for(model).solve_closely(known, np.diff(times))
    if path is None:
        return None
    states = {name: np.column_stack([known[name], path[name]]) for name in model.compartments}
    by_time = {name: value[:, None] for name, value in parameters.items()} | {TIME: times}
    return states | observables_at(model, by_time, np.array(list(states.values())))
