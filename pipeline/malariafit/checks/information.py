"""What the data decided and what the priors did: contraction, conflict, and R0 against reporting."""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy import stats

from malariafit.base.words import listed
from malariafit.checks.findings import INFORMED, PARTLY, PRIOR, Finding, finding, naming
from malariafit.checks.scales import scales
from malariafit.inference.analysis import CASES
from malariafit.inference.fit import Fit
from malariafit.inference.sampler.diagnostics import quantiles
from malariafit.inference.sampler.samples import spread_over

MUCH, LITTLE = 0.75, 0.2  # contractions that narrow the standard deviation by a half and by about a tenth
MOVED, CONFLICT = 1.0, 2.58  # prior standard deviations; the second bounds the prior's central 99%
LEANS = 0.3  # the least correlation with R0 that is worth a sentence
REPORTING_BINS = (0.005, 0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975, 0.995)  # edges, as posterior quantiles


def verdict(contraction: float, shift: float) -> str:
    """How far the data informed a parameter. Those that move it have done so, even where they do not narrow it."""
    if contraction >= MUCH:
        return INFORMED
    return PARTLY if contraction >= LITTLE or abs(shift) >= MOVED else PRIOR


def contractions(fit: Fit) -> dict[str, dict[str, Any]]:
    """1 - posterior variance / prior variance, and the shift of the mean in prior standard deviations."""
    by_name = {}
    for name, scale in scales(fit.problem).items():
        own = scale.own_score(fit.sample.flat)
        contraction, shift = 1 - own.var(), own.mean()
        by_name[name] = {"contraction": contraction, "shift": shift, "verdict": verdict(contraction, shift)}
    return by_name


def information_finding(fit: Fit, contracted: dict[str, dict[str, Any]]) -> Finding:
    weakest = min(
        (contracted[f"{fit.problem.walk}_{year}"] for year in fit.inputs.years), key=lambda r0: r0["contraction"]
    )
    free = fit.problem.prior.names
    return finding(
        "information",
        weakest["verdict"] != PRIOR,
        f"Given the other priors, R0 is {weakest['verdict']} "
        f"(its least contraction in any year is {weakest['contraction']:.2f}).",
        naming("The prior, not the data, set {}.", (name for name in free if contracted[name]["verdict"] == PRIOR)),
    )


def conflict_finding(fit: Fit, contracted: dict[str, dict[str, Any]]) -> Finding:
    """Whether the data contradict a prior.

    A walk can be at odds with the data in one step, though no knot is far from its marginal prior.
    """
    steps = dict(zip(fit.problem.prior.names, fit.sample.flat.mean(axis=0), strict=True))
    shifts = {name: contracted[name]["shift"] for name in steps}
    shifts |= {
        f"the step to {name}": steps[name] for unknown in fit.problem.prior.free.values() for name in unknown.names[1:]
    }
    far = listed(f"{name} ({shift:+.1f} SD)" for name, shift in shifts.items() if abs(shift) > CONFLICT)
    if far:
        return finding("prior_conflict", False, f"The data pull {far} outside the central 99% of the prior.")
    return finding("prior_conflict", True, "Every parameter's posterior mean lies in the central 99% of its prior.")


def r0_by_assumption(fit: Fit, contracted: dict[str, dict[str, Any]]) -> dict[str, Any] | None:
    """Of the model's parameters that the data leave loose, the one that the last year's R0 follows most closely."""
    year, r0 = fit.inputs.years[-1], fit.r0[:, -1]
    correlations = {
        name: stats.spearmanr(fit.values[name], r0).statistic
        for name in fit.problem.prior.names
        if name in fit.inputs.model.parameters and contracted[name]["verdict"] != INFORMED
    }
    strong = [name for name, correlation in correlations.items() if abs(correlation) >= LEANS]
    if not strong:
        return None
    name = max(strong, key=lambda name: abs(correlations[name]))
    tenths = np.array_split(np.argsort(fit.values[name]), 10)
    ends = [{"value": np.median(fit.values[name][end]), **quantiles(r0[end])} for end in (tenths[0], tenths[-1])]
    low, high = (f"{end['median']:.2f} if that is {end['value']:.2g}" for end in ends)
    about = fit.problem.descriptions[name]
    sentence = (
        f"R0 also leans on “{about.meaning}”, which is {contracted[name]['verdict']}: "
        f"R0 in {year} is {low} {about.unit}, and {high}."
    )
    return {"parameter": name, "correlation": correlations[name], "tenths": ends, "sentence": sentence}


def r0_by_reporting(fit: Fit) -> dict[str, Any]:
    """The last year's R0 among the draws with a like reporting fraction. It says nothing beyond the draws.

    Where reporting follows each year's count, the year is the last that has one.
    """
    year = fit.inputs.observed(CASES)[-1].year if fit.problem.reporting.follows_counts else fit.inputs.years[-1]
    column = fit.inputs.years.index(year)
    r0, reporting = spread_over(fit.r0[:, column], len(fit.reporting)), fit.reporting[:, column]
    bins = []
    for low, high in dict.fromkeys(pairwise(np.quantile(reporting, REPORTING_BINS))):
        if (inside := (low <= reporting) & (reporting <= high)).any():
            middle = np.median(reporting[inside])
            bins.append({"from": low, "to": high, "reporting": middle, "draws": inside.sum(), **quantiles(r0[inside])})
    sentence = fit.problem.reporting.r0_sentence.format(year=year, low=bins[0], high=bins[-1])
    return {"year": year, "bins": bins, "sentence": sentence}
