"""A projection's outcomes, as the rows of scenarios.csv and the content of projection.json."""

import math
from typing import Any

import numpy as np
import pandas

from malariafit.base.parallel import Mapper
from malariafit.base.records import Rows
from malariafit.inference.fit import Fit
from malariafit.inference.sampler.diagnostics import QUANTILES, quantiles
from malariafit.inference.summaries.estimates import Quantiles
from malariafit.inference.summaries.summary import quantiles_by_year, table_by_year
from malariafit.interventions.effort import EffortByDraw
from malariafit.interventions.elimination import chances_by_importation
from malariafit.interventions.future import Future
from malariafit.interventions.hindsight import Hindsight
from malariafit.interventions.projected import (
    AfterStopping,
    AvertedInYear,
    AvertedSoFar,
    BestAlone,
    EffortNeeded,
    NotApplicable,
    OpenQuantiles,
    ProjectionSummary,
    ScenarioResult,
)
from malariafit.interventions.projection import Projection
from malariafit.interventions.scenarios import BASELINE, Plan
from malariafit.interventions.totals import marked, unsupported_totals

COLUMNS = ["scenario", "quantity", "year", *QUANTILES, "probability", "note"]
NEVER, OUT_OF_REACH = "not within the horizon", "out of reach"
SIZE_ASSUMED = "the size of the intervention is assumed"
NEAR_ONE = 2.0  # below this R0, halving the biting rate ends transmission. Only a survey can vouch for so low a level
GAIN_GONE = 0.9  # cases over those with no change, above which little is left of what a scenario gained
FIELD_ESTIMATES = " Field estimates that allow for uneven biting and long infections are far higher."
NOT_CONVERGED = "The fit has not converged, so these intervals are not to be trusted."


def open_quantiles(draws: np.ndarray, beyond: str) -> dict[str, Any]:
    """Quantiles of draws that may be infinite. `beyond` stands for those that are."""
    points = np.quantile(draws, list(QUANTILES.values()), method="inverted_cdf")
    return {key: value if np.isfinite(value) else beyond for key, value in zip(QUANTILES, points, strict=True)}


def headline(projection: Projection, name: str) -> dict[str, Any]:
    """A scenario's main figures. Counts are totals over the horizon. Prevalence is that of its last year."""
    outcome, unchanged = projection.outcomes[name], projection.outcomes[BASELINE].counts
    totals = outcome.counts | {f"{measure}_averted": counts for measure, counts in outcome.averted.items()}
    today = np.maximum(projection.past_cases[:, -1], 1)
    return {
        "r0": quantiles(outcome.r0_under_control) | {"probability": (outcome.r0_under_control < 1).mean()},
        **{quantity: quantiles(draws.sum(axis=1)) for quantity, draws in totals.items()},
        **{
            f"share_of_{measure}_averted": quantiles(draws.sum(axis=1) / unchanged[measure].sum(axis=1))
            for measure, draws in outcome.averted.items()
            if measure == "cases" or unchanged[measure].sum(axis=1).all()
        },
        **({} if outcome.prevalence is None else {"prevalence": quantiles(outcome.prevalence[:, -1])}),
        "change_from_today": quantiles(outcome.counts["cases"][:, -1] / today),
        "elimination_year": open_quantiles(projection.first_year_below(name), NEVER)
        | {"probability": outcome.below.any(axis=1).mean(), "note": outcome.importation},
    }


def after_stopping(projection: Projection, name: str) -> AfterStopping | None:
    """None unless some whole year follows the end of the scenario's interventions."""
    end = projection.plan.end_of(name)
    if end is None or (first := math.ceil(end)) == len(projection.years):
        return None
    cases, unchanged = (np.maximum(projection.outcomes[key].counts["cases"], 1) for key in (name, BASELINE))
    years, ratios = projection.years[first:], (cases / unchanged)[:, first:]
    medians = np.median(ratios, axis=0)
    return AfterStopping(
        last_year=years[0] - 1,
        gain_gone_in=next(iter(years[medians > GAIN_GONE]), None),
        worst_year=years[medians.argmax()],
        ratio=Quantiles.of(ratios[:, medians.argmax()]),
    )


def best_alone(projection: Projection) -> BestAlone | None:
    """None if none of them helps."""
    plan, unchanged = projection.plan, projection.outcomes[BASELINE].counts["cases"].sum(axis=1)
    names = [name for name in plan.main_among(projection.outcomes) if len(plan.parts_of(name)) == 1]
    shares = {name: projection.outcomes[name].averted["cases"].sum(axis=1) / unchanged for name in names}
    if not (helpful := {name: median for name in names if (median := np.median(shares[name])) > 0}):
        return None
    best = max(helpful, key=helpful.__getitem__)
    return BestAlone(scenario=best, probability=(shares[best] >= np.max(list(shares.values()), axis=0)).mean())


