"""Effective samples per second on the `accra` posterior, beside the usual script and NUTS.

Neither peer would converge in minutes over its own solver. So each peer's sampler runs over malariafit's density,
which gives the evaluations that it needs, and these are charged at the measured cost of the peer's own density.
"""

import time
from collections.abc import Callable
from functools import partial
from itertools import cycle
from typing import Any

import emcee
import numpy as np
from arviz_stats.base import array_stats
from by_hand import HandPosterior, place_derivative
from measuring import TOLERANCES, Result, accra, cpu_seconds, loosest, one_core, profile
from scipy import integrate, special

from malariafit.base.terminal import tell
from malariafit.base.units import YEAR
from malariafit.inference.fitting import fit_least_squares, sample_posterior
from malariafit.inference.least_squares import differences, residual_function
from malariafit.inference.posterior import Posterior
from malariafit.inference.problem import Problem
from malariafit.inference.samples import spread_over

LIBRARIES = ("emcee", "numpyro", "diffrax", "jax")
SCRIPT, NUTS = "emcee over odeint", "NUTS over diffrax"
TARGETS = {SCRIPT: 100, NUTS: 10}
WALKERS, THINNING = 48, 10
LEVELS = (0.025, 0.5, 0.975)
HALF_YEAR = YEAR / 2
NUDGE = 1e-7
Density = tuple[Callable[..., Any], Callable[..., Any]]  # the means and the log density, given scores and a tolerance


