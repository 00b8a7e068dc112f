"""The jobs of a study, and which must come before which."""

from collections.abc import Sequence
from pathlib import Path

from malariafit.base.errors import UserError, suggest
from malariafit.study.job import ANALYSES, Job, require_study
from malariafit.study.stages import FOR_EACH_ANALYSIS, OPTIONAL, STAGES


def stages_of(job: Job, analysis: str) -> list[str]:
    """The stages of an analysis: all but those under `skip` in its entry, or else in the defaults."""
    skipped, where = job.settings(ANALYSES, "analyses", analysis, "skip"), analysis
    if skipped is None:
        skipped, where = job.settings(ANALYSES, "defaults", "skip") or [], "defaults"
    if not isinstance(skipped, list):
        raise UserError(f"{ANALYSES}: {where}: skip: should be a list of stages, as in [backtest, project].")
    for name in map(str, skipped):
        if name not in OPTIONAL:
            raise UserError(f"{ANALYSES}: {where}: skip: {name!r} cannot be skipped. {suggest(name, OPTIONAL)}")
    return [stage for stage in FOR_EACH_ANALYSIS if stage not in skipped]


def study_jobs(
    root: Path, analyses: list[str] | None = None, cores: int | None = None, also_suggest: Sequence[str] = ()
) -> list[Job]:
    """The jobs of these analyses, in order; or, with none named, those of the whole study."""
    require_study(root)
    config = Job(root, "")
    known = config.analysis_names()
    for name in analyses or ():
        if name not in known:
            raise UserError(f"{ANALYSES}: there is no analysis {name!r}. {suggest(name, [*known, *also_suggest])}")
    own_stages = {name: stages_of(config, name) for name in analyses or known}
    jobs = []
    for stage in STAGES.values():
        if not stage.whole_study:
            jobs += [Job(root, stage.name, name, cores) for name in own_stages if stage.name in own_stages[name]]
        elif stage.applies(root) and not analyses:
            jobs.append(Job(root, stage.name, cores=cores))
    return jobs


def require_configs(jobs: list[Job]) -> None:
    """So that a missing one shows at once, and not after every fit."""
    for job in jobs:
        if (config := STAGES[job.stage].config) and not (job.root / config).is_file():
            raise UserError(
                f"{config}: is missing, and {job} needs it. Copy it from a study that `malariafit init` makes, "
                f"or list {job.stage} under `skip` in {ANALYSES}."
            )


def needs(job: Job, other: Job) -> bool:
    return job.analysis in ("", other.analysis) and STAGES[job.stage].needs(STAGES[other.stage])


def with_their_needs(wanted: list[Job], jobs: list[Job]) -> list[Job]:
    """`wanted`, after those of `jobs` that they need, directly or not."""
    found = list(wanted)
    for job in reversed(jobs):
        if job not in found and any(needs(later, job) for later in found):
            found.append(job)
    return sorted(found, key=lambda job: list(STAGES).index(job.stage))
