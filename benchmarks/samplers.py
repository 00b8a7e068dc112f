"""Evaluations for each effective draw of the `accra` posterior, beside other samplers.

All get the same compiled density, coordinates and starting points, and stop by the same rule.
"""

import itertools
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import emcee
import numpy as np
import pints
from measuring import BRIEF, Result, one_core, problem_of

from malariafit.base.terminal import tell
from malariafit.inference.fitting import effort_for, fit_least_squares
from malariafit.inference.problem import Problem
from malariafit.inference.sampler.chains import Chains
from malariafit.inference.sampler.coordinates import Coordinates
from malariafit.inference.sampler.diagnostics import INTERVAL, convergence, diagnose, monte_carlo_errors, quantiles
from malariafit.inference.sampler.samples import spread_over
from malariafit.inference.sampler.sampling import Effort, sample, started

LIBRARIES = ("emcee", "pints")
SEEDS = (1, 2, 3)  # the peers are slow, and get only the last
FIRST_CHECK = 20_000  # evaluations
THINNING = 10
INITIAL_PHASE = 200  # steps without adaptation, as in PINTS's MCMCController
NUDGE = 1e-6
Steps = Iterator[tuple[np.ndarray, int]]  # points, as (ensembles, walkers, parameters), and evaluations so far


def by_emcee(start: Chains, move: type[emcee.moves.Move]) -> Steps:
    def log_density(points: np.ndarray) -> np.ndarray:
        return start.target.log_density(points)[0]

    ensembles = [
        emcee.EnsembleSampler(*state.coords.shape, log_density, moves=move(), vectorize=True).sample(
            state, iterations=None, thin_by=THINNING, store=False
        )
        for state in start.states
    ]
    for count, states in enumerate(zip(*ensembles, strict=True), 1):
        points = np.array([state.coords for state in states])
        yield points, count * THINNING * points[..., 0].size


def _pints_chains(start: Chains, method: type) -> list[Any]:
    """One for each ensemble. They are driven by `ask` and `tell`, so that their points are solved together."""
    np.random.set_state(start.states[0].random_state)  # noqa: NPY002, since PINTS draws from no other
    return [method(state.coords[0], np.cov(start.guides.T)) for state in start.states]


def by_adaptive_covariance(start: Chains) -> Steps:
    chains = _pints_chains(start, pints.HaarioBardenetACMC)
    for count in itertools.count():
        if count in (0, INITIAL_PHASE):
            for chain in chains:
                chain.set_initial_phase(count == 0)
        densities = start.target.log_density(np.array([chain.ask() for chain in chains]))[0]
        points = [chain.tell(density)[0] for chain, density in zip(chains, densities, strict=True)]
        if count % THINNING == 0:
            yield np.array(points)[:, None], (count + 1) * len(chains)


def by_nuts(start: Chains) -> Steps:
    """With a dense mass matrix. A value with its gradient, here by differences, counts as one evaluation."""
    chains, size = _pints_chains(start, pints.NoUTurnMCMC), start.guides.shape[1]
    paths: list[list[np.ndarray]] = [[] for _ in chains]
    for chain in chains:
        chain.set_use_dense_mass_matrix(True)
    given = spent = 0
    costs: list[list[int]] = [[] for _ in chains]  # a chain that runs ahead is not charged for draws that go unused
    while True:
        nudged = np.array([chain.ask() for chain in chains])[:, None] + NUDGE * np.eye(size + 1, size, -1)
        densities, spent = start.target.log_density(np.vstack(nudged))[0].reshape(len(chains), -1), spent + 1
        for chain, density, path, cost in zip(chains, densities, paths, costs, strict=True):
            if reply := chain.tell((density[0], np.nan_to_num((density[1:] - density[0]) / NUDGE, posinf=0, neginf=0))):
                path.append(reply[0])
                cost.append(spent)
        if min(map(len, paths)) > given:
            yield np.array([path[given] for path in paths])[:, None], sum(cost[given] for cost in costs)
            given += 1


