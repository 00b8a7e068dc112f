"""How well the fit predicts each year without that year's data, by Pareto-smoothed importance sampling.

A year's series are left out together, since they share that year's accidents of reporting.
"""

from typing import Any

import numpy as np
from scipy import special

from malariafit.checks.findings import Finding, finding, naming
from malariafit.checks.weights import MOST_PARETO_K, smoothed
from malariafit.dynamics.solver import Arrays
from malariafit.inference.summary import Fit

FALSE_ALARMS = 0.05  # the chance that some year of a sound fit is called an outlier

ByYear = dict[int, np.ndarray]  # (series with data in that year, draws)


def by_year(fit: Fit, by_series: Arrays) -> ByYear:
    """Regroup what `Posterior.pointwise` or `Posterior.residuals` gives."""
    found: dict[int, list[np.ndarray]] = {}
    for measure, terms in by_series.items():
        years = np.array(fit.inputs.years)[fit.posterior.series[measure].present].tolist()
        for year, column in zip(years, terms.T, strict=True):
            found.setdefault(year, []).append(column)
    return {year: np.array(found[year]) for year in sorted(found)}


def leave_one_out(log_likelihood: ByYear, residuals: ByYear) -> tuple[dict[str, Any], Finding]:
    """A short series leans on its end years even when all is well, so only an outlier fails the check."""
    years: dict[int, dict[str, Any]] = {}
    fitted = 0.0
    for year, terms in log_likelihood.items():
        joint = terms.sum(axis=0)
        log_weights, pareto_k = smoothed(-joint)
        tails = special.chdtrc(len(terms), np.square(residuals[year]).sum(axis=0))
        elpd = special.logsumexp(log_weights + joint)
        years[year] = {"elpd": elpd, "pareto_k": pareto_k, "p_value": np.exp(log_weights) @ tails}
        fitted += special.logsumexp(joint, b=1 / len(joint))
    scores = np.array([result["elpd"] for result in years.values()])
    influential = [year for year, result in years.items() if result["pareto_k"] > MOST_PARETO_K]
    outliers = [year for year, result in years.items() if result["p_value"] < FALSE_ALARMS / len(years)]
    return {
        "elpd": scores.sum(),
        "standard_error": np.sqrt(len(scores) * scores.var(ddof=1)),
        "effective_parameters": fitted - scores.sum(),
        "influential_years": influential,
        "outlier_years": outliers,
        "years": years,
    }, finding(
        "leave_one_out",
        not outliers,
        naming("The data of {} are far from what the other years predict. Check those figures.", outliers)
        or "No year's data are far from what the other years predict.",
        naming(f"The fit leans heavily on {{}} (Pareto k above {MOST_PARETO_K}).", influential),
    )
