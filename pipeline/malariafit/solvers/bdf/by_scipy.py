"""An engine's equations in NumPy's arithmetic, for the SciPy reference. No code is shared with the compiled kernel."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import sparse

from malariafit.models.declaration import TIME
from malariafit.solvers.arrays import Values
from malariafit.solvers.bdf.engine import Course, Engine
from malariafit.solvers.reference import reference_path

NUDGE = 1e-7


def solve_with_scipy(
    engine: Engine, state: np.ndarray, values: Values, edges: np.ndarray, schedule: Callable[[np.ndarray], Values]
) -> Course:
    """Solve all walkers with SciPy, as one stiff system.

    `schedule` takes times, and gives parameters as `Engine.solve` has them.
    """
    evaluator, (size, walkers), names = engine.evaluator, state.shape, list(engine.outputs)
    roots, rows = [*evaluator.derivatives(), *engine.outputs.values()], size + len(names)
    values, changing = {TIME: 0.0, **values}, schedule(edges[:1]).keys()

    def of_walker(given: Values, walker: int) -> Values:
        return {name: np.broadcast_to(value, walkers)[walker] for name, value in given.items()}

    together = evaluator.function(roots, values, changing)
    alone = [evaluator.function(roots, of_walker(values, walker), changing) for walker in range(walkers)]

    @lru_cache(maxsize=1)
    def at(time: float) -> Values:
        return {name: np.asarray(course)[..., 0] for name, course in schedule(np.array([time])).items()}

    def changes(rates: Callable[..., list[np.ndarray]], states: np.ndarray, now: Values) -> np.ndarray:
        """The rates of change of the compartments, and then of the outputs' integrals."""
        arrays, change = rates(np.maximum(states, 0), now), np.empty((rows, states.shape[1]))
        change[:size] = evaluator.packed(arrays[: -len(names)], states.shape[1])
        for row, output in enumerate(arrays[-len(names) :], size):
            change[row] = output.ravel()
        return change

    def derivative(time: float, flat: np.ndarray) -> np.ndarray:
        return changes(together, flat.reshape(walkers, rows)[:, :size].T, at(time)).T.ravel()

    def jacobian(time: float, flat: np.ndarray) -> sparse.csc_matrix:
        blocks, now = [], at(time)
        for walker, point in enumerate(np.maximum(flat.reshape(walkers, rows)[:, :size], 0)):
            nudges = NUDGE * (point + 1e-9 * point.max())
            nudged = changes(alone[walker], point[:, None] + np.diag(nudges, 1)[:-1], of_walker(now, walker))
            slopes = (nudged[:size, 1:] - nudged[:size, :1]) / nudges
            blocks.append(sparse.csc_matrix(np.pad(slopes, (0, len(names)))))
        return sparse.block_diag(blocks, format="csc")

    start = np.nan_to_num(np.pad(state.T, ((0, 0), (0, len(names))))).ravel()
    path = reference_path(derivative, start, edges, jacobian).T
    ends = np.column_stack([derivative(time, flat) for time, flat in zip(edges, path.T, strict=True)])
    path, ends = (part.reshape(walkers, rows, len(edges)).swapaxes(0, 1) for part in (path, ends))
    means = np.diff(path[size:]) / np.diff(edges)
    return Course(dict(zip(names, means, strict=True)), dict(zip(names, ends[size:], strict=True)), path[:size, :, -1])
