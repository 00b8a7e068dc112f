"""A fit against evidence from outside it: surveys, others' estimates of all cases, and trials."""

from typing import Any

from malariafit.base.parallel import Mapper
from malariafit.base.records import Rows
from malariafit.checks.findings import Finding, finding, naming
from malariafit.checks.refitting import WarmStart
from malariafit.checks.survey_checks import apart, implied_prevalence, left_out, survey_finding, survey_rows
from malariafit.checks.trials import trial_finding, trial_rows
from malariafit.inference.diagnostics import quantiles
from malariafit.inference.fit import Fit
from malariafit.interventions.scenarios import Plan
from malariafit.tables.store import Stored

ESTIMATES = "estimated_cases"


def estimate_rows(fit: Fit, stored: Stored) -> Rows:
    """Empty where the fit has seen the estimates, since they are then no outside check."""
    if ESTIMATES in fit.inputs.analysis.observed:
        return []
    estimates = {row.year: row for row in stored.rows if row.measure == ESTIMATES}
    rows = []
    for year, draws in zip(fit.inputs.years, fit.episodes.T, strict=True):
        if given := estimates.get(year):
            low, high = (given.value if end is None else end for end in (given.low, given.high))
            row = {"year": year, "estimate": given.value, "low": given.low, "high": given.high}
            rows.append(row | {"model": quantiles(draws), "apart": apart(quantiles(draws), low, high)})
    return rows


def estimate_finding(rows: Rows) -> Finding:
    ratios = [row["model"]["median"] / max(row["estimate"], 1) for row in rows]
    far = [row for row in rows if row["apart"]]
    return finding(
        "outside_estimates",
        not far,
        f"The model's episodes come to {min(ratios):.2g} to {max(ratios):.2g} times the published estimates of all "
        "cases, which it was not fitted to.",
        naming("The intervals do not overlap in {}.", (row["year"] for row in far))
        or "The intervals overlap in every year.",
        years=[row["year"] for row in far],
    )


def outside_checks(
    fit: Fit, stored: Stored, start: WarmStart, mapper: Mapper = map, plan: Plan | None = None
) -> dict[str, Any]:
    """The content of outside.json. What the place or the model has no evidence for is empty, and has no finding."""
    prevalence, meaning = implied_prevalence(fit)
    surveys, estimates, trials = survey_rows(fit, stored.rows), estimate_rows(fit, stored), trial_rows(fit, plan)
    findings = [survey_finding(surveys, meaning), *left_out(fit, start, surveys, mapper)] if surveys else []
    findings += [estimate_finding(estimates)] if estimates else []
    findings += [trial_finding(trials)] if trials else []
    return {
        "analysis": fit.inputs.name,
        "findings": findings,
        "contradicts_surveys": 2 * sum(row["apart"] for row in surveys) > len(surveys) if surveys else None,
        "prevalence": {
            "meaning": meaning,
            "by_year": dict(zip(fit.inputs.years, map(quantiles, prevalence.T), strict=True)),
        },
        "surveys": surveys,
        "estimates": estimates,
        "trials": trials,
    }
