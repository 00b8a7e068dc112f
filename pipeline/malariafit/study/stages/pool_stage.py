"""For a batch's place: its results under what the other places teach. Its own fit is in the folder above."""

import posixpath

from malariafit.base.files import csv_bytes
from malariafit.inference.fit import Fit
from malariafit.inference.pooling.borrowing import Borrowing, pooled_fit
from malariafit.inference.pooling.cavity import Cavity
from malariafit.inference.summaries.summary import predictive_table, summarise
from malariafit.study.job import Job, Outputs
from malariafit.study.stages import CAVITY
from malariafit.study.stages.draws_stage import draws_bytes
from malariafit.study.stored.stored_arrays import stored_arrays
from malariafit.study.stored.stored_fit import stored_fit


def stored_pooled_fit(job: Job) -> tuple[Fit, Borrowing]:
    """The place's own fit, under the cavity prior in the job's folder."""
    own = stored_fit(job, posixpath.dirname(job.analysis))
    job.seed = own.inputs.analysis.seed
    return pooled_fit(own, Cavity(**stored_arrays(job, job.output(CAVITY))))


def run(job: Job) -> Outputs:
    fit, borrowing = stored_pooled_fit(job)
    return {
        "summary.json": summarise(fit) | {"pooling": dict(borrowing)},
        "predictive.csv": csv_bytes(predictive_table(fit)),
        "draws.npz": draws_bytes(fit),
    }
