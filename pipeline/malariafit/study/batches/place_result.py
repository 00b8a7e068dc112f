"""Reading back the result of one of a batch's places."""

from malariafit.report.page.result import Result, rows_of
from malariafit.study.batches.batch_places import folder_name
from malariafit.study.job import Job
from malariafit.study.stored.stored_inputs import stored_inputs


def stored_result(job: Job, own: str, estimates: str) -> Result:
    """A place's result, from its `own` folder and that of its `estimates`.

    The checks are always those of its own fit.
    """
    inputs, checks = stored_inputs(job, own), job.read_json(f"outputs/{own}/checks.json")
    summary = job.read_json(f"outputs/{estimates}/summary.json")
    predictive = rows_of(job.read(f"outputs/{estimates}/predictive.csv"))
    return Result(folder_name(inputs.analysis.place), inputs, summary, checks, predictive)
