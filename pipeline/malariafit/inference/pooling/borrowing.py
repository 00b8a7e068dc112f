"""One place's fit under its cavity, which the other places give."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from malariafit.base.records import Real, Record
from malariafit.inference.fit import Fit
from malariafit.inference.pooling.cavity import Cavity, Tilt
from malariafit.inference.pooling.evidence import PlaceTraits, TraitDraws
from malariafit.inference.pooling.weighted_draws import effective_draws, flattened, resampled
from malariafit.inference.posterior import Prediction
from malariafit.inference.sampler.chains import GUIDES, Chains
from malariafit.inference.sampler.coordinates import Coordinates
from malariafit.inference.sampler.samples import Sample, distinct_draws
from malariafit.inference.sampler.sampling import Effort, run_until_converged

POOLED_DRAWS = 2048
FEWEST_EFFECTIVE_DRAWS = 400  # with fewer, the ends of a 95% interval wander (Vehtari et al., 2021)
REFIT_WARM_UP = 48  # steps; with half as many, R0's upper tail is still too thin, though the ensembles agree
FEWEST_GUIDES = 200  # effective ones, for a refit's first proposal


class Borrowing(Record):
    """How a place's pooled draws were made."""

    method: Literal["reweighted", "refitted"]
    effective_draws: Real  # that reweighting left, whichever the method
    borrowed: Real  # the share of the variance of the last year's log R0 that pooling removed
    chance_apart: Real | None = None  # that its reporting is unlike the others', where that is tied to theirs


@dataclass(frozen=True)
class Pooled:
    fit: Fit
    borrowing: Borrowing
    commons: np.ndarray  # for each draw, the common values that go with it


def own_traits(fit: Fit, scores: np.ndarray) -> TraitDraws:
    distinct, rows = distinct_draws(scores)
    return PlaceTraits(fit.problem).draws(distinct, fit.posterior.quick.predict(distinct)).rows(rows)


def pooled_fit(fit: Fit, cavity: Cavity) -> Pooled:
    """The place's own draws, reweighted; or new ones, where that leaves too few."""
    own = fit.sample
    draws = own_traits(fit, own.flat)
    tilt = Tilt(cavity, draws)
    weights = special.softmax(tilt.of_own)
    ensembles, _, steps, parameters = own.scores.shape
    effective = effective_draws(weights.reshape(-1, steps), draws.values.reshape(-1, steps, len(draws.traits)))
    enough = effective >= FEWEST_EFFECTIVE_DRAWS
    if enough:
        rows = resampled(weights, POOLED_DRAWS)
        scores, draws = own.flat[rows], draws.rows(rows)
        diagnostics = own.diagnostics | {"ess_min": min(effective, own.diagnostics["ess_min"] or 0)}
    else:
        refit = _refit(fit, tilt)
        scores, diagnostics = thinned(refit.flat), refit.diagnostics
        draws = own_traits(fit, scores)
    borrowing = Borrowing(
        method="reweighted" if enough else "refitted",
        effective_draws=effective,
        borrowed=max(1 - _variance_of_r0(fit, scores) / _variance_of_r0(fit, own.flat), 0),
        chance_apart=tilt.chance_apart(draws),
    )
    cumulative = tilt.by_state(draws).cumsum(axis=1)
    states = (cumulative < cumulative[:, -1:] * fit.random("states").random((len(scores), 1))).sum(axis=1)
    pooled = Sample(scores.reshape(np.gcd(ensembles, POOLED_DRAWS), 1, -1, parameters), diagnostics)
    return Pooled(Fit(fit.problem, pooled), borrowing, cavity.commons[states])


def thinned(scores: np.ndarray) -> np.ndarray:
    """The scores, thinned to as many rows as every place of a batch has, so that theirs can be added up."""
    return scores[resampled(np.ones(len(scores)), POOLED_DRAWS)]


def _refit(fit: Fit, tilt: Tilt) -> Sample:
    """New draws under the cavity. They start from the reweighted ones, and so need less warm-up.

    Each ensemble starts from its own draws alone. If those are too few to stand for the posterior, the ensembles
    disagree, and the run goes on.
    """
    analysis, own, traits = fit.inputs.analysis, fit.sample, PlaceTraits(fit.problem)

    def log_tilt(scores: np.ndarray, prediction: Prediction) -> np.ndarray:
        return tilt.log_ratio(traits.draws(scores, prediction))

    ensembles, walkers, _, parameters = own.scores.shape
    coordinates, random = Coordinates(replace(fit.posterior, log_tilt=log_tilt)), fit.random("pooled")
    effort = Effort(
        ensembles,
        walkers=min(walkers, max(walkers // 2, 2 * parameters + 2)),
        effective_draws=FEWEST_EFFECTIVE_DRAWS,
        most_steps=analysis.sampling.most_steps_for(fit.inputs.model),
        warm_up=REFIT_WARM_UP,
        by_scipy=False,
    )
    points, weights = coordinates.from_scores(own.flat), flattened(tilt.of_own, FEWEST_GUIDES)
    by_ensemble = zip(np.split(points, effort.ensembles), np.split(weights, effort.ensembles), strict=True)
    starts = [its_points[resampled(its_weights, effort.walkers)] for its_points, its_weights in by_ensemble]
    chains = Chains(coordinates, starts, points[resampled(weights, GUIDES)], random)
    return run_until_converged(chains, fit.problem.quantities, effort)


def _variance_of_r0(fit: Fit, scores: np.ndarray) -> float:
    """The variance of the last year's log R0, less the part from the assumptions, which pooling leaves."""
    log_r0 = np.log(fit.problem.walk_by_year(fit.problem.prior.values(scores))[:, -1])
    regressors = np.column_stack([np.ones(len(scores)), fit.assumed_scores(scores)])
    return float(np.var(log_r0 - regressors @ np.linalg.lstsq(regressors, log_r0)[0]))
