"""Whether stored results still follow from the data, the configs and the code."""

from pathlib import Path
from typing import NamedTuple

from malariafit.study.batches.batch_config import batch_names
from malariafit.study.job import Job
from malariafit.study.remedies import running_again


class Outdated(NamedTuple):
    cause: str
    remedy: str


def outdated(jobs: list[Job]) -> Outdated | None:
    """The first reason why these jobs' results are out of date. Draws that are merely absent are no reason."""
    problems = {str(job): job.problems(needing_cache=False) for job in jobs}
    if not (stale := [job for job in jobs if problems[str(job)]]):
        return None
    return Outdated(problems[str(stale[0])][0], remedy_for(stale[0].root, stale))


def remedy_for(root: Path, stale: list[Job], options: str = "") -> str:
    """A sentence on how to bring these jobs up to date. A batch is named, since it may run only then."""
    batches = [job.analysis for job in stale if job.analysis in batch_names(root)]
    commands = ["malariafit run"] if len(batches) < len(stale) or not stale else []
    commands += [" ".join(["malariafit run", *dict.fromkeys(batches)])] if batches else []
    return running_again(root, [job.stage for job in stale], "` and `".join(command + options for command in commands))
