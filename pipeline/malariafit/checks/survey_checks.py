"""A fit against the parasite surveys of its place, whether or not it has seen them."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from malariafit.base.errors import UserError
from malariafit.base.parallel import Mapper, generator
from malariafit.base.records import Rows
from malariafit.base.words import listed
from malariafit.checks.findings import Finding, apart, finding, naming
from malariafit.checks.refitting import WarmStart, diagnostics_of_refit, predicted_by, refit
from malariafit.checks.weights import MOST_PARETO_K, smoothed
from malariafit.inference.fit import Fit
from malariafit.inference.inputs import Inputs
from malariafit.inference.problem import Problem
from malariafit.inference.sampler.diagnostics import quantiles
from malariafit.inference.series.surveys import SURVEYED, effective_size, interval_of, middle_of
from malariafit.models.declaration import HUMANS
from malariafit.tables.observations import Observation

LEAST_WEIGHT_LEFT = 0.15  # the share of the draws that reweighting must leave in effect, to stand in for a refit


def implied_prevalence(fit: Fit) -> tuple[np.ndarray, str]:
    """The model's prevalence as (draws, years), and what it is of. No slide finds an infection before its onset."""
    model, run = fit.inputs.model, fit.run
    assert model.fitting
    if SURVEYED in run.observables:
        return run.observables[SURVEYED], model.observables[SURVEYED].meaning or SURVEYED
    humans, onset = model.populations[HUMANS], model.flows.get(model.fitting.onset)
    latent = onset.source if onset and onset.target in model.infected else None
    carriers = np.sum([run.stocks[name] for name in humans if name in model.infected and name != latent], axis=0)
    return carriers / np.sum([run.stocks[name] for name in humans], axis=0), "people of all ages who carry parasites"


def survey_rows(fit: Fit, stored: Sequence[Observation]) -> Rows:
    """The fitted surveys, in order. If there are none, the surveys by slide that are stored within the fit's years.

    If there are none of those either, the nearest stands against the fit's nearest year.
    """
    years, rows = fit.inputs.years, []
    surveys = fit.inputs.surveys or [row for row in stored if row.measure == SURVEYED and row.test == "slide"]
    distances = [max(years[0] - survey.year, survey.year - years[-1], 0) for survey in surveys]
    for survey, distance in zip(surveys, distances, strict=True):
        if distance > min(distances):
            continue
        year = int(np.clip(survey.year, years[0], years[-1]))
        if fit.inputs.surveys:
            draws = fit.prediction.means[SURVEYED][:, fit.inputs.rows_of(SURVEYED).index(survey)]
        else:
            draws = implied_prevalence(fit)[0][:, years.index(year)]
        model, (low, high) = quantiles(draws), interval_of(survey)
        rows.append(
            {"year": survey.year, "name": survey.name, "time": middle_of(survey), "test": survey.test}
            | {"observed": survey.value, "low": low, "high": high, "effective_size": round(effective_size(survey), 3)}
            | {"fitted": bool(fit.inputs.surveys), "model_year": year, "model": model, "apart": apart(model, low, high)}
        )
    return rows


def survey_finding(rows: Rows, meaning: str) -> Finding:
    def told(row: dict[str, Any]) -> str:
        when = "" if row["model_year"] == row["year"] else f", in {row['model_year']}, its nearest year"
        model = "{median:.1%}, from {q025:.1%} to {q975:.1%}".format(**row["model"])
        return f"{row['observed']:.1%} in {row['year']} (the model has {model}{when})"

    far = [row for row in rows if row["apart"]]
    return finding(
        "surveys",
        not far,
        f"The fit contradicts {len(far)} of {len(rows)} parasite surveys, which found {listed(map(told, far))}."
        if far
        else f"The fit's intervals overlap those of the parasite surveys, which found {listed(map(told, rows))}.",
        f"The model's figure is for {meaning}.",
        "It was fitted to them." if any(row["fitted"] for row in rows) else "",
        years=[row["year"] for row in far],
    )


