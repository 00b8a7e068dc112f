"""What a finished fit expects of a new survey, and of the next years' counts."""

import numbers
import os
import warnings
from typing import get_args

import pandas

from malariafit.base.errors import UserError
from malariafit.base.parallel import generator
from malariafit.inference.draws import sample_in
from malariafit.inference.fit import SOLVED_DRAWS
from malariafit.inference.problem import Problem
from malariafit.inference.sampler.diagnostics import quantiles
from malariafit.inference.sampler.samples import spread_over
from malariafit.inference.summaries.prediction import (
    MOST_YEARS_AHEAD,
    count_draws,
    predicts_surveys,
    survey_and_prevalence,
)
from malariafit.reader.measures.shares import months_of
from malariafit.reader.observation import Observation, Test, Value
from malariafit.study.api.results import Results, results

USUAL_EXAMINED = 3000  # in a national survey
COLUMNS = ["quantity", "period", "test", "examined", "q025", "q25", "median", "q75", "q975"]


def _whole_number(name: str, value: object, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise UserError(f"{name}: must be a whole number from {least} to {most:,}, and not {value!r}.")
    return int(value)


def _planned_survey(months: object, examined: int, test: Test) -> Observation:
    if test not in get_args(Test):
        raise UserError(f"test: must be 'slide' or 'rapid', and not {test!r}.")
    try:
        first, last = months_of(str(months), None)
    except ValueError as error:
        raise UserError(f"months: {error}.") from error
    size = _whole_number("examined", examined, 1, 10**9)
    return Observation.of_survey(int(first[:4]), Value(0.0), (first, last), size, test)


def predict(
    analysis: str | Results,
    study: str | os.PathLike[str] = ".",
    *,
    months: str | None = None,
    examined: int = USUAL_EXAMINED,
    test: Test = "slide",
    years: int = 3,
) -> pandas.DataFrame:
    """A row for a survey in those `months`, such as "2026-10:2026-12", and for each count in the next `years`.

    `analysis` is the name of one in the study, or the result of `fit`. With no months, the survey lasts all of the
    year after the data, and is left out if the model says nothing of surveys. `survey` is what it should find, and
    `prevalence` is the model's own figure, without the chance of sampling. `q025` to `q975` is the 95% interval.
    """
    years = _whole_number("years", years, 0, MOST_YEARS_AHEAD)
    fitted = analysis if isinstance(analysis, Results) else results(analysis, study)
    problem, next_year = Problem(fitted.inputs), fitted.inputs.years[-1] + 1
    sample = sample_in(fitted.draws)
    scores, stride = spread_over(sample.flat, SOLVED_DRAWS), sample.diagnostics["stride"]
    if scores.shape[1] != len(problem.prior.names):
        raise UserError(f"{fitted.inputs.name}: its draws are for other inputs. Run `malariafit run` again.")
    random, rows = generator(fitted.inputs.analysis.seed, fitted.inputs.analysis.place, "prediction"), []
    survey = _planned_survey(f"{next_year}-01:{next_year}-12" if months is None else months, examined, test)
    if months is not None or predicts_surveys(fitted.inputs):
        about = {"period": f"{survey.start:%Y-%m}:{survey.end:%Y-%m}", "test": test}
        sampled, modelled = survey_and_prevalence(problem, scores, survey, random, stride)
        rows.append({"quantity": "survey", **about, "examined": examined, **quantiles(sampled)})
        rows.append({"quantity": "prevalence", **about, **quantiles(modelled)})
    for measure, draws in count_draws(problem, scores, years, random, stride).items():
        for ahead, column in enumerate(draws.T):
            rows.append({"quantity": measure, "period": str(next_year + ahead), **quantiles(column)})
    if (turn := fitted.estimates.turn) and turn.is_unexplained_rise:
        warnings.warn(
            f"Cases have risen since {turn.since}, and the fit takes that as a change in reporting. "
            "If transmission rose, a survey will find more than this.",
            stacklevel=2,
        )
    return pandas.DataFrame(rows, columns=COLUMNS).astype({"examined": "Int64"})