def averted_so_far(past: Hindsight) -> AvertedSoFar:
    return AvertedSoFar(
        control=past.control,
        first_year=past.years[0],
        last_year=past.years[-1],
        cases=Quantiles.of(past.averted.sum(axis=1)),
        share=Quantiles.of(past.averted.sum(axis=1) / past.without.sum(axis=1)),
        by_year={
            year: AvertedInYear(
                cases=Quantiles.of(averted),
                share=Quantiles.of(averted / without),
                fitted=Quantiles.of(without - averted),
                without=Quantiles.of(without),
            )
            for year, averted, without in zip(past.years, past.averted.T, past.without.T, strict=True)
        },
    )


def _hindsight_rows(so_far: AvertedSoFar) -> Rows:
    rows = []
    for key, quantity in (("cases", "cases_averted_so_far"), ("share", "share_of_cases_averted_so_far")):
        labels = {"scenario": BASELINE, "quantity": quantity, "note": f"by {so_far.control}"}
        rows.append(labels | so_far[key])
        rows += [labels | {"year": year} | averted[key] for year, averted in so_far.by_year.items()]
    return rows


def _one_scenario(projection: Projection, name: str) -> pandas.DataFrame:
    outcome = projection.outcomes[name]
    totals = pandas.DataFrame(
        [{"quantity": key} | statistics for key, statistics in headline(projection, name).items()]
    )
    arrays = {"r0": outcome.r0} | outcome.counts
    arrays |= {f"{measure}_averted": counts for measure, counts in outcome.averted.items()}
    if outcome.prevalence is not None:
        arrays["prevalence"] = outcome.prevalence
    yearly = table_by_year(projection.years.tolist(), "quantity", arrays)
    for quantity, below in (("r0", outcome.r0 < 1), ("cases", outcome.below)):
        yearly.loc[yearly["quantity"] == quantity, "probability"] = below.mean(axis=0)
    yearly.loc[yearly["quantity"] == "cases", "note"] = outcome.importation
    if projection.plan.size_is_assumed(name):
        totals.loc[totals["quantity"].str.startswith("share_of"), "note"] = SIZE_ASSUMED
    return pandas.concat([totals, yearly]).assign(scenario=name)


def scenario_table(projection: Projection, summary: ProjectionSummary) -> pandas.DataFrame:
    """The table of scenarios.csv.

    Rows with no year hold the headline. `probability` is that of R0 < 1, or of cases below the threshold.
    """
    others: Rows = [
        {"scenario": name, "note": f"not applicable: {why}"} for name, why in projection.not_applicable.items()
    ]
    for chance in summary.elimination_by_importation:
        note = f"with {chance.per_10000:g} imported infections a year in 10,000 people"
        labels = {"scenario": chance.scenario, "quantity": "elimination_by_importation", "note": note}
        others.append(labels | {"probability": chance.probability})
    if summary.averted_so_far:
        others += _hindsight_rows(summary.averted_so_far)
    parts = [_one_scenario(projection, name) for name in projection.outcomes]
    table = pandas.concat([*parts, pandas.DataFrame(others)], ignore_index=True).reindex(columns=COLUMNS)
    return marked(table, summary.unsupported_totals)


def effort_summary(future: Future, plan: Plan, effort: EffortByDraw) -> dict[str, EffortNeeded | NotApplicable]:
    model = future.place.model
    levers: dict[str, EffortNeeded | NotApplicable] = {}
    for name, lever in plan.effort.items():
        entry = lever.model_dump() | {"title": lever.title or name, "applicable": name in effort.needed}
        if name in effort.needed:
            levers[name] = EffortNeeded(
                **entry,
                unit="share" if lever.change == "cut" else model.parameters[lever.parameter].unit,
                fitted=Quantiles.of(future.fitted[lever.parameter]),
                needed=OpenQuantiles(**open_quantiles(effort.needed[name], OUT_OF_REACH)),
                probability_within_reach=np.isfinite(effort.needed[name]).mean(),
            )
        else:
            levers[name] = NotApplicable(**entry, reason=future.why_not([lever.parameter]))
    return levers


