"""A model's paths on either integrator, in steps that are halved until the result stops changing."""

from collections.abc import Sequence

import numpy as np
import sympy

from malariafit.base.terminal import warn
from malariafit.models.declaration import TIME
from malariafit.solvers.arrays import Arrays, relative_error
from malariafit.solvers.generation import solver_source
from malariafit.solvers.runge_kutta import Solver
from malariafit.stability.system import System

TOLERANCE, WARNED_OF, ROUGHEST = 1e-5, 1e-4, 1e-2
FLOOR = 1e-3  # of a series' peak; below it, errors are measured against that
FEWEST_STEPS, MOST_STEPS = 1000, 600_000


def paths_of(systems: Sequence[System], times: np.ndarray) -> Arrays | None:
    """Each observable and each compartment's total, as (systems, times). None if they cannot be solved."""
    first = systems[0]
    if first.model.integrator == "runge_kutta":
        return _by_runge_kutta(systems, times)
    one_grid = all(each.values[name] == first.values[name] for each in systems for name in first.model.grid_parameters)
    parts = []
    for batch in [systems] if one_grid else [[system] for system in systems]:
        if (part := _by_bdf(batch, times)) is None:
            return None
        parts.append(part)
    return {name: np.vstack([part[name] for part in parts]) for name in parts[0]}


def _parameters(systems: Sequence[System]) -> Arrays:
    return {name: np.array([system.values[name] for system in systems]) for name in systems[0].values}


def _by_runge_kutta(systems: Sequence[System], times: np.ndarray) -> Arrays | None:
    names, equations = systems[0].names, systems[0].algebra.equations
    clock = {TIME: sympy.S.One} if equations.depends_on_time else {}
    solver = Solver.from_source(solver_source(equations.derivatives | clock))
    start = dict(zip(names, np.column_stack([system.initial for system in systems]), strict=True))
    path = solver.solve_closely({**_parameters(systems), **start, TIME: 0.0}, np.diff(times))
    if path is None:
        return None
    states = np.array([np.column_stack([start[name], path[name]]) for name in names])
    observed = [system.observables(states[:, run], times) for run, system in enumerate(systems)]
    observables = {name: np.array([each[name] for each in observed]) for name in observed[0]}
    return dict(zip(names, states, strict=True)) | observables


def _by_bdf(systems: Sequence[System], times: np.ndarray) -> Arrays | None:
    """The paths by BDF, in steps that are halved until they agree.

    Each pair of solves cancels their error of second order.
    """
    engine, start = systems[0].engine, np.column_stack([system.initial for system in systems])
    values = _parameters(systems)
    counts = np.full(len(times) - 1, -(-FEWEST_STEPS // (len(times) - 1)))
    fine: Arrays = {}
    paths: Arrays = {}
    error = np.inf
    while error > TOLERANCE and counts.sum() <= MOST_STEPS:
        clock = {TIME: np.linspace(0, times[-1], counts.sum() + 1)} if TIME in engine.used else {}
        coarse, fine = fine, engine.solve(start, values, times[-1] / counts.sum(), counts, clock).ends
        with np.errstate(all="ignore"):
            previous, paths = paths, {name: _extrapolated(coarse[name], fine[name]) for name in coarse}
            if previous:  # the compartments decide, since an observable may be 0/0
                error = relative_error(previous, {name: paths[name] for name in engine.model.compartments}, FLOOR)
        counts = 2 * counts
    if WARNED_OF < error <= ROUGHEST:
        warn(
            f"{engine.model.name}: the solution is only good to {error:.0e}. A shorter duration is solved more closely."
        )
    return paths if error <= ROUGHEST else None


def _extrapolated(coarse: np.ndarray, fine: np.ndarray) -> np.ndarray:
    """Richardson's rule, but never across zero."""
    better = fine + (fine - coarse) / 3
    return np.where(better * fine > 0, better, fine)
