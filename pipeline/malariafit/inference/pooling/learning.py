"""Priors for a new place, from what some places' fits under vague priors have in common."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from malariafit.inference.analysis import CASES
from malariafit.inference.fit import Fit
from malariafit.inference.pooling.evidence import EVIDENCE_DRAWS, Evidence, TraitDraws
from malariafit.inference.pooling.hierarchy import Hierarchy
from malariafit.inference.pooling.sharing import sample_sharing, shared_traits
from malariafit.inference.priors import Prior
from malariafit.inference.sampler.samples import spread_over
from malariafit.inference.series.clinic_counts import RESPONSE, ClinicCounts
from malariafit.inference.traits import Trait

# The priors that are learnt, by their paths in an analysis, each with the key of its unknown.
OF_UNKNOWNS = {
    "r0.first": "r0",
    "r0.drift": "r0_drift",
    "r0.step": "r0_step",
    "clinics.positivity_response": RESPONSE,
    "series.prevalence.noise": "prevalence_noise",
}
POSITIVITY_SLOPE = "clinics.positivity.slope"  # which the filter integrates out
BETWEEN = 0.5  # of a vague prior's spread, which is taken for about twice that between places
NORMAL_SCORES = special.ndtri((np.arange(2000) + 0.5) / 2000)
Numbers = dict[str, float]


def lessons_of(fit: Fit) -> tuple[Evidence, dict[str, Prior]]:
    """One place's draws of the scores of all that is learnt, and the priors that those are scores of."""
    prior, scores = fit.problem.prior, spread_over(fit.sample.flat, EVIDENCE_DRAWS)
    held = {path: key for path, key in OF_UNKNOWNS.items() if key in prior.free}
    columns = {path: scores[:, prior.columns[key].start] for path, key in held.items()}
    priors = {path: prior.free[key].first for path, key in held.items()}
    counts = fit.problem.series.get(CASES)
    if isinstance(counts, ClinicCounts) and counts.likelihood.with_tests.any():
        slope = counts.clinics.positivity.slope
        slopes = counts.likelihood.positivity_slopes(fit.posterior.predict(scores).expected[CASES], fit.random("slope"))
        if slope.spread:
            columns[POSITIVITY_SLOPE], priors[POSITIVITY_SLOPE] = (slopes - slope.at(0.0)) / slope.spread, slope
    traits, nothing = [Trait(path, path, 0.0, 1.0, BETWEEN) for path in columns], scores[:, :0]
    draws = TraitDraws(traits, np.column_stack(list(columns.values())), assumed=nothing, prevalence=nothing)
    return Evidence(draws, draws.slopes), priors


def learnt_priors(
    places: Sequence[Evidence], vague: Mapping[str, Prior], random: np.random.Generator
) -> tuple[dict[str, Numbers], bool]:
    """By path, the numbers of a prior of the same family for one more place; and whether their sampler converged.

    No place stands apart here, so that the spreads cover the unusual ones too.
    """
    sharing = sample_sharing(Hierarchy(shared_traits(places, with_reporting=False), places, chance_apart=0), random)
    priors = {
        path: _matched(vague[path], mean + spread * NORMAL_SCORES)
        for path, (mean, spread) in sharing.new_place().items()
        if vague[path].prior in ("normal", "lognormal")
    }
    return priors, sharing.converged


def _matched(vague: Prior, scores: np.ndarray) -> Numbers:
    """The numbers that give a prior of this family the moments of these scores' values. Any bounds stay as they are."""
    values = vague.at(scores)
    if vague.prior == "lognormal":
        numbers = {"median": np.exp(np.log(values).mean()), "spread": np.log(values).std()}
    else:
        numbers = {"mean": values.mean(), "spread": values.std()}
    return {name: float(f"{value:.2g}") for name, value in numbers.items()}
