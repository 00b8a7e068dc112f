"""The CPU time of one solve beside other solvers', at equal error."""

import functools
import math
import warnings
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from itertools import pairwise
from types import SimpleNamespace
from typing import Any

import numpy as np
import workloads
from measuring import Result, cpu_rounds, cpu_seconds, one_core, profile
from scipy.integrate import odeint
from workloads import Solve, Workload

from malariafit.base.terminal import tell

LIBRARIES = ("heyoka", "diffrax", "jax")
LIMITS = {"griffin": (1e-3, 1e-5), "seirs_sei": (1e-5,)}  # of the largest relative error
LEAST_SINGLE_ERROR = 1e-4  # below this, single precision is within the limit only by luck
ROUNDS = 5
TOLERANCES = [float(f"{x:.2g}") for x in 10 ** -np.arange(1.5, 10, 0.5)]
ORDERS = range(3, 12)  # heyoka's tolerance acts only through its order
MOST_FOR_ODEINT = 650  # states in all, since it is slow. That spares it the harder draws of a large model


def with_heyoka(work: Workload) -> Solve:
    import heyoka

    (draws, size), width = work.starts.shape, heyoka.recommended_simd_size()
    states = np.array(heyoka.make_vars(*(f"x{row}" for row in range(size))))
    parameters = [heyoka.par[row] for row in range(work.parameters.shape[2])]
    numbers = SimpleNamespace(exp=heyoka.exp, log=heyoka.log, array=np.array, concatenate=np.concatenate)
    system = list(zip(states, work.derivative(states, heyoka.time, parameters, numbers), strict=True))
    moments = np.union1d(work.times, work.edges)
    grids = [moments[(moments >= low) & (moments <= high)] for low, high in pairwise(work.edges)]
    grids, yearly = [np.repeat(grid[:, None], width, axis=1) for grid in grids], np.isin(moments, work.times)

    @functools.cache
    def integrator(order: int) -> Any:
        options = {"tol": math.exp(2.5 - 2 * order), "fast_math": True}
        return heyoka.taylor_adaptive_batch(system, np.ones((size, width)), **options)

    def solve(order: int) -> np.ndarray:
        taylor, totals = integrator(order), np.zeros((len(moments), work.outputs, draws))
        state, constants = taylor.state, taylor.pars
        for first in range(0, draws, width):
            batch, done = slice(first, first + width), 1
            taylor.set_time(0.0)
            state[:] = work.starts[batch].T
            for segment, grid in enumerate(grids):
                constants[:] = work.parameters[batch, segment].T
                path = taylor.propagate_grid(grid, max_steps=20_000)[-1]
                totals[done : done + len(grid) - 1, :, batch] = path[1:, -work.outputs :]
                done += len(grid) - 1
        return np.diff(totals[yearly], axis=0).transpose(2, 0, 1)

    return solve


def with_diffrax(work: Workload, method: str) -> Solve:
    import diffrax
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)

    def change(day: Any, state: Any, parameters: Any) -> Any:
        segment = jnp.clip((day / work.edges[1]).astype(int), 0, len(parameters) - 1) if len(parameters) > 1 else 0
        return jnp.array(work.derivative(state, day, parameters[segment], jnp))

    def one(start: Any, parameters: Any, tolerance: Any) -> Any:
        options = {
            "saveat": diffrax.SaveAt(ts=work.times, fn=lambda _, state, __: state[-work.outputs :]),
            "stepsize_controller": diffrax.PIDController(rtol=tolerance, atol=tolerance * work.unit),
            "max_steps": 100_000,
            "throw": False,
        }
        term, solver = diffrax.ODETerm(change), getattr(diffrax, method)()
        return jnp.diff(
            diffrax.diffeqsolve(term, solver, 0, work.times[-1], None, start, parameters, **options).ys, axis=0
        )

    compiled = jax.jit(jax.vmap(one, in_axes=(0, 0, None)))
    return lambda tolerance: np.asarray(compiled(work.starts, work.parameters, tolerance))


