"""Whether data simulated from the priors, and from the fit, look like the real ones."""

from collections.abc import Callable
from typing import Any

import numpy as np

from malariafit.checks.findings import Finding, finding, naming
from malariafit.inference.fit import Fit
from malariafit.solvers.arrays import Arrays

PRIOR_DRAWS = 2048
PRIOR_RANGE = (0.005, 0.995)
SURPRISING = 0.025  # the share of replicates that are as extreme as the data


def autocorrelation(residuals: np.ndarray) -> np.ndarray:
    """The autocorrelation about zero of (draws, years), at a lag of one year. No pair spans a gap."""
    return np.nansum(residuals[:, 1:] * residuals[:, :-1], axis=1) / np.nansum(residuals**2, axis=1)


def worst_year(residuals: np.ndarray) -> np.ndarray:
    """The largest distance from the median, over the median one. An outlier inflates the fitted noise, not this."""
    distances = np.abs(residuals - np.nanmedian(residuals, axis=1, keepdims=True))
    return np.nanmax(distances, axis=1) / np.nanmedian(distances, axis=1)


STATISTICS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "scatter": lambda residuals: np.nanmean(residuals**2, axis=1),
    "worst_year": worst_year,
    "autocorrelation": autocorrelation,
}


def prior_replicates(fit: Fit) -> Arrays:
    """Simulated data, from the prior draws that the model can start from and solve."""
    random = fit.random("prior predictive")
    simulated = fit.posterior.simulate(fit.posterior.quick.predict(fit.problem.prior.draw(PRIOR_DRAWS, random)), random)
    return {measure: draws[np.isfinite(draws).all(axis=1)] for measure, draws in simulated.items()}


def _outside(fit: Fit, measure: str, draws: np.ndarray, ends: tuple[float, float]) -> list[int]:
    low, high = np.quantile(draws, ends, axis=0) if len(draws) else (np.inf, -np.inf)
    observed = fit.inputs.values_of(measure)
    return fit.inputs.years_of(measure)[(observed < low) | (observed > high)].tolist()


def prior_predictive(fit: Fit, replicates: Arrays) -> tuple[dict[str, Any], Finding]:
    outside = {measure: _outside(fit, measure, draws, PRIOR_RANGE) for measure, draws in replicates.items()}
    usable = min(len(draws) for draws in replicates.values()) / PRIOR_DRAWS
    faults = [
        naming(f"Before any fit, the priors make the {measure.replace('_', ' ')} of {{}} very unlikely.", years)
        for measure, years in outside.items()
        if years
    ]
    return {"usable_share": usable, "years_outside_99": outside}, finding(
        "prior_predictive",
        not faults,
        *(faults or ["Every observation lies in the central 99% of what the priors predict."]),
    )


def _series(fit: Fit, measure: str, simulated: np.ndarray) -> dict[str, Any]:
    series, replicates, expected = (
        fit.posterior.likelihoods[measure],
        fit.replicates[measure],
        fit.prediction.expected[measure],
    )
    statistics: dict[str, Any] = {}
    real, imagined = np.full((2, *simulated.shape), np.nan)
    with np.errstate(all="ignore"):
        real[:, series.present] = series.residuals(expected)
        imagined[:, series.present] = series.residuals(expected, simulated)
        for name, statistic in STATISTICS.items():
            observed = statistic(real)
            statistics[name] = {"value": np.median(observed), "p_value": 1 - np.mean(statistic(imagined) < observed)}
    statistics["worst_year"]["year"] = int(fit.inputs.years_of(measure)[np.nanargmax(np.mean(real**2, axis=0))])
    count = series.present.sum()
    for level, ends in ((50, (0.25, 0.75)), (95, (0.025, 0.975))):
        statistics[f"inside_{level}"] = count - len(_outside(fit, measure, replicates, ends))
    return statistics | {"observations": count}


def posterior_predictive(fit: Fit) -> tuple[dict[str, Any], list[Finding]]:
    """The posterior predictive checks. Each sets a draw's real residuals against its simulated ones."""
    simulated = fit.posterior.simulate(fit.prediction, fit.random("posterior predictive"))
    by_measure = {measure: _series(fit, measure, draws) for measure, draws in simulated.items()}
    by_words = {measure.replace("_", " "): tests for measure, tests in by_measure.items()}
    odd = {
        name: {words: tests[name] for words, tests in by_words.items() if tests[name]["p_value"] < SURPRISING}
        for name in STATISTICS
    }
    inside, count = (sum(tests[key] for tests in by_measure.values()) for key in ("inside_95", "observations"))
    runs = odd["autocorrelation"] or {
        measure.replace("_", " "): by_measure[measure]["autocorrelation"]
        for measure, series in fit.posterior.likelihoods.items()
        if (series.present[1:] & series.present[:-1]).any()
    }
    findings = [
        finding(
            "posterior_predictive",
            not (odd["scatter"] or odd["worst_year"]),
            f"{inside} of {count} observations lie in the fit's 95% predictive intervals.",
            naming("The {} scatter more widely than the model allows.", odd["scatter"]),
            naming(
                "The {} lie far further from the fit than the other years do.",
                (f"{words} of {test['year']}" for words, test in odd["worst_year"].items()),
            ),
        ),
        finding(
            "autocorrelation",
            not odd["autocorrelation"],
            naming(
                "The fit misses on the same side for years on end, so its intervals may be too narrow: "
                "the autocorrelation of the residuals is {}."
                if odd["autocorrelation"]
                else "The residuals run on one side no longer than chance allows: their autocorrelation is {}.",
                (f"{test['value']:.2f} for {words}" for words, test in runs.items()),
            ),
        ),
    ]
    return by_measure, findings if runs else findings[:1]  # with no two years in a row, there are no runs to test


def bad_years_findings(fit: Fit) -> list[Finding]:
    """Name the years that a likelihood set aside as outliers, since they then surprise no other check."""
    by_series = [series.bad_years(fit.draws_for(measure)) for measure, series in fit.problem.series.items()]
    if all(years is None for years in by_series):
        return []
    years = sorted({year for years in by_series for year in years or ()})
    sentence = naming(
        "The cases of {} lie far from the years on either side, as after a strike. Check those figures.", years
    )
    return [finding("bad_years", not years, sentence or "No year's cases stand far from the rest.", years=years)]
