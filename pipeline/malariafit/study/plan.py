"""The jobs of a study, and which must come before which."""

from collections.abc import Sequence
from pathlib import Path

from malariafit.base.errors import UserError, suggest
from malariafit.study.batches.batch_config import BATCHES, automatic_batches, batch_job, batch_names
from malariafit.study.job import ANALYSES, Job, require_study
from malariafit.study.stages import FOR_EACH_ANALYSIS, OPTIONAL, STAGES, writer_of
from malariafit.study.stages.declaring import Scope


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


def analyses_of(root: Path) -> list[str]:
    """There must be some, unless the study has a batch."""
    require_study(root)
    config = Job(root, "")
    is_empty = isinstance(config.settings(ANALYSES), dict) and not config.settings(ANALYSES, "analyses")
    return [] if is_empty and batch_names(root) else config.analysis_names()


def study_jobs(root: Path, names: Sequence[str] | None = None, cores: int | None = None) -> list[Job]:
    """The jobs of these analyses and batches, in order; or, with none named, all that run without being named."""
    config, known = Job(root, ""), analyses_of(root)
    batches = [name for name in names if name in batch_names(root)] if names else automatic_batches(root)
    analyses = [name for name in names if name not in batches] if names else known
    for name in set(analyses).difference(known):
        remedy = suggest(name, [*known, *batch_names(root)])
        raise UserError(f"{ANALYSES}: there is no analysis {name!r}, and no such batch. {remedy}")
    own_stages = {name: stages_of(config, name) for name in analyses}
    jobs = []
    for stage in STAGES.values():
        if stage.scope is Scope.ANALYSIS:
            jobs += [Job(root, stage.name, name, cores) for name in analyses if stage.name in own_stages[name]]
        elif stage.scope is Scope.BATCH:
            jobs += [batch_job(root, name, cores) for name in batches]
        elif stage.scope is Scope.STUDY and known and not names and stage.applies(root):
            jobs.append(Job(root, stage.name, cores=cores))
    return jobs


def stored_jobs(root: Path, names: Sequence[str] | None = None) -> list[Job]:
    """The same, and with none named also those of the other batches that have been run."""
    jobs = study_jobs(root, names)
    others = [] if names else [batch_job(root, name) for name in batch_names(root)]
    return jobs + [job for job in others if job not in jobs and (root / job.record_name).exists()]


def split_names(root: Path, names: Sequence[str]) -> tuple[list[str], list[tuple[str, str]]]:
    """The names of analyses and batches; and those of the form BATCH/PLACE, each as its two parts."""
    parts = [(name, "", "") if name in batch_names(root) else name.partition("/") for name in dict.fromkeys(names)]
    for batch, slash, _ in parts:
        if slash and batch not in batch_names(root):
            raise UserError(f"{BATCHES}: there is no batch {batch!r}. {suggest(batch, batch_names(root))}")
    return [name for name, slash, _ in parts if not slash], [(batch, place) for batch, slash, place in parts if slash]


def naming_a_batch(root: Path) -> str:
    """The remedy, where a study holds only batches that run when they are named."""
    return f"Run `malariafit run {' '.join(batch_names(root))}`, or put `automatic: true` in an entry of {BATCHES}."


def writing(file: str, jobs: list[Job], scope: Scope = Scope.ANALYSIS) -> list[Job]:
    """The jobs of that scope that write this file."""
    return [job for job in jobs if job.declared is writer_of(file, scope)]


def require_configs(jobs: list[Job]) -> None:
    """Refuse a missing config at once, and not after every fit."""
    for job in jobs:
        if (config := job.declared.config) and not (job.root / config).is_file():
            raise UserError(
                f"{config}: is missing, and {job} needs it. Copy it from a study that `malariafit init` makes, "
                f"or list {job.stage} under `skip` in {ANALYSES}."
            )


def needs(job: Job, other: Job) -> bool:
    of_another = job.declared.scope is other.declared.scope and job.analysis != other.analysis
    return not of_another and job.declared.needs(other.declared)


def with_their_needs(wanted: list[Job], jobs: list[Job]) -> list[Job]:
    """The `wanted` jobs, after those of `jobs` that they need, directly or not."""
    needed = list(wanted)
    for job in reversed(jobs):
        if job not in needed and any(needs(later, job) for later in needed):
            needed.append(job)
    return sorted(needed, key=lambda job: list(STAGES).index(job.stage))
