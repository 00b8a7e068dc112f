"""Sampling a posterior in several ensembles until they agree."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import emcee
import numpy as np

from malariafit.base.parallel import Mapper, generator
from malariafit.inference.coordinates import Coordinates
from malariafit.inference.diagnostics import MOST_R_HAT, convergence, diagnose
from malariafit.inference.ensemble import advance, normal_offsets, starting_points
from malariafit.inference.posterior import Posterior
from malariafit.inference.samples import Sample, spread_over
from malariafit.solvers.arrays import Arrays

FEWEST_JUDGED_STEPS = 64  # after warm-up
FEWEST_KEPT_STEPS = 32  # of each walker, evenly spread
KEPT_PER_EFFECTIVE_DRAW = 4  # more would be so alike that they add work and little else
FEWEST_STEPS = 8  # in a window, which is otherwise a quarter as long as all before it
MOST_STORED = 512  # steps; then every other one is dropped
RECHECKED_DRAWS = 12
GUIDES = 1024  # points that the first proposal is fitted to
CROWDING = 8  # of the walkers' own points replace one of those
Named = Iterator[tuple[str, np.ndarray]]
Progress = Callable[[str, float], None]  # what is going on, and the share done


@dataclass(frozen=True)
class Effort:
    ensembles: int
    walkers: int
    effective_draws: int
    most_steps: int  # after warm-up
    warm_up: int  # steps, or the first third of a longer run
    most_r_hat: float = MOST_R_HAT
    by_scipy: bool = True  # whether the solver is checked against SciPy, or only against its own shorter steps

    @property
    def kept_steps(self) -> int:
        wanted = math.ceil(KEPT_PER_EFFECTIVE_DRAW * self.effective_draws / (self.ensembles * self.walkers))
        return max(FEWEST_KEPT_STEPS, wanted)


class Chains:
    """The steps of all the ensembles so far. `starts` has each one's walkers, and `guides` shape the first proposal."""

    def __init__(
        self, coordinates: Coordinates, starts: list[np.ndarray], guides: np.ndarray, random: np.random.Generator
    ) -> None:
        self.coordinates, self.guides = coordinates, guides
        self.states = [
            emcee.State(start, random_state=np.random.RandomState(random.integers(2**32)).get_state())
            for start in starts
        ]
        self.points = np.empty((len(starts), len(starts[0]), 0, guides.shape[1]))
        self.steps, self.thinning = 0, 1
        self.failures: dict[int, int] = {}  # by the step at which their window ended

    def since(self, step: int) -> np.ndarray:
        return self.points[:, :, step // self.thinning :]

    def _guides_for(self, ensemble: int) -> np.ndarray:
        """The other ensembles' recent points, which crowd out the first guides as they grow in number.

        A proposal fitted to a walker's own points would hurry it out of the tails, and so thin them unseen.
        """
        recent = np.delete(self.since(self.steps // 3), ensemble, axis=0).reshape(-1, self.guides.shape[1])
        return np.vstack([self.guides[len(recent) // CROWDING :], recent])

    def extend(self, most_steps: int, mapper: Mapper) -> None:
        if self.points.shape[2] > MOST_STORED:
            self.points, self.thinning = self.points[:, :, ::-2][:, :, ::-1], 2 * self.thinning
        guides = [self._guides_for(ensemble) for ensemble in range(len(self.states))]
        stored = -(-min(max(FEWEST_STEPS, self.steps // 4), most_steps - self.steps) // self.thinning)
        windows = list(mapper(partial(advance, self.coordinates, stored, self.thinning), self.states, guides))
        self.states, self.steps = [window.state for window in windows], self.steps + stored * self.thinning
        self.points = np.concatenate([self.points, [window.points for window in windows]], axis=2)
        self.failures[self.steps] = sum(window.solver_failures for window in windows)


def sample(
    coordinates: Coordinates,
    optima: np.ndarray,
    quantities: Callable[[np.ndarray], Arrays],
    effort: Effort,
    seed: object,
    mapper: Mapper = map,
    progress: Progress = lambda *_: None,
    carried: Arrays | None = None,
) -> Sample:
    """Start the ensembles about the optima, and run them until they converge.

    `optima` has the scores of the best optimum, or a row for each that could hold mass, with the best first.
    `carried` holds a related fit's draws, less its optimum, in the sampler's coordinates and by name. They shape the
    start and the first proposals. Each ensemble's random stream comes from `seed`, so `mapper` changes no draw.
    """
    chains = started(coordinates, np.atleast_2d(optima), effort, seed, carried or {})
    return run_until_converged(chains, quantities, effort, mapper, progress)


def run_until_converged(
    chains: Chains,
    quantities: Callable[[np.ndarray], Arrays],
    effort: Effort,
    mapper: Mapper = map,
    progress: Progress = lambda *_: None,
) -> Sample:
    """Run ever longer windows until the steps after warm-up converge, or until the limit."""
    coordinates = chains.coordinates
    progress("warming up", 0)
    while chains.steps < effort.warm_up:
        chains.extend(effort.warm_up, mapper)
    posterior = _refined(coordinates, np.concatenate([state.coords for state in chains.states]))
    if posterior is not coordinates.posterior:
        chains.coordinates = replace(coordinates, posterior=posterior)
        chains.states = [emcee.State(state.coords, random_state=state.random_state) for state in chains.states]
    while True:
        chains.extend(effort.warm_up + effort.most_steps, mapper)
        first, last = max(effort.warm_up, chains.steps // 3), chains.steps >= effort.warm_up + effort.most_steps
        if chains.steps - first < FEWEST_JUDGED_STEPS and not last:
            continue
        points = np.moveaxis(spread_over(np.moveaxis(chains.since(first), 2, 0), effort.kept_steps), 0, 2)
        scores = coordinates.to_scores(points.reshape(-1, points.shape[-1]))[0]
        found = _judge(_cheapest_first(posterior, quantities, scores), points.shape[:3], effort, last)
        progress(f"{chains.steps} steps, R-hat {found['r_hat_max']:.3f}", found["ess_min"] / effort.effective_draws)
        if found["converged"] or last:
            break
    found |= {
        "steps": chains.steps - first,
        "evaluations": chains.steps * effort.ensembles * effort.walkers,
        "stride": posterior.step_factor,
        "single_precision": posterior.quick_process is not None,
        "solver_failures": sum(count for step, count in chains.failures.items() if step > first),
        "solver_error": solver_error(posterior, spread_over(scores, RECHECKED_DRAWS), effort.by_scipy),
    }
    found["solver_within_limit"] = found["solver_error"] <= posterior.tolerance
    found["converged"] &= found["solver_failures"] == 0 and found["solver_within_limit"]
    return Sample(scores.reshape(points.shape), found)


def started(coordinates: Coordinates, optima: np.ndarray, effort: Effort, seed: object, carried: Arrays) -> Chains:
    """Half the walkers start from the normal approximation, which knows where this posterior is the wider one.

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


def _cheapest_first(posterior: Posterior, quantities: Callable[[np.ndarray], Arrays], scores: np.ndarray) -> Named:
    """The parameters, and only then what is derived from them, which may take solves."""
    names, values = posterior.prior.names, posterior.prior.values(scores)
    yield from ((name, values[name]) for name in names)
    yield from ((name, draws) for name, draws in quantities(scores).items() if name not in names)


def _judge(quantities: Named, shape: tuple[int, ...], effort: Effort, last: bool) -> dict[str, Any]:
    """Diagnostics of every quantity, cut short by the first that fails unless this round is the last."""
    found = {}
    for name, draws in quantities:
        found[name] = diagnose(draws.reshape(shape))
        if not (last or convergence(found, effort.effective_draws, effort.most_r_hat)["converged"]):
            break
    return convergence(found, effort.effective_draws, effort.most_r_hat) | {"quantities": found}


def _refined(coordinates: Coordinates, points: np.ndarray) -> Posterior:
    """The posterior with rounding and steps so fine that its error at these points is well within the tolerance."""
    posterior, scores = coordinates.posterior, coordinates.to_scores(points)[0]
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
    """The largest error of the sampler's solves against SciPy's, or else against steps half as long."""
    assert posterior.step_factor
    return posterior.quick.error(
        replace(posterior, step_factor=None if by_scipy else posterior.step_factor / 2), scores
    )
