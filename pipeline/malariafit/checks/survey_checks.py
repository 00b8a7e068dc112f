"""A fit against the parasite surveys of its place, whether or not it has seen them."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from malariafit.base.errors import UserError
from malariafit.base.parallel import Mapper, generator
from malariafit.base.words import listed
from malariafit.checks.findings import Finding, finding, naming
from malariafit.checks.refitting import WarmStart, predict_from_refit
from malariafit.inference.diagnostics import quantiles
from malariafit.inference.fieldwork import SURVEYED, fieldwork_of, interval_of
from malariafit.inference.inputs import Inputs
from malariafit.inference.problem import Problem
from malariafit.inference.summary import Fit, Rows
from malariafit.models.declaration import HUMANS
from malariafit.tables.surveys import Survey

FALSE_ALARMS = 0.05  # the chance that a sound model misses some left-out survey


def implied_prevalence(fit: Fit) -> tuple[np.ndarray, str]:
    """(draws, years), and what it is. No slide finds an infection before its onset."""
    model, run = fit.inputs.model, fit.run
    assert model.fitting
    if SURVEYED in run.observables:
        return run.observables[SURVEYED], model.observables[SURVEYED].meaning or SURVEYED
    humans, onset = model.populations[HUMANS], model.flows.get(model.fitting.onset)
    latent = onset.source if onset and onset.target in model.infected else None
    found = np.sum([run.stocks[name] for name in humans if name in model.infected and name != latent], axis=0)
    return found / np.sum([run.stocks[name] for name in humans], axis=0), "people of all ages who carry parasites"


def apart(model: dict[str, Any], low: float, high: float) -> bool:
    """Whether two 95% intervals do not even overlap, which chance does less than once in twenty."""
    return bool(model["q975"] < low or high < model["q025"])


def survey_rows(fit: Fit, surveys: Sequence[Survey]) -> Rows:
    """Each survey within the fit's years. If there is none, the nearest stands against the fit's nearest year."""
    years, rows = fit.inputs.years, []
    distances = [max(years[0] - survey.year, survey.year - years[-1], 0) for survey in surveys]
    for survey, distance in zip(surveys, distances, strict=True):
        if distance == min(distances):
            fitted, year = survey.year in fit.inputs.fieldwork, int(np.clip(survey.year, years[0], years[-1]))
            draws = fit.prediction.means[SURVEYED] if fitted else implied_prevalence(fit)[0]
            model, (low, high) = quantiles(draws[:, years.index(year)]), interval_of(survey)
            fieldwork = fieldwork_of(survey)
            rows.append(
                {"year": survey.year, "name": survey.name, "time": survey.year + (fieldwork.start + fieldwork.end) / 24}
                | {"observed": survey.prevalence, "low": low, "high": high, "effective_size": fieldwork.size}
                | {"fitted": fitted, "model_year": year, "model": model, "apart": apart(model, low, high)}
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


def predicted_without(inputs: Inputs, start: WarmStart, year: int) -> dict[str, Any]:
    """The prevalence over a survey's months, and what such a survey would find, from a refit that lacks it."""
    problem, purpose, column = Problem(inputs), (inputs.analysis.place, "survey", year), inputs.years.index(year)
    try:
        prediction, diagnostics = predict_from_refit(problem, purpose, start, [(SURVEYED, year)])
    except UserError as error:
        return {"error": str(error)}
    random = generator(inputs.analysis.seed, purpose, "data")
    found = problem.posterior().simulate(prediction, random)[SURVEYED][:, column]
    observed = inputs.values_of(SURVEYED)[column]
    return {
        "prevalence": quantiles(prediction.means[SURVEYED][:, column]),
        "survey": quantiles(found),
        "p_value": min(1.0, 2 * min(np.mean(found <= observed), np.mean(found >= observed))),
        "diagnostics": diagnostics,
    }


def left_out(fit: Fit, start: WarmStart, rows: Rows, mapper: Mapper) -> list[Finding]:
    """Adds `without_it` to the rows of fitted surveys. With nothing else to fit, a survey cannot be left out."""
    observations = sum(series.present.sum() for series in fit.posterior.series.values())
    if not (rows := [row for row in rows if row["fitted"] and observations > 1]):
        return []
    refits = mapper(partial(predicted_without, fit.inputs, start), [row["year"] for row in rows])
    for row, found in zip(rows, refits, strict=True):
        row["without_it"] = found
    ran = [row for row in rows if "error" not in row["without_it"]]
    inside = sum(not apart(row["without_it"]["survey"], row["observed"], row["observed"]) for row in ran)
    missed = [row for row in ran if row["without_it"]["p_value"] < FALSE_ALARMS / len(rows)]

    def told(row: dict[str, Any]) -> str:
        expected = row["without_it"]["survey"]
        return f"{row['year']}, {expected['q025']:.1%} to {expected['q975']:.1%} against {row['observed']:.1%} found"

    return [
        finding(
            "surveys_left_out",
            len(ran) == len(rows) and not missed,
            naming("Refitted without it, the model misses the survey of {}.", (row["year"] for row in missed))
            or f"Refitted without each survey in turn, the model holds {inside} of {len(rows)} in its 95% range"
            + (f", and none is further out than chance allows among {len(rows)}." if inside < len(ran) else "."),
            f"Its 95% ranges were: {'; '.join(map(told, ran))}." if ran else "",
            naming("The refit failed for {}.", (row["year"] for row in rows if row not in ran)),
            naming(
                "The short run did not settle for {}.",
                (row["year"] for row in ran if not row["without_it"]["diagnostics"]["settled"]),
            ),
            years=[row["year"] for row in missed],
        )
    ]
