"""Sensitivity to raising the priors, or the likelihood, to a power (Kallioinen et al. 2023).

The priors are scaled on their own scales, so a power of 0.8 widens every one by 1 / √0.8.
"""

from typing import Any

import numpy as np
from arviz_stats.base import array_stats
from scipy import special

from malariafit.checks.findings import Finding, finding
from malariafit.checks.scales import scales
from malariafit.checks.weights import MOST_PARETO_K, smoothed
from malariafit.inference.fit import Fit
from malariafit.inference.sampler.diagnostics import INTERVAL, QUANTILES

SENSITIVE = 0.05  # a parameter that its prior alone sets comes to about 0.09
MATERIAL = 0.05  # the relative change in R0's median, or in an end of its interval, that fails the check
NEAR_POWERS = (0.99, 1.01)  # for the derivative
INSENSITIVE = "not sensitive to the priors"
POWERS = {"weaker": 0.8, "stronger": 1.25}


def sensitivity(draws: np.ndarray, log_density: np.ndarray) -> float:
    """How fast the distribution moves, in cumulative Jensen-Shannon distance, as the power doubles."""
    lower, upper = (special.softmax((power - 1) * log_density)[None] for power in NEAR_POWERS)
    with np.errstate(all="ignore"):
        return float(array_stats.power_scale_sense(draws[None], lower, upper, *NEAR_POWERS))


def diagnosis(prior: float, likelihood: float) -> str:
    if prior < SENSITIVE:
        return INSENSITIVE
    return "sensitive to the priors only" if likelihood < SENSITIVE else "sensitive to both the priors and the data"


def power_scaling(fit: Fit, log_likelihood: np.ndarray) -> tuple[dict[str, Any], Finding]:
    """How sensitive each quantity is to the priors and the data. `log_likelihood` is that of `fit.solved_scores`."""
    scores, year = fit.solved_scores, fit.inputs.years[-1]
    log_prior, parameters = fit.problem.prior.log_density(scores), {}
    for name, scale in scales(fit.problem).items():
        prior, likelihood = (sensitivity(scale.own_score(scores), part) for part in (log_prior, log_likelihood))
        parameters[name] = {"prior": prior, "likelihood": likelihood, "diagnosis": diagnosis(prior, likelihood)}
    r0, words, log_prior = {}, [], fit.problem.prior.log_density(fit.sample.flat)
    for label, power in POWERS.items():
        log_weights, pareto_k = smoothed((power - 1) * log_prior)
        points = np.quantile(fit.r0[:, -1], [*QUANTILES.values()], weights=np.exp(log_weights), method="inverted_cdf")
        r0[label] = {"power": power, "pareto_k": pareto_k, **dict(zip(QUANTILES, points, strict=True))}
        doubt = "" if pareto_k <= MOST_PARETO_K else "; unreliable"
        words.append(f"{points[2]:.2f} ({points[0]:.2f} to {points[-1]:.2f}{doubt}) with {label} priors")
    change = max(abs(r0["weaker"][key] / r0["stronger"][key] - 1) for key in INTERVAL)
    return {"parameters": parameters, "year": year, "r0": r0, "largest_change": change}, finding(
        "prior_sensitivity",
        change <= MATERIAL,
        f"R0 in {year} is {' and '.join(words)}.",
        f"The estimate, or an end of its range, moves by up to {change:.1%}, against a limit of {MATERIAL:.0%}.",
        "This changes only the priors' widths, by about 12%, and not where they are centred.",
    )
