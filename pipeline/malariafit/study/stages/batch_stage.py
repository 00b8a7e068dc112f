"""Fit those places of a batch that are out of date, pool them if asked, and rank them."""

from malariafit.base.executor import executor_for
from malariafit.study.batches.batch import BatchRun
from malariafit.study.job import Job, Outputs

# The places' stages. Their code is thus part of this one's, and is loaded before the workers are forked.
from malariafit.study.stages import (  # noqa: F401
    check_stage,
    draws_stage,
    evidence_stage,
    fit_stage,
    pool_stage,
    report_stage,
    sample_stage,
)


def run(job: Job) -> Outputs:
    batch = BatchRun(job.root, job.analysis, job.afresh, job)
    with executor_for(job.cores, job.scheduler) as executor:
        return batch.outputs_from(executor)
