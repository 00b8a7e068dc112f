"""Gather the study's results into report.html."""

import csv
import io
from typing import Any

from malariafit.report.rendering import render
from malariafit.study.job import Job, Outputs
from malariafit.study.stages import FOR_EACH_ANALYSIS, STAGES

OF_EACH_ANALYSIS = (
    "summary.json",
    "audit.json",
    "least_squares.json",
    "checks.json",
    "backtest.json",
    "alternatives.json",
    "alternatives.png",
    "projection.json",
    "parameters.csv",
    "figures",
    "check_figures",
    "projection_figures",
)


def _content(job: Job, name: str) -> Any:
    if name.endswith(".json"):
        return job.read_json(name)
    if name.endswith(".csv"):
        return list(csv.DictReader(io.StringIO(job.read(name).decode())))
    if name.endswith(".png"):
        return job.read(name)
    return {path.stem: path.read_bytes() for path in sorted(job.track(name).glob("*.png"))}


def run(job: Job) -> Outputs:
    def gather(folder: str, names: tuple[str, ...]) -> dict[str, Any]:
        return {name.removesuffix(".json").replace(".", "_"): _content(job, f"{folder}/{name}") for name in names}

    analyses = []
    for name in job.analysis_names():
        records = {stage: job.read_json(Job(job.root, stage, name).record_name) for stage in FOR_EACH_ANALYSIS}
        analyses.append(gather(f"outputs/{name}", OF_EACH_ANALYSIS) | {"records": records})
    stages = [stage for stage in STAGES.values() if stage.whole_study and stage.name != job.stage]
    for name in filter(None, (stage.only_with for stage in stages)):
        job.track(name)  # the page changes when it comes or goes
    names = tuple(name for stage in stages if stage.applies(job.root) for name in (*stage.writes, *stage.cached))
    study = gather("outputs", tuple(name for name in names if name != "replication"))
    if "replication" in names:
        study["replication_figures"] = _content(job, "outputs/replication")
    return {"report.html": render(analyses, study)}
