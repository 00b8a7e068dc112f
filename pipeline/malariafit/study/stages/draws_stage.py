"""For a batch's place: keep the draws that the batch adds up."""

import numpy as np

from malariafit.inference.fit import Fit
from malariafit.inference.pooling.borrowing import POOLED_DRAWS, thinned
from malariafit.inference.sampler.samples import Sample
from malariafit.study.job import Job, Outputs
from malariafit.study.stored.stored_fit import stored_fit
from malariafit.study.stored.stored_pooling import PLACE_DRAWS, draws_bytes


def run(job: Job) -> Outputs:
    fit = stored_fit(job)
    fewer = Sample(thinned(fit.sample.flat)[None, None], fit.sample.diagnostics)
    return {PLACE_DRAWS: draws_bytes(Fit(fit.problem, fewer), commons=np.empty((POOLED_DRAWS, 0)))}
