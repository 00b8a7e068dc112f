"""A fit against evidence from outside it: surveys, others' estimates of all cases, and trials. None is tuned to."""

from typing import Any

import numpy as np

from malariafit.base.parallel import Mapper
from malariafit.base.units import YEAR
from malariafit.checks.findings import Finding, finding, naming
from malariafit.checks.refitting import WarmStart
from malariafit.checks.survey_checks import apart, implied_prevalence, left_out, survey_finding, survey_rows
from malariafit.dynamics.bdf_dynamics import BdfDynamics
from malariafit.inference.diagnostics import quantiles
from malariafit.inference.samples import spread_over
from malariafit.inference.summary import Fit, Rows
from malariafit.models.declaration import Trial
from malariafit.tables.store import Stored

ESTIMATES = "estimated_cases"
TRIAL_DRAWS, TRIAL_STEPS = 400, 120  # the steps are in a year


def estimate_rows(fit: Fit, stored: Stored) -> Rows:
    """Empty where the fit has seen the estimates, since they are then no outside check."""
    if ESTIMATES in fit.inputs.analysis.observed:
        return []
    estimates = {row.year: row for row in stored.rows if row.measure == ESTIMATES}
    assert fit.inputs.model.fitting
    rows = []
    for year, draws in zip(fit.inputs.years, fit.run.flows[fit.inputs.model.fitting.onset].T, strict=True):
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


def rate_ratio(fit: Fit, trial: Trial) -> np.ndarray:
    """By draw: cases under the trial's changes over those without, from the last year's equilibrium with no inputs."""
    problem, place, fitting = fit.problem, fit.problem.place, fit.inputs.model.fitting
    assert fitting and isinstance(place.dynamics, BdfDynamics)
    drawn = problem.prior.values(spread_over(fit.sample.flat, TRIAL_DRAWS))
    values = {**place.at_unit_scale(drawn), place.scale: problem.scale_by_year(drawn)[:, -1]}
    before, state = place.dynamics.engine.settle(place.dynamics.engine.initial(values), values)
    steps = np.array([max(round(trial.years * TRIAL_STEPS), TRIAL_STEPS)])
    during = place.dynamics.engine.solve(state, values | trial.set, trial.years * YEAR / steps[0], steps, {})
    return during.means[fitting.onset][:, 0] / before[fitting.onset]


def trial_finding(rows: Rows) -> Finding:
    return finding(
        "trials",
        not any(row["apart"] for row in rows),
        *(
            f"{row['title']}: the model gives a rate ratio of {row['model']['median']:.2f} "
            f"({row['model']['q025']:.2f} to {row['model']['q975']:.2f}) for episodes, "
            f"{'far from' if row['apart'] else 'in keeping with'} the trials' {row['rate_ratio']:.2f} "
            f"({row['low']:.2f} to {row['high']:.2f})."
            for row in rows
        ),
    )


def outside_checks(fit: Fit, stored: Stored, start: WarmStart, mapper: Mapper = map) -> dict[str, Any]:
    """The content of outside.json. What the place or the model has no evidence for is empty, and has no finding."""
    assert fit.inputs.model.fitting
    prevalence, meaning = implied_prevalence(fit)
    surveys, estimates, trials = survey_rows(fit, stored.rows), estimate_rows(fit, stored), []
    for name, trial in fit.inputs.model.fitting.trials.items():
        model = quantiles(rate_ratio(fit, trial))
        trials.append(
            {"name": name, **trial.model_dump(), "model": model, "apart": apart(model, trial.low, trial.high)}
        )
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
