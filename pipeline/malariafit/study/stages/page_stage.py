"""Gather the study's results into report.html."""

from typing import Any

from malariafit.report.page.result import Result, rows_of
from malariafit.report.page.stored_figures import FIGURES
from malariafit.report.rendering import study_page
from malariafit.study.headlines import headlines
from malariafit.study.job import Job, Outputs
from malariafit.study.plan import stages_of
from malariafit.study.stages import STAGES
from malariafit.study.stored import stored_inputs

NEEDED = ("summary", "checks", "audit", "least_squares")
# The stages that an analysis may skip, or that the first release did not have, by the file that each writes.
OPTIONAL = {
    "alternatives": "alternatives",
    "outside": "outside",
    "addition": "addition",
    "backtest": "backtest",
    "projection": "project",
}


def stored_result(job: Job, name: str) -> Result:
    folder = f"outputs/{name}"
    stages = stages_of(job, name)
    present = [part for part in OPTIONAL if OPTIONAL[part] in stages and job.track(f"{folder}/{part}.json").exists()]
    parts: dict[str, Any] = {part: job.read_json(f"{folder}/{part}.json") for part in (*NEEDED, *present)}
    parts["stored_summary"], parts["stored_projection"] = parts.pop("summary"), parts.pop("projection", {})
    tables = ["predictive", "parameters", *(["scenarios"] if "projection" in present else [])]
    parts |= {part: rows_of(job.read(f"{folder}/{part}.csv")) for part in tables}
    drawn = [path for path, _ in FIGURES.values() if job.track(f"{folder}/{path}").exists()]
    pictures = {path: job.read(f"{folder}/{path}") for path in drawn}
    record_names = {stage: Job(job.root, stage, name).record_name for stage in stages}
    records = {stage: job.read_json(record) for stage, record in record_names.items() if job.track(record).exists()}
    return Result(name, stored_inputs(job, name), pictures=pictures, records=records, **parts)


def _of_the_study(job: Job) -> dict[str, Any]:
    """By the files' names: `control` for control.json, and `control_csv`."""
    stages = [stage for stage in STAGES.values() if stage.whole_study]
    for name in filter(None, (stage.only_with for stage in stages)):
        job.track(f"{name}#" if name.endswith(".yaml") else name)  # the page changes when it comes or goes
    found: dict[str, Any] = {}
    for name in (name for stage in stages if stage.applies(job.root) for name in stage.writes):
        key, path = name.removesuffix(".json").replace(".", "_"), f"outputs/{name}"
        found[key] = job.read_json(path) if name.endswith(".json") else rows_of(job.read(path))
    picture = "outputs/comparison.png"
    return found | {"comparison_png": job.read(picture) if job.track(picture).exists() else None}


def run(job: Job) -> Outputs:
    results = [stored_result(job, name) for name in job.analysis_names()]
    return {"report.html": study_page(results, _of_the_study(job), headlines(job))}
