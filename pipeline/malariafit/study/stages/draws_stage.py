"""For a batch's place: keep the draws that the batch adds up."""

import numpy as np

from malariafit.inference.fit import Fit
from malariafit.inference.pooling.adding_up import ADDED
from malariafit.inference.pooling.borrowing import ScoreColumns, thinned
from malariafit.inference.sampler.samples import Sample
from malariafit.study.job import Job, Outputs
from malariafit.study.stored.stored_arrays import arrays_bytes
from malariafit.study.stored.stored_fit import stored_fit


def draws_bytes(fit: Fit) -> bytes:
    """The yearly results, and beside them the scores that tie a draw to other places' draws."""
    yearly = {name: fit.yearly[name].astype(np.float32) for name in ADDED if name in fit.yearly}
    scores = np.hstack(ScoreColumns.of(fit.problem).split(fit.sample.flat))
    return arrays_bytes(yearly | {"years": fit.inputs.years, "scores": scores.astype(np.float32)})


def run(job: Job) -> Outputs:
    fit = stored_fit(job)
    fewer = Sample(thinned(fit.sample.flat)[None, None], fit.sample.diagnostics)
    return {"draws.npz": draws_bytes(Fit(fit.problem, fewer))}
