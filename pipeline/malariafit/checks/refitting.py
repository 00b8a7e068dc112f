"""Short fits, for the checks that need many. They are shortest where they start from a related fit."""

import contextlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from malariafit.base.errors import UserError
from malariafit.base.parallel import generator
from malariafit.inference import least_squares
from malariafit.inference.fit import Fit
from malariafit.inference.posterior import Posterior, Prediction
from malariafit.inference.problem import Problem
from malariafit.inference.sampler.chains import GUIDES
from malariafit.inference.sampler.coordinates import Coordinates
from malariafit.inference.sampler.samples import Sample, spread_over
from malariafit.inference.sampler.sampling import Effort, sample
from malariafit.solvers.arrays import Arrays

# Less than a config may ask for, so a short fit that passes has "settled", and is never said to have converged.
# Two ensembles take less time than four with the same walkers between them. The warm-up is for an R0 near 1,
# where the optimum can lie far from most of the posterior. Elsewhere a warm start needs only half of it.
WARM = Effort(
    2, 32, effective_draws=200, most_steps=400, warm_up=80, most_r_hat=1.05, by_scipy=False, fewest_kept_steps=16
)
COLD = replace(WARM, ensembles=4, warm_up=160)
FEWEST_WALKERS = 64  # in all. A warm refit otherwise has as many as two of the config's ensembles
COLD_STARTS = 4  # of least squares
LOST = 1.2  # the R-hat at which a warm start is given up
PREDICTING_DRAWS = 2048
REPORTED = ("r_hat_max", "ess_min", "steps", "evaluations", "start", "solver_failures", "solver_error")


@dataclass(frozen=True)
class WarmStart:
    """All that a refit takes from a full fit, by parameter name. It shapes starts and proposals, never the target."""

    optimum: dict[str, float]  # scores
    offsets: Arrays  # the draws less the optimum, in the sampler's coordinates

    @classmethod
    def of(cls, fit: Fit, fitted: dict[str, Any]) -> "WarmStart":
        """The start that a fit gives. `fitted` is the content of least_squares.json."""
        names, coordinates = fit.problem.prior.names, Coordinates(fit.posterior)
        optimum = np.array([fitted["scores"][name] for name in names])
        points = coordinates.from_scores(np.vstack([optimum, spread_over(fit.sample.flat, GUIDES)]))
        return cls(fitted["scores"], dict(zip(names, (points[1:] - points[0]).T, strict=True)))


def refit(
    problem: Problem,
    purpose: object,
    start: WarmStart | None = None,
    without: Arrays | None = None,
    warm: Effort = WARM,
    cold: Effort = COLD,
    coordinates: type[Coordinates] = Coordinates,
) -> Sample:
    """New draws, by the same least squares and sampler as a full fit. `purpose` sets its random streams.

    `without` marks, by measure, the columns that the likelihood leaves out. With no start, or one that fails, the
    refit starts from the priors.
    """
    posterior, seed = _without(problem, without or {}), (problem.inputs.analysis.seed, purpose)
    settings = problem.inputs.analysis.sampling

    def run(optima: list[least_squares.Optimum], effort: Effort, carried: Arrays | None) -> Sample:
        scores = np.array([optimum.scores for optimum in least_squares.holding_mass(optima, posterior)])
        refitted = sample(coordinates(posterior), scores, problem.quantities, effort, seed, carried=carried)
        return replace(refitted, diagnostics=refitted.diagnostics | {"start": "warm" if carried else "cold"})

    if start:
        guess = np.array([start.optimum.get(name, 0.0) for name in problem.prior.names])
        best = least_squares.minimise(least_squares.residual_function(posterior), guess, 60, least_squares.ROUGH)
        with contextlib.suppress(UserError, np.linalg.LinAlgError):
            if best.squares < least_squares.UNSOLVABLE:  # even short of success, it will do as a start
                walkers = max(2 * settings.walkers, FEWEST_WALKERS) // warm.ensembles
                warm_up = warm.warm_up if posterior.near_threshold else warm.warm_up // 2
                refitted = run([best], replace(warm, walkers=walkers, warm_up=warm_up), start.offsets)
                if refitted.diagnostics["r_hat_max"] < LOST:
                    return refitted
    return run(least_squares.fit(posterior, COLD_STARTS, generator(*seed), least_squares.ROUGH), cold, None)


def predicted_by(problem: Problem, refitted: Sample) -> Prediction:
    """What a refit predicts for every column, solved as its sampler solved."""
    posterior = problem.posterior(refitted.diagnostics["stride"])
    posterior = posterior.quick if refitted.diagnostics["single_precision"] else posterior
    return posterior.predict(spread_over(refitted.flat, PREDICTING_DRAWS))


def _without(problem: Problem, left_out: Arrays) -> Posterior:
    likelihoods = {
        measure: whole.without(left_out[measure]) if measure in left_out else whole
        for measure, whole in problem.likelihoods.items()
    }
    return replace(problem.posterior(), likelihoods=likelihoods)


def diagnostics_of_refit(refitted: Sample) -> dict[str, Any]:
    return {"settled": refitted.diagnostics["converged"]} | {key: refitted.diagnostics[key] for key in REPORTED}
