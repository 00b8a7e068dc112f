"""Which traits a batch's places share, and draws of what they then have in common."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from malariafit.base.parallel import Mapper
from malariafit.inference.pooling.evidence import Evidence
from malariafit.inference.pooling.hierarchy import Hierarchy
from malariafit.inference.pooling.joint_surveys import SurveyTerms
from malariafit.inference.pooling.weighted_draws import flattened, resampled
from malariafit.inference.sampler.chains import GUIDES, Chains
from malariafit.inference.sampler.diagnostics import convergence, diagnose, quantiles
from malariafit.inference.sampler.samples import spread_over
from malariafit.inference.traits import Trait

LEAST_HELD = 0.25  # of the places that have a trait of some kind must have this very one
ENSEMBLES, WALKERS = 4, 32
CLOSING_IN, POINTS, FEWEST_POINTS = 16, 512, 96  # rounds at most, the points of each, and how many must count
WARM_UP, FEWEST_STEPS, MOST_STEPS = 24, 48, 1024
EFFECTIVE_DRAWS = 400
KEPT = 256  # states, each of which is one component of a cavity


def shared_traits(places: Sequence[Evidence], with_reporting: bool) -> list[Trait]:
    """The traits that the places have in common, each with the mean of their priors."""
    held: dict[str, list[Trait]] = {}
    for place in places:
        for trait in place.draws.traits:
            if with_reporting or not trait.of_reporting:
                held.setdefault(trait.name, []).append(trait)
    of_kind = Counter(kind for place in places for kind in {trait.kind for trait in place.draws.traits})
    return [_averaged(own) for own in held.values() if len(own) >= LEAST_HELD * of_kind[own[0].kind]]


def _averaged(traits: Sequence[Trait]) -> Trait:
    numbers = np.mean([(trait.centre, trait.spread, trait.between, trait.apart) for trait in traits], axis=0)
    return Trait(traits[0].name, traits[0].kind, *numbers.tolist())


@dataclass(frozen=True)
class Sharing:
    """Posterior draws of what the places share."""

    hierarchy: Hierarchy
    points: np.ndarray  # (draws, dimensions)
    diagnostics: dict[str, Any]

    @property
    def converged(self) -> bool:
        return self.diagnostics["converged"]

    @property
    def kept(self) -> np.ndarray:
        """The points behind the cavities."""
        return spread_over(self.points, KEPT)

    def new_place(self) -> dict[str, tuple[float, float]]:
        """By trait, the mean and the spread of what one more place would have."""
        commons, spreads = self.hierarchy.states(self.points)
        means, totals = commons.mean(axis=0), np.sqrt(commons.var(axis=0) + np.square(spreads).mean(axis=0))
        return {
            trait.name: (float(trait.centre + trait.spread * mean), float(trait.spread * total))
            for trait, mean, total in zip(self.hierarchy.shared, means, totals, strict=True)
        }

    def summary(self) -> dict[str, Any]:
        """The content of pooling.json. A kind with several traits has its spread in units of their priors' own."""
        shared, (commons, spreads) = self.hierarchy.shared, self.hierarchy.states(self.points)
        of_kind = Counter(trait.kind for trait in shared)
        content: dict[str, Any] = {"shares": {}, "common": {}, "between": {}}
        for trait, common, spread in zip(shared, commons.T, spreads.T, strict=True):
            content["shares"][trait.kind] = quantiles(np.maximum(1 - spread**2, 0))
            content["common"][trait.name] = quantiles(trait.centre + trait.spread * common)
            content["between"][trait.kind] = quantiles(spread * (trait.spread if of_kind[trait.kind] == 1 else 1))
        if (surveys := self.hierarchy.surveys).rapid_spreads.any():
            content["rapid_offset"] = quantiles(surveys.rapid_centre + surveys.rapid_spreads.max() * self.points[:, -1])
        return content | {"diagnostics": self.diagnostics}


def _guides(hierarchy: Hierarchy, random: np.random.Generator) -> np.ndarray:
    """Points about as the posterior lies. Each round draws from a normal fitted to the last one's points."""
    points = hierarchy.prior_draws(POINTS, random)
    normal = stats.multivariate_normal(points.mean(axis=0), np.cov(points.T))
    for _ in range(CLOSING_IN):
        points = normal.rvs(POINTS, random).reshape(POINTS, -1)
        log_weights = hierarchy.log_density(points)[0] - normal.logpdf(points)
        weights = flattened(log_weights, FEWEST_POINTS)
        normal = stats.multivariate_normal(weights @ points, np.cov(points.T, aweights=weights))
        if np.array_equal(weights, flattened(log_weights, 1)):
            break
    return np.vstack([points[resampled(weights, GUIDES // 4)], normal.rvs(3 * GUIDES // 4, random)])


def hierarchy_of(places: Sequence[Evidence], shared: Sequence[Trait], surveys: SurveyTerms | None) -> Hierarchy:
    """The hierarchy of a batch, in which the places that have only counts count for one between them.

    Weather, testing and the model's faults touch them all at once, so what they say of what they share is one piece of
    evidence. At full weight, thirty districts' slight liking for a high R0 outweighs a national survey. It also puts
    their differences down to reporting, which counts cannot tell from transmission.
    """
    doubtful = sum(place.rests_on_reporting for place in places)
    powers = [1 / doubtful if place.rests_on_reporting else 1 for place in places]
    return Hierarchy(shared, places, surveys, powers, in_one_country=any(trait.of_reporting for trait in shared))


def sample_sharing(hierarchy: Hierarchy, random: np.random.Generator, mapper: Mapper = map) -> Sharing:
    """Run ensembles, as for a fit, until they agree or their steps run out."""
    guides = random.permutation(_guides(hierarchy, random))
    chains = Chains(hierarchy, np.split(guides[: ENSEMBLES * WALKERS], ENSEMBLES), guides, random)
    due = WARM_UP + FEWEST_STEPS
    while True:
        while chains.steps < due:
            chains.extend(due, mapper)
        points = chains.since(max(WARM_UP, chains.steps // 3))
        judged = {str(column): diagnose(points[..., column]) for column in range(hierarchy.dimensions)}
        diagnostics = convergence(judged, EFFECTIVE_DRAWS)
        if diagnostics["converged"] or due >= MOST_STEPS:
            return Sharing(hierarchy, points.reshape(-1, hierarchy.dimensions), diagnostics)
        due += due // 3
