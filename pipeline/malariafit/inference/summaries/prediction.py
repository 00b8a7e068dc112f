"""What a fit expects of a survey that it has not seen, and of the counts of years to come.

Each `step_factor` is the one that the fit's sampler refined: the `stride` of its diagnostics.
"""

from collections.abc import Sequence

import numpy as np

from malariafit.base.errors import UserError
from malariafit.dynamics.population_growth import population_after
from malariafit.inference.analysis import SeriesSettings, Spacing, Walk
from malariafit.inference.inputs import Inputs
from malariafit.inference.problem import Problem
from malariafit.inference.series.surveys import SURVEYED
from malariafit.solvers.arrays import Arrays
from malariafit.tables.observations import Observation

MOST_YEARS_AHEAD = 10


def _on_the_calendar(walk: Walk, years: int) -> Walk:
    """The walk with the same knots, in a form that later years do not move."""
    if isinstance(walk.knots, Spacing) or (times := walk.times(years)).size == 1:
        return walk
    return walk.model_copy(update={"knots": Spacing(every=times[1])})


def extended_to(inputs: Inputs, last_year: int) -> Inputs:
    """The inputs with more years, and no data in them. Net use and the like stay at their last values."""
    if (more := last_year - inputs.years[-1]) <= 0:
        return inputs
    if more > MOST_YEARS_AHEAD:
        raise UserError(
            f"{inputs.name}: its data end in {inputs.years[-1]}, and {last_year} is more than {MOST_YEARS_AHEAD} "
            "years later. Ask about an earlier year, or add newer data."
        )
    walks = {key: _on_the_calendar(getattr(inputs.analysis, key), len(inputs.years)) for key in ("r0", "reporting")}
    changes = {
        "analysis": inputs.analysis.model_copy(update=walks | {"last_year": last_year}),
        "years": list(range(inputs.years[0], last_year + 1)),
        "population": [*inputs.population, *population_after(np.array(inputs.population), more)],
    }
    return inputs.model_copy(update=changes)


def survey_settings(inputs: Inputs) -> SeriesSettings | None:
    """How a survey is fitted: by the analysis's own settings, or else by its model's defaults."""
    if SURVEYED in inputs.analysis.series:
        return inputs.analysis.series[SURVEYED]
    defaults = inputs.model.fitting.defaults.get("series", {}) if inputs.model.fitting else {}
    return SeriesSettings.model_validate(defaults[SURVEYED]) if SURVEYED in defaults else None


def predicts_surveys(inputs: Inputs) -> bool:
    return survey_settings(inputs) is not None


def _with_survey(inputs: Inputs, survey: Observation) -> Inputs:
    if not predicts_surveys(inputs):
        raise UserError(
            f"{inputs.name}: its model, {inputs.model.name}, does not say what a survey would find. "
            "Use an analysis whose model does, or give no months, for counts alone."
        )
    if survey.start.year < inputs.years[0]:
        raise UserError(f"{inputs.name}: starts in {inputs.years[0]}, so it says nothing of {survey.start.year}.")
    longer = extended_to(inputs, max(survey.year, survey.end.year))
    analysis = longer.analysis.model_copy(
        update={"series": longer.analysis.series | {SURVEYED: survey_settings(inputs)}}
    )
    others = longer.without(longer.surveys).observations
    return longer.model_copy(update={"analysis": analysis, "observations": [*others, survey]})


def carried_over(scores: np.ndarray, names: Sequence[str], problem: Problem, random: np.random.Generator) -> np.ndarray:
    """Scores for a wider problem. What the fit did not have, such as a later knot, is drawn from its prior."""
    wider = problem.prior.draw(len(scores), random)
    for column, name in enumerate(problem.prior.names):
        if name in names:
            wider[:, column] = scores[:, names.index(name)]
    return wider


def survey_and_prevalence(
    problem: Problem,
    scores: np.ndarray,
    survey: Observation,
    random: np.random.Generator,
    step_factor: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Draws of what such a survey would find, and of the model's prevalence in its months and by its test."""
    wider = Problem(_with_survey(problem.inputs, survey))
    posterior, column = wider.posterior(step_factor), wider.inputs.rows_of(SURVEYED).index(survey)
    prediction = posterior.predict(carried_over(scores, problem.prior.names, wider, random))
    return posterior.replicate(prediction, random)[SURVEYED][:, column], prediction.means[SURVEYED][:, column]


def survey_draws(
    problem: Problem,
    scores: np.ndarray,
    survey: Observation,
    random: np.random.Generator,
    step_factor: float,
) -> np.ndarray:
    """What such a survey would find, by draw. Its value matters only where an interval gives its size."""
    return survey_and_prevalence(problem, scores, survey, random, step_factor)[0]


def count_draws(
    problem: Problem, scores: np.ndarray, years: int, random: np.random.Generator, step_factor: float
) -> Arrays:
    """Draws of each fitted series other than surveys, as (draws, years), in so many years after the data."""
    wider = Problem(extended_to(problem.inputs, problem.inputs.years[-1] + years))
    posterior = wider.posterior(step_factor)
    replicates = posterior.replicate(
        posterior.predict(carried_over(scores, problem.prior.names, wider, random)), random
    )
    return {
        measure: draws[:, len(problem.inputs.years) :] for measure, draws in replicates.items() if measure != SURVEYED
    }