def over_odeint(problem: Problem) -> Density:
    posterior = HandPosterior(problem, np, special.gammaln)
    growth = posterior.growth.tolist()

    def change(state: np.ndarray, day: float, rates: list[float], slopes: list[float]) -> list[float]:
        half = min(int(day / HALF_YEAR), len(growth) - 1)
        return place_derivative(state.tolist(), rates, growth[half], slopes[half])

    def solve(tolerance: float, start: np.ndarray, rates: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        given = (rates.tolist(), slopes.tolist())
        return integrate.odeint(change, start, posterior.year_ends, given, rtol=tolerance, atol=tolerance, mxstep=10**5)

    return (
        lambda scores, tolerance: posterior.means(scores, partial(solve, tolerance)),
        lambda scores, tolerance: posterior.log_density(scores, partial(solve, tolerance)),
    )


def over_diffrax(problem: Problem) -> Density:
    """Its log density also works out the gradient, as each step of NUTS must."""
    import diffrax
    import jax
    import jax.numpy as jnp

    posterior = HandPosterior(problem, jnp, jax.scipy.special.gammaln)
    growth, ends, most_steps = jnp.array(posterior.growth), posterior.year_ends, 1024

    def change(day: Any, state: Any, given: Any) -> Any:
        half = jnp.minimum(day // HALF_YEAR, len(growth) - 1).astype(int)
        return jnp.stack(place_derivative(state, given[0], growth[half], given[1][half]))

    def solve(tolerance: float, start: Any, *given: Any) -> Any:
        jumps = HALF_YEAR * np.arange(1, len(growth))
        options = {
            "saveat": diffrax.SaveAt(ts=ends),
            "stepsize_controller": diffrax.PIDController(rtol=tolerance, atol=tolerance, jump_ts=jumps),
            "adjoint": diffrax.RecursiveCheckpointAdjoint(most_steps),  # every step is stored, and none redone
            "max_steps": most_steps,
            "throw": False,
        }
        term = diffrax.ODETerm(change)
        return diffrax.diffeqsolve(term, diffrax.Tsit5(), 0, ends[-1], None, start, given, **options).ys

    both = jax.jit(jax.value_and_grad(lambda scores, x: posterior.log_density(scores, partial(solve, x))))
    return (
        jax.jit(lambda scores, tolerance: posterior.means(scores, partial(solve, tolerance))),
        lambda scores, tolerance: float(jax.block_until_ready(both(scores, tolerance))[0]),
    )


def cost_of(density: Density, problem: Problem, points: np.ndarray, budget: float) -> Result:
    """The time of one evaluation at the loosest tolerance, and how far its value is from malariafit's."""
    means, log_density = density
    exact = problem.posterior(None).predict(points).means
    truth = np.stack([exact["cases"], exact["deaths"]], axis=1)
    tolerance, _ = loosest(TOLERANCES, lambda tolerance: [means(point, tolerance) for point in points], truth)
    gaps = [log_density(point, tolerance) for point in points] - problem.posterior().log_density(points)
    turns = cycle(points)
    seconds = cpu_seconds(lambda: log_density(next(turns), tolerance), budget)
    return {"tolerance": tolerance, "seconds_per_evaluation": seconds, "log_density_gap": np.abs(gaps).max()}


def stretch_chains(posterior: Posterior, optimum: np.ndarray, seconds: float) -> tuple[np.ndarray, int, int]:
    """emcee's default move from a small ball: (walkers, draws, scores), and evaluations in warm-up and after."""
    random = np.random.RandomState(1)
    start = emcee.State(optimum + 1e-4 * random.randn(WALKERS, len(optimum)), random_state=random.get_state())
    sampler = emcee.EnsembleSampler(WALKERS, len(optimum), posterior.log_density, vectorize=True)
    chain, deadline = [], time.process_time() + seconds
    for state in sampler.sample(start, iterations=None, thin_by=THINNING, store=False):
        chain.append(state.coords.copy())
        if time.process_time() > deadline:
            break
    dropped, each = len(chain) // 5, WALKERS * THINNING
    return np.swapaxes(chain[dropped:], 0, 1), dropped * each, (len(chain) - dropped) * each


def nuts_chains(posterior: Posterior, optimum: np.ndarray, seconds: float, warm_up: int) -> tuple[np.ndarray, int, int]:
    """The same for one chain of NUTS, whose dense mass matrix starts from the least-squares covariance."""
    import jax
    from numpyro.infer import NUTS

    nudges = np.vstack([np.zeros(len(optimum)), NUDGE * np.eye(len(optimum))])

    def with_gradient(scores: Any) -> np.ndarray:
        found = -posterior.log_density(np.clip(np.nan_to_num(np.asarray(scores)), -8, 8) + nudges)
        with np.errstate(invalid="ignore"):
            return np.append(found[0], np.nan_to_num((found[1:] - found[0]) / NUDGE, posinf=0, neginf=0))

    def forward(scores: Any) -> tuple[Any, Any]:
        found = jax.pure_callback(with_gradient, jax.ShapeDtypeStruct((len(nudges),), float), scores)
        return jax.numpy.where(abs(scores).max() < 8, found[0], np.inf), found[1:]

    potential = jax.custom_vjp(lambda scores: forward(scores)[0])
    potential.defvjp(forward, lambda gradient, weight: (weight * gradient,))
    slopes = differences(residual_function(posterior), optimum)
    kernel = NUTS(potential_fn=potential, dense_mass=True, inverse_mass_matrix=np.linalg.inv(slopes.T @ slopes))
    state = kernel.init(jax.random.PRNGKey(1), warm_up, jax.numpy.array(optimum), (), {})
    step = jax.jit(lambda state: kernel.sample(state, (), {}))
    chain, steps, deadline = [], [], time.process_time() + seconds
    while time.process_time() < deadline or len(chain) < 1.5 * warm_up:
        state = step(state)
        chain.append(np.asarray(state.z))
        steps.append(int(state.num_steps))
    return np.array([chain[warm_up:]]), sum(steps[:warm_up]), sum(steps[warm_up:])


def describe(problem: Problem, chains: np.ndarray) -> Result:
    """The least bulk or tail ESS of any quantity, and quantiles of each with their Monte Carlo errors."""
    quantities = problem.quantities(chains.reshape(-1, chains.shape[-1]))
    draws = {name: values.reshape(len(chains), -1) for name, values in quantities.items()}
    sizes = {
        name: min(array_stats.ess(x, method="bulk"), array_stats.ess(x, method="tail", prob=(0.05, 0.95)))
        for name, x in draws.items()
    }
    return {
        "ess": float(min(sizes.values())),
        "worst": min(sizes, key=sizes.__getitem__),
        "quantiles": {name: np.quantile(x, LEVELS) for name, x in draws.items()},
        "errors": np.array([[array_stats.mcse(x, method="quantile", prob=p) for p in LEVELS] for x in draws.values()]),
    }


def measure(quick: bool) -> Result:
    import jax

    jax.config.update("jax_enable_x64", True)
    with one_core():
        stored = accra()
        problem, points = stored.problem, spread_over(stored.sample.flat, 4 if quick else 32)
        posterior, fitted = problem.posterior(), fit_least_squares(problem)
        optimum = np.array([fitted["scores"][name] for name in problem.prior.names])
        run = partial(sample_posterior, problem, fitted)
        start = time.process_time()
        scores = run().scores
        seconds = time.process_time() - start
        ours = describe(problem, scores.reshape(len(scores), -1, len(optimum)))
        rows = [ours | {"sampler": "malariafit", "seconds": seconds, "extrapolated": False}]
        for name, density, sampler in (
            (SCRIPT, over_odeint, partial(stretch_chains, seconds=1 if quick else 50)),
            (NUTS, over_diffrax, partial(nuts_chains, seconds=1 if quick else 130, warm_up=12 if quick else 300)),
        ):
            tell(f"Running {name}")
            cost = cost_of(density(problem), problem, points, 0.2 if quick else 3)
            chains, warm_up, sampling = sampler(posterior, optimum)
            row = describe(problem, chains) | cost | {"warm_up_evaluations": warm_up, "evaluations": sampling}
            gaps = np.subtract(list(row["quantiles"].values()), list(ours["quantiles"].values()))
            errors = np.abs(gaps) / np.hypot(row["errors"], ours["errors"])
            needed = warm_up + sampling * ours["ess"] / row["ess"]
            row |= {"quantiles_compared": errors.size, "quantiles_agreeing": (errors < 3).sum()}
            rows.append(
                row | {"sampler": name, "seconds": needed * row["seconds_per_evaluation"], "extrapolated": True}
            )
        shown = f"r0_{problem.inputs.years[-1]}"
        for row in rows:
            del row["errors"]
            row |= {"per_second": ours["ess"] / row["seconds"], "quantiles": row["quantiles"][shown]}
        missed = any(row["seconds"] < TARGETS[row["sampler"]] * seconds for row in rows[1:])
        found = {"rows": rows, "quantiles_of": shown, "points": len(points), "targets": TARGETS}
        return found | {"profile": profile(run) if missed else []}
