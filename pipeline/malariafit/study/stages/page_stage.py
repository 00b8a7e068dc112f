"""Gather the study's results into report.html."""

from typing import Any

from malariafit.base.parallel import processes
from malariafit.report.page.result import rows_of
from malariafit.report.page.stored_figures import FILES
from malariafit.report.rendering import months_page, study_page
from malariafit.study.headlines import headlines
from malariafit.study.job import Job, Outputs
from malariafit.study.plan import fitted_analyses, why_unfitted
from malariafit.study.stages import stages_in
from malariafit.study.stages.declaring import Scope
from malariafit.study.stored.stored_months import stored_months
from malariafit.study.stored.stored_result import stored_result


def _of_the_study(job: Job) -> dict[str, Any]:
    """The whole study's results, by their files' names: `control` for control.json, and `control_csv`."""
    stages = stages_in(Scope.STUDY)
    for name in filter(None, (stage.only_with for stage in stages)):
        job.track(f"{name}#" if name.endswith(".yaml") else name)  # the page changes when it comes or goes
    contents: dict[str, Any] = {}
    for name in (name for stage in stages if stage.applies(job.root) for name in stage.writes):
        key, path = name.removesuffix(".json").replace(".", "_"), f"outputs/{name}"
        contents[key] = job.read_json(path) if name.endswith(".json") else rows_of(job.read(path))
    picture = "outputs/comparison.png"
    return contents | {"comparison_png": job.read(picture) if job.track(picture).exists() else None}


def run(job: Job) -> Outputs:
    results = [stored_result(job, name, FILES) for name in fitted_analyses(job)]
    months = stored_months(job, job.analysis_names())
    if months and not results:
        return {"report.html": months_page(months, why_unfitted(job))}
    with processes(job.cores, only_forked=True) as mapper:
        return {"report.html": study_page(results, _of_the_study(job), headlines(job), mapper, months)}
