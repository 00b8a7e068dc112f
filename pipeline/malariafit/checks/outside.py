"""A fit against evidence from outside it: surveys, others' estimates of all cases, and trials."""

from collections.abc import Callable
from functools import partial
from typing import Any

from malariafit.base.parallel import Mapper, for_closures, results_of
from malariafit.base.records import Rows
from malariafit.checks.findings import Finding, apart, finding, naming
from malariafit.checks.refitting import WarmStart
from malariafit.checks.survey_checks import implied_prevalence, left_out, survey_finding, survey_rows
from malariafit.checks.trials import trial_finding, trial_rows
from malariafit.inference.fit import Fit
from malariafit.inference.sampler.diagnostics import quantiles
from malariafit.interventions.scenarios import Plan
from malariafit.tables.store import Stored

ESTIMATES = "estimated_cases"


def estimate_rows(fit: Fit, stored: Stored) -> Rows:
    """The fit against others' estimates. It is empty where the fit has seen them, since they are then no check."""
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


def _against_the_place(fit: Fit, stored: Stored, start: WarmStart, mapper: Mapper) -> dict[str, Any]:
    """The fit against its place's surveys, and others' estimates of its cases."""
    prevalence, meaning = implied_prevalence(fit)
    surveys, estimates = survey_rows(fit, stored.rows), estimate_rows(fit, stored)
    findings = [survey_finding(surveys, meaning), *left_out(fit, start, surveys, mapper)] if surveys else []
    return {
        "findings": findings + ([estimate_finding(estimates)] if estimates else []),
        "contradicts_surveys": 2 * sum(row["apart"] for row in surveys) > len(surveys) if surveys else None,
        "prevalence": {
            "meaning": meaning,
            "by_year": dict(zip(fit.inputs.years, map(quantiles, prevalence.T), strict=True)),
        },
        "surveys": surveys,
        "estimates": estimates,
    }


def outside_checks(
    fit: Fit, stored: Stored, start: WarmStart, mapper: Mapper = map, plan: Plan | None = None
) -> dict[str, Any]:
    """The content of outside.json. What the place or the model has no evidence for is empty, and has no finding."""
    tasks: dict[str, Callable[[], Any]] = {
        "place": partial(_against_the_place, fit, stored, start, mapper),
        "trials": partial(trial_rows, fit, plan, for_closures(mapper)),
    }
    content, trials = results_of(tasks, for_closures(mapper)).values()
    findings = content["findings"] + ([trial_finding(trials)] if trials else [])
    return {"analysis": fit.inputs.name} | content | {"findings": findings, "trials": trials}
