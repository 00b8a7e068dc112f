"""Sampling a posterior in several ensembles until they agree."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from malariafit.base.parallel import Mapper, generator
from malariafit.inference.posterior import Posterior
from malariafit.inference.sampler.chains import FEWEST_STEPS, GUIDES, Chains
from malariafit.inference.sampler.coordinates import Coordinates
from malariafit.inference.sampler.diagnostics import MOST_R_HAT, convergence, diagnose
from malariafit.inference.sampler.ensemble import normal_offsets, starting_points
from malariafit.inference.sampler.modes import cause_of_slowness
from malariafit.inference.sampler.samples import Sample, spread_over
from malariafit.solvers.arrays import Arrays

FEWEST_JUDGED_STEPS = 64  # after warm-up
KEPT_PER_EFFECTIVE_DRAW = 4  # more would be so alike that they add work and little else
EASY_ACCEPTANCE = 0.5  # a posterior whose proposals are accepted more often than this is learnt in about 50 steps
RECHECKED_DRAWS, HARDEST_DRAWS = 12, 3
Progress = Callable[[str, float], None]  # what is going on, and the share done
Preview = Callable[[Sample], None]  # takes the final draws, before the solver is checked on them


@dataclass(frozen=True)
class Effort:
    ensembles: int
    walkers: int
    effective_draws: int
    most_steps: int  # after warm-up
    warm_up: int  # steps at most, or the first third of a longer run
    most_r_hat: float = MOST_R_HAT
    by_scipy: bool = True  # whether the solver is checked against SciPy, or only against its own shorter steps
    fewest_kept_steps: int = 32  # of each walker, evenly spread

    @property
    def kept_steps(self) -> int:
        wanted = math.ceil(KEPT_PER_EFFECTIVE_DRAW * self.effective_draws / (self.ensembles * self.walkers))
        return max(self.fewest_kept_steps, wanted)


def sample(
    coordinates: Coordinates,
    optima: np.ndarray,
    quantities: Callable[[np.ndarray], Arrays],
    effort: Effort,
    seed: object,
    mapper: Mapper = map,
    progress: Progress = lambda *_: None,
    carried: Arrays | None = None,
    preview: Preview | None = None,
) -> Sample:
    """Start the ensembles about the optima, and run them until they converge.

    `optima` has the scores of the best optimum, or a row for each that could hold mass, with the best first.
    `carried` holds a related fit's draws, less its optimum, in the sampler's coordinates and by name. They shape the
    start and the first proposals. Each ensemble's random stream comes from `seed`, so `mapper` changes no draw.
    """
    chains = started(coordinates, np.atleast_2d(optima), effort, seed, carried or {})
    return run_until_converged(chains, quantities, effort, mapper, progress, preview)


def run_until_converged(
    chains: Chains[Coordinates],
    quantities: Callable[[np.ndarray], Arrays],
    effort: Effort,
    mapper: Mapper = map,
    progress: Progress = lambda *_: None,
    preview: Preview | None = None,
) -> Sample:
    """Warm up, and then sample with solver steps that suit where the walkers are.

    Later draws may need finer steps. If the check of the solver shows that, all so far counts as warm-up, once.
    """
    coordinates = chains.target
    progress("warming up", 0)
    chains.go_on_with(replace(coordinates, posterior=coordinates.posterior.rough))
    _warm_up(chains, effort.warm_up, mapper)
    walkers = coordinates.to_scores(np.concatenate([state.coords for state in chains.states]))[0]
    posterior = _refined(coordinates.posterior, walkers)
    chains.go_on_with(replace(coordinates, posterior=posterior))
    drawn = _sample_on(chains, quantities, effort, mapper, progress, preview)
    if drawn.diagnostics["solver_within_limit"]:
        return drawn
    finer = _refined(posterior, spread_over(drawn.flat, RECHECKED_DRAWS))
    if finer is posterior:
        return drawn
    chains.go_on_with(replace(coordinates, posterior=finer))
    return _sample_on(chains, quantities, effort, mapper, progress, preview=None)


def _sample_on(
    chains: Chains[Coordinates],
    quantities: Callable[[np.ndarray], Arrays],
    effort: Effort,
    mapper: Mapper,
    progress: Progress,
    preview: Preview | None,
) -> Sample:
    """Run windows of steps until those from now on converge, or until the limit. Then check the solver."""
    coordinates, warm_up = chains.target, chains.steps
    posterior = coordinates.posterior
    limit = warm_up + effort.most_steps
    due, slowest = min(warm_up + FEWEST_JUDGED_STEPS, limit), ""
    while True:
        while chains.steps < due:
            chains.extend(due, mapper)
        first, last = max(warm_up, chains.steps // 3), chains.steps >= limit
        points = np.moveaxis(spread_over(np.moveaxis(chains.since(first), 2, 0), effort.kept_steps), 0, 2)
        scores = coordinates.to_scores(points.reshape(-1, points.shape[-1]))[0]
        draws, diagnostics = _judge(posterior, quantities, scores, points.shape[:3], effort, last, slowest)
        progress(
            f"{chains.steps} steps, R-hat {diagnostics['r_hat_max']:.3f}",
            diagnostics["ess_min"] / effort.effective_draws,
        )
        if diagnostics["converged"] or last:
            break
        slowest = list(diagnostics["quantities"])[-1]
        due = min(
            chains.steps + _further_steps(chains.steps, first, diagnostics["ess_min"] / effort.effective_draws), limit
        )
    if not diagnostics["converged"]:
        diagnostics |= cause_of_slowness(posterior.prior.names, scores, draws, diagnostics["quantities"])
    if preview:
        preview(Sample(scores.reshape(points.shape), diagnostics, draws))
    diagnostics |= {
        "steps": chains.steps - first,
        "evaluations": chains.steps * effort.ensembles * effort.walkers,
        "stride": posterior.step_factor,
        "single_precision": posterior.quick_process is not None,
        "solver_failures": sum(count for step, count in chains.failures.items() if step > first),
        "solver_error": solver_error(posterior, spread_over(scores, RECHECKED_DRAWS), effort.by_scipy),
    }
    diagnostics["solver_within_limit"] = diagnostics["solver_error"] <= posterior.tolerance
    diagnostics["converged"] &= diagnostics["solver_failures"] == 0 and diagnostics["solver_within_limit"]
    return Sample(scores.reshape(points.shape), diagnostics, draws)


def _warm_up(chains: Chains[Coordinates], most_steps: int, mapper: Mapper) -> None:
    """Run the warm-up. After a third of its steps, it ends once most proposals are accepted."""
    fewest = max(most_steps // 3, FEWEST_JUDGED_STEPS)
    while chains.steps < most_steps:
        chains.extend(most_steps, mapper)
        if chains.steps >= fewest and chains.least_acceptance(chains.steps // 2) > EASY_ACCEPTANCE:
            break


def _further_steps(steps: int, first: int, share_reached: float) -> int:
    """The steps to take before the next verdict: about enough to make up the effective draws that are lacking.

    Where they are enough, or unknown, the ensembles disagree, and nothing says for how long.
    """
    lacking = (steps - first) * (1.1 / share_reached - 1) if 0 < share_reached < 1 else steps / 4
    return max(FEWEST_STEPS, int(np.clip(lacking, steps / 12, steps / 4)))


def started(
    coordinates: Coordinates, optima: np.ndarray, effort: Effort, seed: object, carried: Arrays
) -> Chains[Coordinates]:
    """Chains at their starting points.

    Half the walkers start from the normal approximation, which knows where this posterior is the wider one.

    Every other ensemble has half of its walkers at the lesser optima. Each proposal then covers them all, so walkers
    can cross; and if they do not, the ensembles disagree, and R-hat shows it.
    """
    random, walkers = generator(0, seed, "start"), effort.ensembles * effort.walkers
    offsets = normal_offsets(coordinates, optima[0], max(GUIDES, walkers), random)
    rows = generator(0, seed, "carried").permutation(len(offsets) - walkers // 2)
    for column, name in enumerate(coordinates.posterior.prior.names):
        if name in carried:
            offsets[walkers // 2 :, column] = carried[name][rows % len(carried[name])]
    centres, homes = coordinates.from_scores(optima), np.zeros(len(offsets), int)
    if len(optima) > 1:
        ensemble, walker = np.divmod(np.arange(len(offsets)), effort.walkers)
        away = (ensemble % 2 == 1) & (walker % 2 == 1)
        homes[away] = 1 + np.arange(away.sum()) % (len(optima) - 1)
    points = np.empty((walkers, offsets.shape[1]))
    for home in np.unique(homes[:walkers]):
        if home:
            offsets[homes == home] = normal_offsets(coordinates, optima[home], (homes == home).sum(), random)
        here = homes[:walkers] == home
        points[here] = starting_points(coordinates, centres[[home]], offsets[:walkers][here])
    return Chains(coordinates, np.split(points, effort.ensembles), centres[homes] + offsets, random)


def _judge(
    posterior: Posterior,
    quantities: Callable[[np.ndarray], Arrays],
    scores: np.ndarray,
    shape: tuple[int, ...],
    effort: Effort,
    last: bool,
    slowest: str,
) -> tuple[Arrays, dict[str, Any]]:
    """The draws of every quantity, and their diagnostics. The first that fails cuts both short, unless this is `last`.

    The one that failed before goes first. What is derived from the parameters goes last, since it may take solves.
    """
    values, judged = posterior.prior.values(scores), {}

    def all_pass(draws: Arrays) -> bool:
        for name in sorted(draws, key=lambda name: name != slowest):
            if name not in judged:
                judged[name] = diagnose(draws[name].reshape(shape))
                if not (last or convergence(judged, effort.effective_draws, effort.most_r_hat)["converged"]):
                    return False
        return True

    draws = {name: values[name] for name in posterior.prior.names}
    if all_pass(draws) and all_pass(draws := draws | quantities(scores)):
        judged = {name: judged[name] for name in draws}
    return draws, convergence(judged, effort.effective_draws, effort.most_r_hat) | {"quantities": judged}


def _refined(posterior: Posterior, scores: np.ndarray) -> Posterior:
    """The posterior with rounding and steps so fine that its error at these scores is well within the tolerance."""
    if posterior.quick_process and not posterior.quick.error(posterior, scores) <= posterior.tolerance / 4:
        posterior = replace(posterior, quick_process=None)
    for _ in range(15):
        assert posterior.step_factor
        finer = replace(posterior, step_factor=posterior.step_factor / 2)
        if posterior.quick.error(finer.quick, scores) <= posterior.tolerance / 2:
            break
        posterior = replace(posterior, step_factor=posterior.step_factor / 1.25)
    return posterior


def solver_error(posterior: Posterior, scores: np.ndarray, by_scipy: bool = True) -> float:
    """The largest error of the sampler's solves against SciPy's, or else against steps half as long.

    Where SciPy is slow, it solves only those draws that the shorter steps move most.
    """
    assert posterior.step_factor
    finer = replace(posterior, step_factor=posterior.step_factor / 2)
    if not by_scipy:
        return posterior.quick.error(finer, scores)
    if posterior.judged_by_density:
        moves = np.abs(posterior.quick.log_density(scores) - finer.log_density(scores))
        scores = scores[np.argsort(moves)[-HARDEST_DRAWS:]]
    return posterior.quick.error(replace(posterior, step_factor=None), scores)
