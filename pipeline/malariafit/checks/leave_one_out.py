"""How well the fit predicts each year without that year's data, by Pareto-smoothed importance sampling or a refit.

A year's series are left out together, since they share that year's accidents of reporting.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from malariafit.base.errors import UserError
from malariafit.checks.findings import Finding, finding, naming
from malariafit.checks.refitting import WarmStart, diagnostics_of_refit, predicted_by, refit
from malariafit.checks.weights import MOST_PARETO_K, smoothed
from malariafit.inference.fit import Fit
from malariafit.inference.problem import Problem
from malariafit.solvers.arrays import Arrays

FALSE_ALARMS = 0.05  # the chance that some year of a sound fit is called an outlier
MOST_REFITS = 4

ByYear = dict[int, np.ndarray]  # (series with data in that year, draws)
Refits = Callable[[list[int]], Iterable[dict[str, Any]]]  # from years to their `refitted` forecast scores


def by_year(fit: Fit | Problem, by_series: Arrays) -> ByYear:
    """Regroup what `Posterior.pointwise` or `Posterior.residuals` gives."""
    columns: dict[int, list[np.ndarray]] = {}
    for measure, terms in by_series.items():
        years = [row.year for row in fit.inputs.observed(measure)]
        for year, column in zip(years, terms.T, strict=True):
            columns.setdefault(year, []).append(column)
    return {year: np.array(columns[year]) for year in sorted(columns)}


def _forecast_score(log_weights: np.ndarray, terms: np.ndarray, residuals: np.ndarray) -> dict[str, Any]:
    tails = special.chdtrc(len(residuals), np.square(residuals).sum(axis=0))
    return {"elpd": special.logsumexp(log_weights + terms.sum(axis=0)), "p_value": np.exp(log_weights) @ tails}


def refitted(problem: Problem, start: WarmStart, year: int) -> dict[str, Any]:
    """One year's forecast score, from a refit without it. There is none unless the refit settles."""
    analysis, posterior = problem.inputs.analysis, problem.posterior()
    left_out = {measure: problem.inputs.years_of(measure) == year for measure in analysis.observed}
    try:
        sample = refit(problem, (analysis.place, "without", year), start, left_out)
    except UserError as error:
        return {"refit": {"settled": False, "error": str(error)}}
    diagnostics = diagnostics_of_refit(sample)
    if not diagnostics["settled"]:
        return {"refit": diagnostics}
    prediction = predicted_by(problem, sample)
    rest = replace(
        posterior, likelihoods={name: series.without(left_out[name]) for name, series in problem.likelihoods.items()}
    )
    terms = (posterior.log_likelihood(prediction) - rest.log_likelihood(prediction))[None]
    residuals = by_year(problem, posterior.residuals(prediction))[year]
    return {"refit": diagnostics} | _forecast_score(np.full(terms.shape[1], -np.log(terms.shape[1])), terms, residuals)


def leave_one_out(
    log_likelihood: ByYear, residuals: ByYear, refits: Refits = lambda _: ()
) -> tuple[dict[str, Any], Finding]:
    """A short series leans on its end years even when all is well, so only an outlier fails the check.

    The years whose weights are least to be trusted are refitted. Any others stay rough, and get no verdict.
    """
    years: dict[int, dict[str, Any]] = {}
    fitted = 0.0
    for year, terms in log_likelihood.items():
        log_weights, pareto_k = smoothed(-terms.sum(axis=0))
        years[year] = _forecast_score(log_weights, terms, residuals[year]) | {"pareto_k": pareto_k}
        fitted += special.logsumexp(terms.sum(axis=0), b=1 / terms.shape[1])
    influential = [year for year, left_out in years.items() if left_out["pareto_k"] > MOST_PARETO_K]
    worst = sorted(influential, key=lambda year: -years[year]["pareto_k"])[:MOST_REFITS] if len(years) > 1 else []
    for year, from_refit in zip(worst, refits(worst), strict=False):
        years[year] |= from_refit
    rough = [year for year in influential if not years[year].get("refit", {}).get("settled")]
    outliers = [year for year in years if year not in rough and years[year]["p_value"] < FALSE_ALARMS / len(years)]
    elpds = np.array([left_out["elpd"] for left_out in years.values()])
    return {
        "elpd": elpds.sum(),
        "standard_error": np.sqrt(len(elpds) * elpds.var(ddof=1)) if len(elpds) > 1 else None,
        "effective_parameters": fitted - elpds.sum(),
        "influential_years": influential,
        "rough_years": rough,
        "outlier_years": outliers,
        "years": years,
    }, finding(
        "leave_one_out",
        not outliers,
        naming("The data of {} are far from what the other years predict. Check those figures.", outliers),
        ""
        if outliers or len(rough) == len(years)
        else "No year that could be judged is far from what the others predict.",
        naming(
            f"The fit leans heavily on {{}} (Pareto k above {MOST_PARETO_K}), so it was refitted without each.",
            (year for year in influential if year not in rough),
        ),
        naming(
            f"There is no verdict on {{}}: Pareto k is above {MOST_PARETO_K}, and there is no settled refit.", rough
        ),
        years=outliers,
    )
