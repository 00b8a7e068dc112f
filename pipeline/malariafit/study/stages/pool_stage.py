"""For a batch's place: its results under what the other places teach. Its own fit is in the folder above."""

import posixpath

from malariafit.base.files import csv_bytes
from malariafit.inference.pooling.borrowing import pooled_fit
from malariafit.inference.pooling.lesson import Lesson
from malariafit.inference.summary import predictive_table, summarise
from malariafit.study.job import Job, Outputs
from malariafit.study.stages.draws_stage import draws_bytes
from malariafit.study.stored_arrays import stored_arrays
from malariafit.study.stored_fit import stored_fit


def run(job: Job) -> Outputs:
    own = stored_fit(job, posixpath.dirname(job.analysis))
    job.seed = own.inputs.analysis.seed
    fit, borrowing = pooled_fit(own, Lesson(**stored_arrays(job, job.output("lesson.npz"))))
    return {
        "summary.json": summarise(fit) | {"pooling": dict(borrowing)},
        "predictive.csv": csv_bytes(predictive_table(fit)),
        "draws.npz": draws_bytes(fit),
    }
