"""For a batch's place: store draws of its traits, which is all that pooling needs of its own fit."""

import numpy as np

from malariafit.inference.pooling.evidence import EVIDENCE_DRAWS, Evidence, PlaceTraits
from malariafit.inference.sampler.samples import spread_over
from malariafit.study.job import Job, Outputs
from malariafit.study.stored.stored_fit import stored_fit
from malariafit.study.stored.stored_pooling import evidence_files


def run(job: Job) -> Outputs:
    fit = stored_fit(job)
    draws = PlaceTraits(fit.problem).draws(fit.solved_scores, fit.prediction)
    few = draws.rows(spread_over(np.arange(len(draws.values)), EVIDENCE_DRAWS))
    return evidence_files(Evidence(few, draws.slopes, fit.problem.reporting.varies and not fit.inputs.surveys))
