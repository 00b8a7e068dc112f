"""One emcee ensemble: where its walkers start, and a window of its steps. Both are pure, so any process will do."""

from dataclasses import dataclass
from typing import Protocol

import emcee
import numpy as np

from malariafit.base.errors import UserError
from malariafit.inference.least_squares import differences, residual_function
from malariafit.inference.sampler.coordinates import Coordinates
from malariafit.inference.sampler.moves import RoundOfSteps
from malariafit.inference.sampler.proposal import fit_proposal
from malariafit.inference.sampler.solver_failures import failures_that_matter


class Target(Protocol):
    """What an ensemble samples, such as a posterior in its `Coordinates`."""

    @property
    def follows(self) -> np.ndarray:
        """By column, whether it is all but fixed once the others are known."""

    def log_density(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log density of each point, and which could not be worked out."""


@dataclass(frozen=True)
class Window:
    state: emcee.State  # at its end, with the ensemble's own random state
    points: np.ndarray  # (walkers, stored steps, dimensions)
    solver_failures: int  # that could have changed the posterior


class _Sampler(emcee.EnsembleSampler):
    def compute_log_prob(self, coords: np.ndarray) -> tuple[np.ndarray, None]:
        """Each walker's log density.

        emcee's own would search each for blobs, which takes as long as the solve. Its wrapper is passed by too, since
        that prints a traceback on Ctrl-C.
        """
        return self.log_prob_fn.f(coords), None


def advance(target: Target, steps: range, state: emcee.State, guides: np.ndarray) -> Window:
    """Fit the proposal to the guiding points, freeze it, and take the steps. The range's stride thins them."""
    proposal = fit_proposal(guides, target.follows)
    unsolved = []

    def log_density(points: np.ndarray) -> np.ndarray:
        densities, failed = target.log_density(points)
        unsolved.append(points[failed])
        return densities

    moves = RoundOfSteps(proposal, steps.start, len(steps) * steps.step)
    sampler = _Sampler(*state.coords.shape, log_density, moves=moves, vectorize=True)
    state = sampler.run_mcmc(state, len(steps), thin_by=steps.step, skip_initial_state_check=True)
    failures = failures_that_matter(target.log_density, np.vstack(unsolved), state.coords, state.log_prob)
    return Window(state, sampler.get_chain().transpose(1, 0, 2), failures)


def normal_offsets(
    coordinates: Coordinates, optimum: np.ndarray, count: int, random: np.random.Generator
) -> np.ndarray:
    """Draws from the normal approximation at the optimum, less the optimum, in the sampler's coordinates."""
    slopes = np.nan_to_num(differences(residual_function(coordinates.posterior), optimum))
    stretch = differences(coordinates.from_scores, optimum)
    covariance = stretch @ np.linalg.inv(slopes.T @ slopes + 1e-3 * np.eye(len(optimum))) @ stretch.T
    return random.multivariate_normal(np.zeros(len(optimum)), covariance, count, method="cholesky")


def starting_points(coordinates: Coordinates, centre: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The centre plus the offsets, each drawn in until it has a fair density."""
    offsets, poor = offsets.copy(), np.ones(len(offsets), bool)
    lowest = coordinates.log_density(centre)[0] - 10 - 2 * offsets.shape[1]
    for _ in range(40):
        poor[poor] = ~(coordinates.log_density(centre + offsets[poor])[0] > lowest)
        if not poor.any():
            return centre + offsets
        offsets[poor] *= 0.7
    raise UserError("The sampler found no room around the least-squares fit. Check the data and the priors.")
