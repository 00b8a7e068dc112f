"""For a batch's place: predict a survey that the fit in the folder above has not seen, with any lesson given."""

import posixpath

from malariafit.checks.survey_scores import logit, scored
from malariafit.inference.pooling.borrowing import pooled_fit, thinned
from malariafit.inference.pooling.lesson import Lesson
from malariafit.inference.prediction import survey_draws
from malariafit.study.job import Job, Outputs
from malariafit.study.stored_arrays import stored_arrays
from malariafit.study.stored_fit import stored_fit
from malariafit.tables.observations import Observation


def run(job: Job) -> Outputs:
    fit = stored_fit(job, posixpath.dirname(job.analysis))
    job.seed = fit.inputs.analysis.seed
    if job.track(job.output("lesson.npz")).is_file():
        fit, _ = pooled_fit(fit, Lesson(**stored_arrays(job, job.output("lesson.npz"))))
    survey = Observation.model_validate(job.read_json(job.output("survey.json"))["survey"])
    draws = survey_draws(fit.problem, thinned(fit.sample.flat), survey, fit.random("left out"))
    found = scored(survey, logit(draws)) | {"converged": fit.sample.diagnostics["converged"]}
    return {"prediction.json": {"prediction": found}}
