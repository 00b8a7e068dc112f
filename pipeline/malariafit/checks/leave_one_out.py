"""How well the fit predicts each year without that year's data, by Pareto-smoothed importance sampling.

A year's series are left out together, since they share that year's accidents of reporting.
"""

from typing import Any

import numpy as np
from scipy import special

from malariafit.checks.findings import Finding, finding, listed
from malariafit.checks.weights import MOST_PARETO_K, smoothed
from malariafit.inference.posterior import Prediction
from malariafit.inference.summary import Fit


def log_likelihood_by_year(fit: Fit, prediction: Prediction) -> dict[int, np.ndarray]:
    """For each draw, in each year that has data."""
    found: dict[int, Any] = {}
    for measure, terms in fit.posterior.pointwise(prediction).items():
        years = np.array(fit.inputs.years)[fit.posterior.series[measure].present].tolist()
        for year, column in zip(years, terms.T, strict=True):
            found[year] = found.get(year, 0) + column
    return dict(sorted(found.items()))


def leave_one_out(log_likelihood: dict[int, np.ndarray]) -> tuple[dict[str, Any], Finding]:
    years: dict[int, dict[str, Any]] = {}
    for year, terms in log_likelihood.items():
        log_weights, k = smoothed(-terms)
        years[year] = {"elpd": special.logsumexp(log_weights + terms), "pareto_k": k}
    elpd = np.array([x["elpd"] for x in years.values()])
    fitted = sum(special.logsumexp(terms, b=1 / len(terms)) for terms in log_likelihood.values())
    influential = [year for year, x in years.items() if x["pareto_k"] > MOST_PARETO_K]
    found = {
        "elpd": elpd.sum(),
        "standard_error": np.sqrt(len(elpd) * elpd.var(ddof=1)),
        "effective_parameters": fitted - elpd.sum(),
        "influential_years": influential,
        "years": years,
    }
    largest = f"Pareto k {max(x['pareto_k'] for x in years.values()):.2f}, against a limit of {MOST_PARETO_K}"
    return found, finding(
        "influential_years",
        not influential,
        f"The fit leans heavily on the data of {listed(influential)} ({largest}). Check those figures."
        if influential
        else f"No single year decides the fit (largest {largest}).",
    )