def warnings_about(fit: Fit, future: Future, projection: Projection, sobol: dict[str, Any]) -> list[str]:
    unchanged, warnings = projection.outcomes[BASELINE], []
    if not fit.sample.diagnostics["converged"]:
        warnings.append(NOT_CONVERGED)
    for subject, error, tolerance in (
        ("scenarios", projection.solver_error, future.tolerance()),
        ("Sobol samples", sobol["solver_error"], future.tolerance(rough=True)),
    ):
        if error > tolerance:
            warnings.append(
                f"The {subject} differ from the reference solution by {error:.1e}, over the limit of {tolerance:g}."
            )
    if not fit.inputs.surveys and (r0 := np.median(unchanged.r0_under_control)) < NEAR_ONE:
        warnings.append(
            f"The fitted R0 is {'near' if r0 >= 1 else 'below'} 1 (median {r0:.2f} at the end of the data), "
            f"which makes elimination, {unchanged.importation}, look easier than it is."
            + (FIELD_ESTIMATES if unchanged.prevalence is None else "")
        )
    if unchanged.below[:, -1].mean() >= 0.025:
        warnings.append(
            f"With no change at all, some draws end below the elimination threshold, {unchanged.importation}."
        )
    for name, outcome in projection.outcomes.items():
        if (outcome.below.any(axis=1) & ~outcome.below[:, -1]).any():
            title = projection.plan.title_of(name)
            warnings.append(
                f"{title}: in some draws, cases fall below the threshold and then return, {outcome.importation}."
            )
    warnings += [f"{reason} Quote the share averted." for reason in unsupported_totals(fit.inputs).values()]
    warnings += [
        f"The data give no {name}, so any scenario that changes it is withheld. The fitted R0 already holds its "
        f"effect, which that would count again. Add the data, or give {name} a value under the analysis's `parameters`."
        for name in future.missing_inputs
    ]
    if not future.recruits:
        warnings.append(
            "The model has no fixed mosquito births, so killing mosquitoes does not lower their number in it."
        )
    return warnings


def _scenario_result(projection: Projection, name: str) -> ScenarioResult | NotApplicable:
    plan = projection.plan
    about: dict[str, Any] = {
        "title": plan.title_of(name),
        "source": "" if name == BASELINE else plan.scenarios[name].source,
    }
    if name in projection.outcomes:
        return ScenarioResult(
            **about,
            **headline(projection, name),
            applicable=True,
            size_assumed=plan.size_is_assumed(name),
            size_sources=[part.size_source for part in plan.parts_of(name) if part.size_source],
            caveats=[part.caveat for part in plan.parts_of(name) if part.caveat],
            cases_by_year=quantiles_by_year(projection.years, projection.outcomes[name].counts["cases"]),
            after_stopping=after_stopping(projection, name),
        )
    return NotApplicable(**about, applicable=False, reason=projection.not_applicable[name])


def summarise(
    fit: Fit,
    future: Future,
    projection: Projection,
    effort: EffortByDraw,
    sobol: dict[str, Any],
    past: Hindsight | None,
    mapper: Mapper = map,
) -> ProjectionSummary:
    plan = projection.plan
    levers = dict.fromkeys(name for _, name in plan.named_parameters() if not future.why_not([name]))
    changed = set().union(*map(plan.parameters_of, plan.scenarios_for(fit.inputs.model)))
    return ProjectionSummary(
        analysis=fit.inputs.name,
        model=fit.inputs.model.name,
        first_year=projection.years[0],
        last_year=projection.years[-1],
        draws=len(future),
        elimination_cases_per_1000=plan.elimination_cases_per_1000,
        importation=projection.outcomes[BASELINE].importation,
        today={name: Quantiles.of(future.fitted[name]) for name in levers},
        past_cases=quantiles_by_year(projection.past_years, projection.past_cases),
        population_growth=projection.population_growth,
        elimination_by_importation=chances_by_importation(future, projection, mapper),
        solver_error=projection.solver_error,
        warnings=warnings_about(fit, future, projection, sobol),
        unsupported_totals=unsupported_totals(fit.inputs),
        scenarios={name: _scenario_result(projection, name) for name in (BASELINE, *plan.scenarios)},
        main_scenarios=plan.main_among(projection.outcomes),
        best_alone=best_alone(projection),
        missing_inputs=[name for name in future.missing_inputs if name in changed],
        averted_so_far=averted_so_far(past) if past else None,
        effort=effort_summary(future, plan, effort),
        map={"axes": effort.axes, "probability": effort.chance} if effort.axes else None,
        sobol=sobol,
    )
