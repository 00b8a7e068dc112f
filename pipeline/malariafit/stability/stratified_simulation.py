"""The trajectories of a model that is solved by loops over strata."""

from collections.abc import Sequence

import numpy as np

from malariafit.base.terminal import warn
from malariafit.dynamics.solver import Arrays, relative_error
from malariafit.models.declaration import TIME, Model
from malariafit.stability.stratified_system import StratifiedSystem

TOLERANCE, WARNED_OF, ROUGHEST = 1e-5, 1e-4, 1e-2
FLOOR = 1e-3  # of a series' peak; below it, errors are measured against that
FEWEST_STEPS, MOST_STEPS = 1000, 600_000


def stratified_paths(runs: Sequence[Model], times: np.ndarray) -> Arrays | None:
    """Each observable and each compartment's total, as (runs, times). None if they cannot be solved."""
    systems = [StratifiedSystem(run) for run in runs]
    one_grid = all(run.values[name] == runs[0].values[name] for run in runs for name in run.grid_parameters)
    parts = []
    for batch in [systems] if one_grid else [[system] for system in systems]:
        if (part := _solve_closely(batch, times)) is None:
            return None
        parts.append(part)
    return {name: np.vstack([part[name] for part in parts]) for name in parts[0]}


def _solve_closely(systems: Sequence[StratifiedSystem], times: np.ndarray) -> Arrays | None:
    """Halve the steps until the result stops changing. Each pair of solves cancels their error of second order."""
    engine, start = systems[0].engine, np.column_stack([system.initial for system in systems])
    values = {name: np.array([system.values[name] for system in systems]) for name in engine.model.parameters}
    counts = np.full(len(times) - 1, -(-FEWEST_STEPS // (len(times) - 1)))
    fine: Arrays = {}
    found: Arrays = {}
    error = np.inf
    while error > TOLERANCE and counts.sum() <= MOST_STEPS:
        clock = {TIME: np.linspace(0, times[-1], counts.sum() + 1)} if TIME in engine.used else {}
        coarse, fine = fine, engine.solve(start, values, times[-1] / counts.sum(), counts, clock).ends
        with np.errstate(all="ignore"):
            previous, found = found, {name: _extrapolated(coarse[name], fine[name]) for name in coarse}
            if previous:  # the compartments decide, since an observable may be 0/0
                error = relative_error(previous, {name: found[name] for name in engine.model.compartments}, FLOOR)
        counts = 2 * counts
    if WARNED_OF < error <= ROUGHEST:
        warn(
            f"{engine.model.name}: the solution is only good to {error:.0e}. A shorter duration is solved more closely."
        )
    return found if error <= ROUGHEST else None


def _extrapolated(coarse: np.ndarray, fine: np.ndarray) -> np.ndarray:
    """Richardson's rule, but never across zero."""
    better = fine + (fine - coarse) / 3
    return np.where(better * fine > 0, better, fine)
