"""The same solve by SciPy over NumPy's arithmetic: slow, and with no code in common with the compiled kernel."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import solve_ivp

from malariafit.dynamics.stratified.engine import Course, Engine, Values
from malariafit.models.declaration import TIME

TOLERANCE = 1e-7


def solve_with_scipy(
    engine: Engine, state: np.ndarray, values: Values, edges: np.ndarray, schedule: Callable[[np.ndarray], Values]
) -> Course:
    """All walkers as one system. `schedule` takes times, and gives parameters as `Engine.solve` has them."""
    evaluator, (size, walkers) = engine.evaluator, state.shape
    roots = [*evaluator.derivatives(), *engine.outputs.values()]
    changing = schedule(edges[:1]).keys()
    rates = evaluator.function(roots, {TIME: 0.0, **values}, changing)

    def derivative(time: float, flat: np.ndarray) -> np.ndarray:
        now = {name: np.asarray(course)[..., 0] for name, course in schedule(np.array([time])).items()}
        found = rates(np.maximum(flat.reshape(-1, walkers)[:size], 0), now)
        change = np.empty((size + len(engine.outputs), walkers))
        change[:size] = evaluator.packed(found[: len(evaluator.rows)], walkers)
        for row, output in enumerate(found[len(evaluator.rows) :], size):
            change[row] = output.ravel()
        return change.ravel()

    start = np.vstack([state, np.zeros((len(engine.outputs), walkers))]).ravel()
    solution = solve_ivp(derivative, edges[[0, -1]], np.nan_to_num(start), t_eval=edges, rtol=TOLERANCE, atol=1e-13)
    path = solution.y if solution.success else np.full((len(start), len(edges)), np.nan)
    ends = np.column_stack([derivative(time, flat) for time, flat in zip(edges, path.T, strict=True)])
    path, ends = (part.reshape(-1, walkers, len(edges)) for part in (path, ends))
    means = np.diff(path[size:]) / np.diff(edges)
    names = list(engine.outputs)
    return Course(dict(zip(names, means, strict=True)), dict(zip(names, ends[size:], strict=True)), path[:size, :, -1])