def with_odeint(work: Workload) -> Solve:
    """A large model gets Jacobians of the diagonal alone, since a full one takes an evaluation for each state."""
    length, last, size = float(work.edges[1]), work.parameters.shape[1] - 1, work.starts.shape[1]
    large = size > 100
    options = {"t": work.times, "mxstep": 10**5} | ({"ml": 0, "mu": 0} if large else {})

    def change(state: np.ndarray, day: float, parameters: list[list[float]]) -> Any:
        state = state if large else state.tolist()  # one at a time, Python's floats are the faster
        return work.derivative(state, day, parameters[min(int(day / length), last)], np)

    def solve(tolerance: float) -> np.ndarray:
        one = partial(odeint, change, rtol=tolerance, atol=tolerance * work.unit, **options)
        draws = zip(work.starts[: MOST_FOR_ODEINT // size], work.parameters.tolist(), strict=False)
        with warnings.catch_warnings(action="ignore"):
            return np.diff([one(start, args=(given,))[:, -work.outputs :] for start, given in draws], axis=1)

    return solve


def contenders(work: Workload) -> Iterator[tuple[str, str, Solve, Sequence]]:
    for precision, solve in work.ours.items():
        yield precision, "malariafit", solve, work.settings
    yield "heyoka", "Taylor", with_heyoka(work), ORDERS
    for method in ("Tsit5", "Bosh3"):
        yield "diffrax", method, with_diffrax(work, method), TOLERANCES
    yield "odeint", "LSODA", with_odeint(work), TOLERANCES


def scan(solve: Solve, settings: Sequence, truth: np.ndarray, limits: Collection[float], left: int) -> Iterator[Result]:
    """From the loosest setting until `left` have kept every limit, since a tighter one can be the faster."""
    for setting in settings:
        solution = solve(setting)
        error = float(np.abs(solution / truth[: len(solution)] - 1).max())
        if error <= max(limits):
            seconds = cpu_seconds([partial(solve, setting)], 1)[0] / len(solution)
            yield {"setting": setting, "error": error, "draws": len(solution), "seconds": seconds}
        if not (left := left - (error <= min(limits))):
            return


def compare(model: str, quick: bool) -> Iterator[Result]:
    work: Workload = getattr(workloads, model)(quick)
    truth = with_diffrax(work, "Tsit5")(1e-10)
    fastest: dict[float, Result] = {limit: {} for limit in LIMITS[model]}  # by solver, its figures and its call
    for solver, method, solve, settings in contenders(work):
        tell(f"Solving {model} with {solver} {method}")
        limits = [limit for limit in LIMITS[model] if solver != "single" or limit >= LEAST_SINGLE_ERROR]
        for trial in scan(solve, settings, truth, limits, left=1 if quick else 3):
            for limit in limits:
                best = fastest[limit].get(solver)
                if trial["error"] <= limit and (not best or trial["seconds"] < best[0]["seconds"]):
                    fastest[limit][solver] = trial | {"method": method}, partial(solve, trial["setting"])
        if missing := [limit for limit in limits if solver not in fastest[limit]]:
            raise RuntimeError(f"{solver} {method} did not solve {model} to within {missing[0]:g}.")
    for limit, chosen in fastest.items():
        times = cpu_rounds([call for _, call in chosen.values()], 2 if quick else ROUNDS)
        rows = {
            solver: row | {"seconds": (seconds / row["draws"]).tolist()}
            for (solver, (row, _)), seconds in zip(chosen.items(), times, strict=True)
        }
        yield {
            "model": model,
            "years": work.years,
            "limit": limit,
            "ours": {solver: row for solver, row in rows.items() if solver in work.ours},
            "peers": {solver: row for solver, row in rows.items() if solver not in work.ours},
            "profile": profile(chosen["double"][1]),
        }


def measure(quick: bool) -> Result:
    with one_core():
        return {"cases": [case for model in LIMITS for case in compare(model, quick)]}
