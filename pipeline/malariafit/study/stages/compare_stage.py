"""Compare the study's analyses."""

from malariafit.checks.comparison import Entry, compare
from malariafit.report.figures.comparison_figure import r0_across_analyses
from malariafit.report.figures.style import png
from malariafit.study.job import Job, Outputs
from malariafit.study.plan import fitted_analyses
from malariafit.study.stored.stored_inputs import stored_inputs


def run(job: Job) -> Outputs:
    entries = [
        Entry(
            stored_inputs(job, name),
            job.read_json(f"outputs/{name}/summary.json"),
            job.read_json(f"outputs/{name}/checks.json")["leave_one_out"],
        )
        for name in fitted_analyses(job)
    ]
    figure = r0_across_analyses([entry.summary for entry in entries])
    return {"comparison.json": compare(entries), "comparison.png": png(figure)}
