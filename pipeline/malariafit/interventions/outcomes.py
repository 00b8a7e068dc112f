"""What a projection found, as the rows of scenarios.csv and the content of projection.json."""

from typing import Any

import numpy as np

from malariafit.inference.diagnostics import QUANTILES, quantiles
from malariafit.inference.summary import Fit, Rows
from malariafit.interventions.effort import Effort
from malariafit.interventions.future import Future
from malariafit.interventions.hindsight import Hindsight
from malariafit.interventions.projection import Projection
from malariafit.interventions.scenarios import BASELINE, Plan
from malariafit.interventions.totals import unsupported_totals

COLUMNS = ["scenario", "quantity", "year", *QUANTILES, "probability", "note"]
NEVER, OUT_OF_REACH = "not within the horizon", "out of reach"
NEAR_ONE = 2.0  # below this R0, halving the biting rate ends transmission. Only a survey can vouch for so low a level
FIELD_ESTIMATES = " Field estimates that allow for uneven biting and long infections are far higher."
NOT_CONVERGED = "The fit has not converged, so these intervals are not to be trusted."


def open_quantiles(draws: np.ndarray, beyond: str) -> dict[str, Any]:
    """Quantiles of draws that may be infinite. `beyond` stands for those that are."""
    found = np.quantile(draws, list(QUANTILES.values()), method="inverted_cdf")
    return {key: value if np.isfinite(value) else beyond for key, value in zip(QUANTILES, found, strict=True)}


def headline(projection: Projection, name: str) -> dict[str, Any]:
    """Counts are totals over the horizon. Prevalence is that of its last year."""
    outcome, unchanged = projection.outcomes[name], projection.outcomes[BASELINE].counts
    totals = outcome.counts | {f"{measure}_averted": counts for measure, counts in outcome.averted.items()}
    return {
        "r0": quantiles(outcome.r0_under_control) | {"probability": (outcome.r0_under_control < 1).mean()},
        **{quantity: quantiles(draws.sum(axis=1)) for quantity, draws in totals.items()},
        **{
            f"share_of_{measure}_averted": quantiles(draws.sum(axis=1) / unchanged[measure].sum(axis=1))
            for measure, draws in outcome.averted.items()
            if measure == "cases" or unchanged[measure].sum(axis=1).all()
        },
        **({} if outcome.prevalence is None else {"prevalence": quantiles(outcome.prevalence[:, -1])}),
        "elimination_year": open_quantiles(projection.first_year_below(name), NEVER)
        | {"probability": outcome.below.any(axis=1).mean(), "note": outcome.importation},
    }


def averted_so_far(past: Hindsight) -> dict[str, Any]:
    """The share is of the cases that there would have been."""
    return {
        "control": past.control,
        "first_year": past.years[0],
        "last_year": past.years[-1],
        "cases": quantiles(past.averted.sum(axis=1)),
        "share": quantiles(past.averted.sum(axis=1) / past.without.sum(axis=1)),
        "by_year": {
            str(year): {"cases": quantiles(averted), "share": quantiles(averted / without)}
            | {"fitted": quantiles(without - averted), "without": quantiles(without)}
            for year, averted, without in zip(past.years, past.averted.T, past.without.T, strict=True)
        },
    }


def hindsight_rows(so_far: dict[str, Any] | None) -> Rows:
    if so_far is None:
        return []
    return [
        {"scenario": BASELINE, "quantity": quantity, **when, **found[key], "note": f"by {so_far['control']}"}
        for key, quantity in (("cases", "cases_averted_so_far"), ("share", "share_of_cases_averted_so_far"))
        for when, found in [({}, so_far), *(({"year": year}, found) for year, found in so_far["by_year"].items())]
    ]


def scenario_rows(projection: Projection) -> Rows:
    """Rows with no year hold the headline. `probability` is that of R0 < 1, or of cases below the threshold."""
    rows: Rows = []
    for name, outcome in projection.outcomes.items():
        rows += [{"scenario": name, "quantity": key} | found for key, found in headline(projection, name).items()]
        yearly = (
            {"r0": outcome.r0} | outcome.counts | {f"{key}_averted": counts for key, counts in outcome.averted.items()}
        )
        yearly |= {} if outcome.prevalence is None else {"prevalence": outcome.prevalence}
        chances = {"r0": (outcome.r0 < 1).mean(axis=0), "cases": outcome.below.mean(axis=0)}
        for quantity, draws in yearly.items():
            columns = {"year": projection.years} | quantiles(draws)
            columns |= {"probability": chances[quantity]} if quantity in chances else {}
            for cells in zip(*columns.values(), strict=True):
                rows.append({"scenario": name, "quantity": quantity} | dict(zip(columns, cells, strict=True)))
    return rows + [
        {"scenario": name, "note": f"not applicable: {cause}"} for name, cause in projection.not_applicable.items()
    ]


