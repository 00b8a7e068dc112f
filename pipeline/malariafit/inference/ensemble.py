"""One emcee ensemble: its warm-up, and its steps after that. Both are pure, so any process can take them."""

from dataclasses import dataclass

import emcee
import numpy as np

from malariafit.base.errors import UserError
from malariafit.inference.coordinates import Coordinates
from malariafit.inference.least_squares import differences, residual_function
from malariafit.inference.mixture import fit_mixture

MIXTURE_SHARE = 0.95  # of the steps; the rest are differential evolution
COMPONENTS = 4
WARM_UP = (16, 16, 16, 16, 16, 16, 32, 32, 32, 64, 64, 128)  # steps between refits of the proposal
KEPT_STEPS = 32  # of each walker, evenly spread over a window
FARTHEST_SCORE = 12.0  # priors end this many standard deviations out, which spares solves at absurd rates


@dataclass(frozen=True)
class Ensemble:
    coordinates: Coordinates
    state: emcee.State  # with its own random state
    points: np.ndarray  # of the last window: (walkers, kept steps, dimensions)
    solver_failures: int = 0  # in the last window


class _Sampler(emcee.EnsembleSampler):
    def compute_log_prob(self, coords: np.ndarray) -> tuple[np.ndarray, None]:
        """emcee would look through every walker's result for blobs, which takes as long as the solve."""
        return self.log_prob_fn(coords), None


def _log_density(coordinates: Coordinates, points: np.ndarray) -> tuple[np.ndarray, int]:
    """The log posterior in the sampler's coordinates, and how many solves failed where it could matter."""
    posterior = coordinates.posterior
    scores, jacobian = coordinates.to_scores(points)
    plausible = (np.abs(scores) < FARTHEST_SCORE).all(axis=1)
    total = np.full(len(points), -np.inf)
    if not plausible.any():
        return total, 0
    prediction = posterior.predict(scores[plausible])
    total[plausible] = posterior.log_density(scores[plausible], prediction) + jacobian[plausible]
    return total, int(prediction.failed.sum())


def advance(ensemble: Ensemble, steps: int) -> Ensemble:
    """Fit the proposal to the last window's points, freeze it, and run the next window."""
    failures = 0

    def log_density(points: np.ndarray) -> np.ndarray:
        nonlocal failures
        densities, failed = _log_density(ensemble.coordinates, points)
        failures += failed
        return densities

    walkers, _, dimensions = ensemble.points.shape
    mixture = fit_mixture(ensemble.points.reshape(-1, dimensions), min(COMPONENTS, steps // 16))
    moves = [
        (emcee.moves.MHMove(mixture.propose), MIXTURE_SHARE),
        (emcee.moves.DEMove(), 1 - MIXTURE_SHARE),
    ]
    sampler = _Sampler(walkers, dimensions, log_density, moves=moves, vectorize=True)
    kept = min(KEPT_STEPS, steps)
    state = sampler.run_mcmc(ensemble.state, kept, thin_by=steps // kept, skip_initial_state_check=True)
    return Ensemble(ensemble.coordinates, state, sampler.get_chain().transpose(1, 0, 2), failures)


def warm_up(coordinates: Coordinates, optimum: np.ndarray, walkers: int, random: np.random.Generator) -> Ensemble:
    """Spread walkers from the optimum, which can lie far from the bulk of the posterior."""
    points = _scatter(coordinates, optimum, walkers, random)
    seeded = np.random.RandomState(random.integers(2**32)).get_state()
    ensemble = Ensemble(coordinates, emcee.State(points, random_state=seeded), points[:, None])
    for steps in WARM_UP:
        ensemble = advance(ensemble, steps)
    return ensemble


def _scatter(coordinates: Coordinates, optimum: np.ndarray, walkers: int, random: np.random.Generator) -> np.ndarray:
    """Draws from the normal approximation at the optimum, drawn in until each has a fair density."""
    centre = coordinates.from_scores(optimum[None])
    slopes = np.nan_to_num(differences(residual_function(coordinates.posterior), optimum))
    stretch = differences(coordinates.from_scores, optimum)
    covariance = stretch @ np.linalg.inv(slopes.T @ slopes + 1e-3 * np.eye(len(optimum))) @ stretch.T
    offsets = random.multivariate_normal(np.zeros(len(optimum)), covariance, walkers, method="cholesky")
    lowest = _log_density(coordinates, centre)[0] - 10 - len(optimum)
    for _ in range(60):
        poor = ~(_log_density(coordinates, centre + offsets)[0] > lowest)
        if not poor.any():
            return centre + offsets
        offsets[poor] *= 0.8
    raise UserError("The sampler found no room around the least-squares fit. Check the data and the priors.")
