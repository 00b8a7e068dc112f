"""Reading back all the results of an analysis, as the page and the closing answer use them."""

from collections.abc import Iterable
from typing import Any

from malariafit.report.page.result import Result, rows_of
from malariafit.study.job import Job
from malariafit.study.plan import stages_of
from malariafit.study.stages import writer_of
from malariafit.study.stored.stored_inputs import stored_inputs

NEEDED = ("summary", "checks", "audit", "least_squares")
# An analysis may skip the stages of these, and the first release did not have them.
OPTIONAL_PARTS = ("alternatives", "outside", "addition", "backtest", "projection")


def stored_result(job: Job, name: str, figures: Iterable[str] = ()) -> Result:
    """An analysis's stored result, with those of its `figures` that are there."""
    folder = f"outputs/{name}"
    stages = stages_of(job, name)
    run = [part for part in OPTIONAL_PARTS if writer_of(f"{part}.json").name in stages]
    present = [part for part in run if job.track(f"{folder}/{part}.json").exists()]
    parts: dict[str, Any] = {part: job.read_json(f"{folder}/{part}.json") for part in (*NEEDED, *present)}
    parts["stored_summary"], parts["stored_projection"] = parts.pop("summary"), parts.pop("projection", {})
    tables = ["predictive", "parameters", *(["scenarios"] if "projection" in present else [])]
    parts |= {part: rows_of(job.read(f"{folder}/{part}.csv")) for part in tables}
    drawn = [path for path in figures if job.track(f"{folder}/{path}").exists()]
    pictures = {path: job.read(f"{folder}/{path}") for path in drawn}
    record_names = {stage: Job(job.root, stage, name).record_name for stage in stages}
    records = {stage: job.read_json(record) for stage, record in record_names.items() if job.track(record).exists()}
    return Result(name, stored_inputs(job, name), pictures=pictures, records=records, **parts)
