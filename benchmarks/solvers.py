"""Solves per second of `seirs_sei` over 12 years, beside other solvers."""

import functools
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import sympy
from by_hand import BIRTHS, RATES, STATES, derivative
from measuring import TOLERANCES, Result, accra, cpu_seconds, loosest, one_core, profile
from scipy.integrate import odeint

from malariafit.base.terminal import tell
from malariafit.base.units import YEAR
from malariafit.dynamics.generation import solver_source
from malariafit.dynamics.solver import Solver
from malariafit.inference.samples import spread_over
from malariafit.models.equations import equations_of
from malariafit.models.loading import load_model

LIBRARIES = ("heyoka", "diffrax", "jax", "libroadrunner")
TARGETS = {"heyoka": 2, "diffrax": 15, "libroadrunner": 25, "odeint": 150}
TIMES = YEAR * np.arange(13)
STRIDES = [round(2.7 * 0.9**step, 2) for step in range(20)]
ABSOLUTE = 1e-3  # individuals
# From starts (solves, 8), parameters (solves, 12) and a setting, to each year's cases (solves, 12).
Solve = Callable[[np.ndarray, np.ndarray, float], np.ndarray]


def workload(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Posterior draws of `accra`. Each starts as in the fit, with mosquito births that lead to its last R0."""
    fit = accra()
    problem, place = fit.problem, fit.problem.place
    values = problem.prior.values(spread_over(fit.sample.flat, count))
    r0 = problem.r0_by_year(values)
    incidence = problem.first_incidence * values["starting_incidence"] / problem.reporting_by_year(values)[:, 0]
    known, _ = place.start(values, np.log([values[name] for name in problem.unknowns["r0"].names]).T, incidence)
    known[BIRTHS[0]] = place.first_population * values["human_death"]
    known[BIRTHS[1]] = place.first_population * place.scale_for(values, r0[:, -1]) * values["mosquito_death"]
    starts = np.column_stack([*(known[name] for name in STATES), np.zeros(count)])
    return starts, np.column_stack([np.broadcast_to(known[name], count) for name in RATES + BIRTHS])


def with_malariafit() -> Solve:
    equations = equations_of(load_model("seirs_sei"))
    solver = Solver.from_source(solver_source(equations.derivatives, {"cases": equations.flows["onset"].rate}))

    def solve(starts: np.ndarray, parameters: np.ndarray, stride: float) -> np.ndarray:
        values = dict(zip(STATES + RATES + BIRTHS, [*starts.T[:-1], *parameters.T], strict=True))
        return solver.solve(values | {"vaccination": 0.0}, np.diff(TIMES), stride=stride)["cases"]

    return solve


def with_heyoka(vectors: int) -> Solve:
    import heyoka

    width, variables = vectors * heyoka.recommended_simd_size(), heyoka.make_vars(*STATES, "cases")
    system = list(zip(variables, derivative(variables, [heyoka.par[index] for index in range(12)]), strict=True))
    grid = np.repeat(TIMES[:, None], width, axis=1)
    build = functools.cache(lambda x: heyoka.taylor_adaptive_batch(system, np.ones((8, width)), tol=x, fast_math=True))

    def solve(starts: np.ndarray, parameters: np.ndarray, tolerance: float) -> np.ndarray:
        integrator, totals = build(tolerance), np.empty((len(starts), len(TIMES)))
        state, constants = integrator.state, integrator.pars
        for first in range(0, len(starts), width):
            batch = slice(first, first + width)
            integrator.set_time(0.0)
            state[:], constants[:] = starts[batch].T, parameters[batch].T
            totals[batch] = integrator.propagate_grid(grid)[-1][:, -1].T
        return np.diff(totals)

    return solve


def with_diffrax(method: str) -> Solve:
    import diffrax
    import jax

    jax.config.update("jax_enable_x64", True)
    term = diffrax.ODETerm(lambda _, state, parameters: jax.numpy.stack(derivative(state, parameters)))

    def one(start: jax.Array, parameters: jax.Array, tolerance: jax.Array) -> jax.Array:
        options = {
            "saveat": diffrax.SaveAt(ts=TIMES, fn=lambda _, state, __: state[-1]),
            "stepsize_controller": diffrax.PIDController(rtol=tolerance, atol=ABSOLUTE),
            "throw": False,
        }
        found = diffrax.diffeqsolve(term, getattr(diffrax, method)(), 0, TIMES[-1], None, start, parameters, **options)
        return jax.numpy.diff(found.ys)

    compiled = jax.jit(jax.vmap(one, in_axes=(0, 0, None)))
    return lambda *given: np.asarray(compiled(*given))


def with_roadrunner(stiff: bool) -> Solve:
    import antimony
    import roadrunner

    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    states, names = [*STATES, "cases"], [*STATES, "cases", *RATES, *BIRTHS]
    rules = zip(states, derivative(sympy.symbols(states), sympy.symbols(RATES + BIRTHS)), strict=True)
    antimony.loadAntimonyString("\n".join([*(f"{x}' = {rate}" for x, rate in rules), *(f"{x} = 1" for x in names)]))
    runner = roadrunner.RoadRunner(antimony.getSBMLString(antimony.getMainModuleName()))
    runner.timeCourseSelections = ["cases"]
    runner.integrator.stiff, runner.integrator.absolute_tolerance = stiff, ABSOLUTE / 1e6  # it scales this by the state
    indices = np.array([runner.model.getGlobalParameterIds().index(name) for name in names], np.int32)

    def solve(starts: np.ndarray, parameters: np.ndarray, tolerance: float) -> np.ndarray:
        runner.integrator.relative_tolerance, totals = tolerance, []
        for values in np.hstack([starts, parameters]):
            runner.model.setGlobalParameterValues(indices, values)
            totals.append(np.array(runner.simulate(0, TIMES[-1], len(TIMES)))[:, 0])
        return np.diff(totals)

    return solve


def by_odeint(starts: np.ndarray, parameters: np.ndarray, tolerance: float) -> np.ndarray:
    def change(state: np.ndarray, _: float, constants: list[float]) -> list[float]:
        return derivative(state.tolist(), constants)  # Python's floats are faster than NumPy's, one at a time

    solve = partial(odeint, change, t=TIMES, rtol=tolerance, atol=min(ABSOLUTE, 1e3 * tolerance), mxstep=10**5)
    with warnings.catch_warnings(action="ignore"):
        return np.diff([solve(x, args=(y,))[:, -1] for x, y in zip(starts, parameters.tolist(), strict=True)])


def contenders() -> list[tuple[str, str, Solve, list[float]]]:
    ours = with_malariafit()
    return [
        ("malariafit", "RK4", ours, STRIDES),
        *(("heyoka", f"batches of {x} × the SIMD width", with_heyoka(x), TOLERANCES[::2]) for x in (1, 2, 4)),
        *(("diffrax", f"{x}, jit and vmap", with_diffrax(x), TOLERANCES) for x in ("Tsit5", "Bosh3")),
        *(("libroadrunner", f"CVODE, {x}", with_roadrunner(x == "BDF"), TOLERANCES) for x in ("BDF", "Adams")),
        ("odeint", "LSODA, hand-written right-hand side", by_odeint, TOLERANCES),
    ]


def measure(quick: bool) -> Result:
    count, budget = (16, 0.02) if quick else (256, 1.0)
    with one_core():
        work = workload(count)
        truth, rows = by_odeint(*work, 1e-12), []
        for name, method, solve, settings in contenders():
            setting, error = loosest(settings, partial(solve, *work), truth)
            rate = count / cpu_seconds(partial(solve, *work, setting), budget)
            rows.append({"solver": name, "method": method, "setting": setting, "error": error, "per_second": rate})
            tell(f"{name}, {method}: {rate:,.0f} solves a second")
        ours = partial(with_malariafit(), *work, rows[0]["setting"])
        return {"solves": count, "rows": rows, "targets": TARGETS, "profile": profile(lambda: [ours() for _ in TIMES])}
