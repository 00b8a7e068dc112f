"""One place's fit under its cavity prior, which the other places give."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from scipy import special

from malariafit.base.records import Real, Record
from malariafit.inference.fit import Fit
from malariafit.inference.pooling.cavity import Cavity, effective_draws, flattened, resampled
from malariafit.inference.problem import Problem
from malariafit.inference.sampler.coordinates import Coordinates
from malariafit.inference.sampler.samples import Sample
from malariafit.inference.sampler.sampling import GUIDES, Chains, Effort, run_until_converged

POOLED_DRAWS = 2048
FEWEST_EFFECTIVE_DRAWS = 400  # with fewer, the ends of a 95% interval wander (Vehtari et al., 2021)
REFIT_WARM_UP = 48  # steps; with half as many, R0's upper tail is still too thin, though the ensembles agree
FEWEST_GUIDES = 200  # effective ones, for a refit's first proposal


@dataclass(frozen=True)
class ScoreColumns:
    """Where a problem keeps the scores that places may share, and those that are the same in every place."""

    shareable: list[int]
    kinds: list[str]  # of each of those
    assumed: list[int]

    @classmethod
    def of(cls, problem: Problem) -> Self:
        kinds, names = problem.prior.maps["r0"].kinds, problem.prior.names
        assumed = [names.index(name) for name in problem.assumed]
        return cls(list(kinds), list(kinds.values()), assumed)

    def split(self, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return scores[:, self.shareable], scores[:, self.assumed]


class Borrowing(Record):
    """How a place's pooled draws were made."""

    method: Literal["reweighted", "refitted"]
    effective_draws: Real  # that reweighting left, whichever the method
    borrowed: Real  # the share of the variance of the last year's log R0 that pooling removed


def pooled_fit(fit: Fit, cavity: Cavity) -> tuple[Fit, Borrowing]:
    """The place's own draws, reweighted; or new ones, where that leaves too few."""
    columns, own = ScoreColumns.of(fit.problem), fit.sample

    def log_ratio(scores: np.ndarray) -> np.ndarray:
        return cavity.log_ratio(*columns.split(scores))

    log_weights = log_ratio(own.flat)
    weights = special.softmax(log_weights)
    ensembles, _, steps, parameters = own.scores.shape
    by_walker = own.flat[:, columns.shareable].reshape(-1, steps, len(columns.shareable))
    effective = effective_draws(weights.reshape(-1, steps), by_walker)
    enough = effective >= FEWEST_EFFECTIVE_DRAWS
    if enough:
        scores = own.flat[resampled(weights, POOLED_DRAWS)]
        diagnostics = own.diagnostics | {"ess_min": min(effective, own.diagnostics["ess_min"] or 0)}
    else:
        refit = _refit(fit, log_ratio, log_weights)
        scores, diagnostics = thinned(refit.flat), refit.diagnostics
    borrowed = 1 - _variance_of_r0(fit.problem, columns, scores) / _variance_of_r0(fit.problem, columns, own.flat)
    pooled = Sample(scores.reshape(np.gcd(ensembles, POOLED_DRAWS), 1, -1, parameters), diagnostics)
    method: Literal["reweighted", "refitted"] = "reweighted" if enough else "refitted"
    return Fit(fit.problem, pooled), Borrowing(method=method, effective_draws=effective, borrowed=max(borrowed, 0))


def thinned(scores: np.ndarray) -> np.ndarray:
    """The scores, thinned to as many rows as every place of a batch has, so that theirs can be added up."""
    return scores[resampled(np.ones(len(scores)), POOLED_DRAWS)]


def _refit(fit: Fit, log_ratio: Callable[[np.ndarray], np.ndarray], log_weights: np.ndarray) -> Sample:
    """New draws under the cavity prior. They start from the reweighted ones, and so need less warm-up.

    Each ensemble starts from its own draws alone. If those are too few to stand for the posterior, the ensembles
    disagree, and the run goes on.
    """
    analysis, own = fit.inputs.analysis, fit.sample
    ensembles, walkers, _, parameters = own.scores.shape
    coordinates, random = Coordinates(replace(fit.posterior, log_tilt=log_ratio)), fit.random("pooled")
    effort = Effort(
        ensembles,
        walkers=min(walkers, max(walkers // 2, 2 * parameters + 2)),
        effective_draws=FEWEST_EFFECTIVE_DRAWS,
        most_steps=analysis.sampling.most_steps,
        warm_up=REFIT_WARM_UP,
        by_scipy=False,
    )
    points, weights = coordinates.from_scores(own.flat), flattened(log_weights, FEWEST_GUIDES)
    by_ensemble = zip(np.split(points, effort.ensembles), np.split(weights, effort.ensembles), strict=True)
    starts = [its_points[resampled(its_weights, effort.walkers)] for its_points, its_weights in by_ensemble]
    chains = Chains(coordinates, starts, points[resampled(weights, GUIDES)], random)
    return run_until_converged(chains, fit.problem.quantities, effort)


def _variance_of_r0(problem: Problem, columns: ScoreColumns, scores: np.ndarray) -> float:
    """The variance of the last year's log R0, less the part from the assumptions, which pooling leaves."""
    log_r0 = np.log(problem.walk_by_year(problem.prior.values(scores))[:, -1])
    regressors = np.column_stack([np.ones(len(scores)), scores[:, columns.assumed]])
    return float(np.var(log_r0 - regressors @ np.linalg.lstsq(regressors, log_r0)[0]))
