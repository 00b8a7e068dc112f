"""For a batch's place: predict a survey that the fit in the folder above has not seen, under any cavity given."""

import posixpath

from malariafit.checks.survey_scores import logit, scored
from malariafit.inference.pooling.borrowing import pooled_fit, thinned
from malariafit.inference.summaries.prediction import survey_draws
from malariafit.study.job import Job, Outputs
from malariafit.study.stages import CAVITY
from malariafit.study.stored.stored_fit import stored_fit
from malariafit.study.stored.stored_pooling import stored_cavity
from malariafit.tables.observations import Observation


def run(job: Job) -> Outputs:
    fit = stored_fit(job, posixpath.dirname(job.analysis))
    job.seed = fit.inputs.analysis.seed
    if job.track(job.output(CAVITY)).is_file():
        fit = pooled_fit(fit, stored_cavity(job)).fit
    survey = Observation.model_validate(job.read_json(job.output("survey.json"))["survey"])
    stride = fit.sample.diagnostics["stride"]
    draws = survey_draws(fit.problem, thinned(fit.sample.flat), survey, fit.random("left out"), stride)
    prediction = scored(survey, logit(draws)) | {"converged": fit.sample.diagnostics["converged"]}
    return {"prediction.json": {"prediction": prediction}}