PEERS = {  # with their budgets of evaluations
    "emcee, default move": (partial(by_emcee, move=emcee.moves.StretchMove), 2_500_000),
    "emcee, differential evolution": (partial(by_emcee, move=emcee.moves.DEMove), 1_500_000),
    "PINTS, default adaptive covariance": (by_adaptive_covariance, 120_000),
    "PINTS, NUTS": (by_nuts, 120_000),
}


def judged(problem: Problem, scores: np.ndarray, effort: Effort) -> tuple[Result, dict[str, np.ndarray]]:
    """The verdict on scores that are (ensembles, walkers, steps, parameters), and the draws of every quantity."""
    quantities = problem.quantities(scores.reshape(-1, scores.shape[-1]))
    draws = {name: values.reshape(scores.shape[:3]) for name, values in quantities.items()}
    return convergence({name: diagnose(values) for name, values in draws.items()}, effort.effective_draws), draws


def until_converged(problem: Problem, steps: Steps, effort: Effort, budget: int) -> tuple[Result, Result]:
    """As malariafit does: judge after each quarter more, without the first third, and keep as many draws."""
    path, due, coordinates = [], min(FIRST_CHECK, budget), Coordinates(problem.posterior())
    for points, evaluations in steps:
        path.append(points)
        if evaluations >= due:
            kept = spread_over(np.array(path[len(path) // 3 :]), effort.kept_steps * effort.walkers // points.shape[1])
            kept = np.moveaxis(kept, 0, 2)
            scores = coordinates.to_scores(kept.reshape(-1, kept.shape[-1]))[0].reshape(kept.shape)
            verdict, draws = judged(problem, scores, effort)
            if verdict["converged"] or evaluations >= budget:
                break
            due = min(1.25 * evaluations, budget)
    return verdict | {"evaluations": evaluations}, draws


def share_agreeing(draws: Result, others: Result) -> float:
    """Of the medians and interval ends of all quantities, those within three Monte Carlo errors of each other."""
    close = []
    for name in draws:
        values = [quantiles(each[name].ravel()) for each in (draws, others)]
        errors = [monte_carlo_errors(each[name]) for each in (draws, others)]
        close += [abs(values[0][x] - values[1][x]) <= 3 * np.hypot(errors[0][x], errors[1][x]) for x in INTERVAL]
    return float(np.mean(close))


def measure(quick: bool) -> Result:
    problem = problem_of("accra", **({"sampling": BRIEF} if quick else {}))
    effort = effort_for(problem)
    runs: dict[str, list[Result]] = {name: [] for name in ("malariafit", *PEERS)}
    with one_core(), np.errstate(all="ignore"):
        coordinates, fitted = Coordinates(problem.posterior()), fit_least_squares(problem)
        optima = np.array([[fitted["scores"][name] for name in problem.prior.names]])
        for seed in SEEDS[:1] if quick else SEEDS:
            before = time.process_time()
            drawn = sample(coordinates, optima, problem.quantities, effort, seed)
            cost = {"evaluations": drawn.diagnostics["evaluations"], "seconds": time.process_time() - before}
            verdict, ours = judged(problem, drawn.scores, effort)
            runs["malariafit"].append(verdict | cost)
        for name, (peer, budget) in PEERS.items():
            before, budget = time.process_time(), 6000 if quick else budget
            steps = peer(started(coordinates, optima, effort, seed, {}))
            verdict, draws = until_converged(problem, steps, effort, budget)
            cost = {"budget": budget, "seconds": time.process_time() - before}
            runs[name].append(verdict | cost | {"agreeing": share_agreeing(draws, ours)})
            tell(f"{name}, seed {seed}: ESS {verdict['ess_min']:.0f} in {verdict['evaluations']:,} evaluations")
    return {"parameters": len(problem.prior.names), "runs": runs}
