"""For a batch's place: its results under what the other places teach. Its own fit is in the folder above."""

import posixpath

from malariafit.base.files import csv_bytes
from malariafit.inference.pooling.borrowing import pooled_fit
from malariafit.inference.summaries.summary import predictive_table, summarise
from malariafit.study.job import Job, Outputs
from malariafit.study.stored.stored_fit import stored_fit
from malariafit.study.stored.stored_pooling import PLACE_DRAWS, draws_bytes, stored_cavity


def run(job: Job) -> Outputs:
    own, cavity = stored_fit(job, posixpath.dirname(job.analysis)), stored_cavity(job)
    job.seed = own.inputs.analysis.seed
    pooled = pooled_fit(own, cavity)
    about = dict(pooled.borrowing) | {"level_is_surveyed": cavity.level_is_surveyed}
    return {
        "summary.json": summarise(pooled.fit, cavity.level_is_surveyed) | {"pooling": about},
        "predictive.csv": csv_bytes(predictive_table(pooled.fit)),
        PLACE_DRAWS: draws_bytes(pooled.fit, pooled.commons),
    }
