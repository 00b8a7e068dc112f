"""A short fit, for the checks that need many."""

from malariafit.base.parallel import generator
from malariafit.inference import least_squares
from malariafit.inference.coordinates import Coordinates
from malariafit.inference.problem import Problem
from malariafit.inference.samples import Sample
from malariafit.inference.sampling import sample

# Less than a config may ask for, so a short fit is no basis for a claim of convergence.
SHORT = {"ensembles": 2, "walkers": 64, "effective_draws": 400, "starts": 4}
REPORTED = ("r_hat_max", "ess_min", "steps", "solver_failures", "solver_error")


def short_fit(problem: Problem, purpose: object, most_steps: int, coordinates: type = Coordinates) -> Sample:
    """The same least squares and sampler as a full fit. `purpose` sets its random streams."""
    analysis, posterior = problem.inputs.analysis, problem.posterior()
    settings = analysis.sampling.model_copy(update=SHORT | {"most_steps": most_steps})
    best = least_squares.fit(posterior, settings.starts, generator(analysis.seed, purpose))[0]
    return sample(coordinates(posterior), best.scores, problem.quantities, settings, (analysis.seed, purpose))