def effort_summary(future: Future, plan: Plan, effort: Effort) -> dict[str, Any]:
    model, levers = future.place.model, {}
    for name, lever in plan.effort.items():
        entry = lever.model_dump() | {"title": lever.title or name, "applicable": name in effort.needed}
        if name in effort.needed:
            entry["unit"] = "share" if lever.change == "cut" else model.parameters[lever.parameter].unit
            entry["fitted"] = quantiles(future.fitted[lever.parameter])
            entry["needed"] = open_quantiles(effort.needed[name], OUT_OF_REACH)
            entry["probability_within_reach"] = np.isfinite(effort.needed[name]).mean()
        else:
            entry["reason"] = f"{model.name} has no {lever.parameter}"
        levers[name] = entry
    return levers


def warnings_about(fit: Fit, future: Future, projection: Projection, sobol: dict[str, Any]) -> list[str]:
    unchanged, found = projection.outcomes[BASELINE], []
    if not fit.sample.diagnostics["converged"]:
        found.append(NOT_CONVERGED)
    for subject, error, tolerance in (
        ("scenarios", projection.solver_error, future.tolerances[False]),
        ("Sobol samples", sobol["solver_error"], future.tolerances[True]),
    ):
        if error > tolerance:
            found.append(f"The {subject} differ from SciPy's solution by {error:.1e}, over the limit of {tolerance:g}.")
    if not fit.inputs.fieldwork and (r0 := np.median(unchanged.r0_under_control)) < NEAR_ONE:
        found.append(
            f"The fitted R0 is {'near' if r0 >= 1 else 'below'} 1 (median {r0:.2f} at the end of the data), "
            f"which makes elimination, {unchanged.importation}, look easier than it is."
            + (FIELD_ESTIMATES if unchanged.prevalence is None else "")
        )
    if (chance := unchanged.below[:, -1].mean()) >= 0.025:
        found.append(
            f"With no change at all, {chance:.0%} of draws end below the elimination threshold, "
            f"{unchanged.importation}."
        )
    for name, outcome in projection.outcomes.items():
        if returning := (outcome.below.any(axis=1) & ~outcome.below[:, -1]).mean():
            title = projection.plan.title_of(name)
            found.append(
                f"{title}: cases fall below the threshold and then return in {returning:.1%} of draws, "
                f"{outcome.importation}."
            )
    found += [f"{reason} Quote the share averted." for reason in unsupported_totals(fit.inputs).values()]
    found += [
        f"The data give no {name}, so the scenarios start from {future.fitted[name][0]:g}."
        for name in fit.inputs.model.inputs
        if not fit.inputs.courses.get(name)
    ]
    if not future.recruits:
        found.append("The model has no fixed mosquito births, so killing mosquitoes does not lower their number in it.")
    return found


def summarise(
    fit: Fit, future: Future, projection: Projection, effort: Effort, sobol: dict[str, Any], past: Hindsight | None
) -> dict[str, Any]:
    plan, scenarios = projection.plan, {}
    levers = dict.fromkeys(name for _, name in plan.named_parameters() if name in future.fitted)
    for name in (BASELINE, *plan.scenarios):
        applicable = name in projection.outcomes
        scenarios[name] = {
            "title": plan.title_of(name),
            "source": plan.scenarios[name].source if name != BASELINE else "",
            "applicable": applicable,
        } | (headline(projection, name) if applicable else {"reason": projection.not_applicable[name]})
    return {
        "analysis": fit.inputs.name,
        "model": fit.inputs.model.name,
        "first_year": projection.years[0],
        "last_year": projection.years[-1],
        "draws": len(future),
        "elimination_cases_per_1000": plan.elimination_cases_per_1000,
        "importation": projection.outcomes[BASELINE].importation,
        "today": {name: quantiles(future.fitted[name]) for name in levers},
        "solver_error": projection.solver_error,
        "warnings": warnings_about(fit, future, projection, sobol),
        "unsupported_totals": unsupported_totals(fit.inputs),
        "scenarios": scenarios,
        "main_scenarios": plan.main_among(projection.outcomes),
        "averted_so_far": averted_so_far(past) if past else None,
        "effort": effort_summary(future, plan, effort),
        "map": {"axes": effort.axes, "probability": effort.chance} if effort.axes else None,
        "sobol": sobol,
    }