def _against(survey: Observation, prevalence: np.ndarray, replicates: np.ndarray) -> dict[str, Any]:
    """Set a survey against draws of the prevalence in its months, and of what such a survey would find."""
    p_value = min(1.0, 2 * min(np.mean(replicates <= survey.value), np.mean(replicates >= survey.value)))
    return {"prevalence": quantiles(prevalence), "survey": quantiles(replicates), "p_value": p_value}


def predicted_without(inputs: Inputs, start: WarmStart, survey: Observation) -> dict[str, Any]:
    """A survey's prediction, from a refit that lacks it."""
    problem, column = Problem(inputs), inputs.rows_of(SURVEYED).index(survey)
    purpose, columns = (inputs.analysis.place, "survey", column), np.arange(len(inputs.rows_of(SURVEYED)))
    try:
        sample = refit(problem, purpose, start, {SURVEYED: columns == column})
    except UserError as error:
        return {"error": str(error)}
    expected = predicted_by(problem, sample).expected[SURVEYED]
    replicates = problem.likelihoods[SURVEYED].replicate(expected, generator(inputs.analysis.seed, purpose, "data"))
    return _against(survey, expected.mean[:, column], replicates[:, column]) | {
        "diagnostics": diagnostics_of_refit(sample)
    }


def _reweighted_without(fit: Fit, survey: Observation) -> dict[str, Any] | None:
    """A survey's prediction, from the fit's draws weighted to undo it. None where the weights cannot be trusted."""
    series, expected = fit.problem.likelihoods[SURVEYED], fit.prediction.expected[SURVEYED]
    log_weights, pareto_k = smoothed(-series.terms_given_the_rest(expected)[:, fit.inputs.surveys.index(survey)])
    weights, column = np.exp(log_weights), fit.inputs.rows_of(SURVEYED).index(survey)
    if pareto_k > MOST_PARETO_K or 1 / (weights @ weights) < LEAST_WEIGHT_LEFT * len(weights):
        return None
    rows = fit.random("survey", column).choice(len(weights), len(weights), p=weights)
    comparison = _against(survey, expected.mean[rows, column], fit.replicates[SURVEYED][rows, column])
    return comparison | {"diagnostics": {"settled": fit.sample.diagnostics["converged"], "pareto_k": pareto_k}}


def left_out(fit: Fit, start: WarmStart, rows: Rows, mapper: Mapper) -> list[Finding]:
    """Adds `without_it` to the rows of fitted surveys. With nothing else to fit, a survey cannot be left out."""
    surveys = fit.inputs.surveys
    if not surveys or sum(series.present.sum() for series in fit.posterior.likelihoods.values()) < 2:
        return []
    predictions = {survey: _reweighted_without(fit, survey) for survey in surveys}
    heavy = [survey for survey in surveys if not predictions[survey]]
    predictions |= zip(heavy, mapper(partial(predicted_without, fit.inputs, start), heavy), strict=True)
    for row, survey in zip(rows, surveys, strict=True):
        row["without_it"] = predictions[survey]
    ran = [row for row in rows if "error" not in row["without_it"]]
    missed = [row for row in ran if apart(row["without_it"]["survey"], row["observed"], row["observed"])]

    def told(row: dict[str, Any]) -> str:
        expected = row["without_it"]["survey"]
        return f"{row['year']}, {expected['q025']:.1%} to {expected['q975']:.1%} against {row['observed']:.1%} found"

    return [
        finding(
            "surveys_left_out",
            len(ran) == len(rows) and not missed,
            naming("Fitted without it, the model misses the survey of {}.", (row["year"] for row in missed)),
            f"With each survey left out in turn, {len(ran) - len(missed)} of {len(rows)} lie in the model's 95% range.",
            f"Its 95% ranges were: {'; '.join(map(told, ran))}." if ran else "",
            naming("The refit failed for {}.", (row["year"] for row in rows if row not in ran)),
            naming(
                "The short run did not settle for {}.",
                (row["year"] for row in ran if not row["without_it"]["diagnostics"]["settled"]),
            ),
            years=[row["year"] for row in missed],
        )
    ]
