"""The jobs of a study, and which must come before which."""

from collections.abc import Sequence
from pathlib import Path

from malariafit.base.errors import UserError, suggest
from malariafit.study.job import ANALYSES, Job, require_study
from malariafit.study.stages import STAGES


def study_jobs(
    root: Path, analyses: list[str] | None = None, cores: int | None = None, also_suggest: Sequence[str] = ()
) -> list[Job]:
    """The jobs of these analyses, in order; or, with none named, those of the whole study."""
    require_study(root)
    known = Job(root, "").analysis_names()
    for name in analyses or ():
        if name not in known:
            raise UserError(f"{ANALYSES}: there is no analysis {name!r}. {suggest(name, [*known, *also_suggest])}")
    return [
        Job(root, stage.name, name, cores)
        for stage in STAGES.values()
        if stage.applies(root) and not (analyses and stage.whole_study)
        for name in ([""] if stage.whole_study else analyses or known)
    ]


def needs(job: Job, other: Job) -> bool:
    return job.analysis in ("", other.analysis) and STAGES[job.stage].needs(STAGES[other.stage])


def with_their_needs(wanted: list[Job], jobs: list[Job]) -> list[Job]:
    """`wanted`, after those of `jobs` that they need, directly or not."""
    found = list(wanted)
    for job in reversed(jobs):
        if job not in found and any(needs(later, job) for later in found):
            found.append(job)
    return sorted(found, key=lambda job: list(STAGES).index(job.stage))
