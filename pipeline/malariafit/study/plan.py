"""The jobs of a study, and which must come before which."""

from collections.abc import Collection, Container, Sequence
from pathlib import Path

from malariafit.base.errors import UserError, suggest
from malariafit.study.batches.batch_config import BATCHES, automatic_batches, batch_job, batch_names
from malariafit.study.job import ANALYSES, Job, require_study
from malariafit.study.month_sources import holdings_of, source_of
from malariafit.study.stages import INPUTS, OPTIONAL, STAGES, stages_in, writer_of
from malariafit.study.stages.declaring import Scope, Stage


def skipped_by(job: Job, name: str) -> list[str]:
    """The stages under `skip` in an analysis's or a batch's entry, or else in the defaults."""
    file, section = (BATCHES, "batches") if name in batch_names(job.root) else (ANALYSES, "analyses")
    skipped, where = job.settings(file, section, name, "skip"), f"{file}: {name}"
    if skipped is None:
        skipped, where = job.settings(ANALYSES, "defaults", "skip") or [], f"{ANALYSES}: defaults"
    if not isinstance(skipped, list):
        raise UserError(f"{where}: skip: should be a list of stages, as in [backtest, project].")
    for stage in map(str, skipped):
        if stage not in OPTIONAL:
            raise UserError(f"{where}: skip: {stage!r} cannot be skipped. {suggest(stage, OPTIONAL)}")
    return skipped


def stages_of(job: Job, name: str) -> list[str]:
    """The stages of an analysis or a batch: all that its tables allow, but those that it skips.

    An analysis that has months, and lacks what a fit needs, has only the stages that need no fit. While its tables
    cannot be read it keeps those that it had, so that a mistake there costs no results.
    """
    skipped, holdings = skipped_by(job, name), holdings_of(job.root, name)

    def is_wanted(stage: Stage) -> bool:
        if stage.only_if_asked:
            return bool(job.settings(BATCHES, "batches", name, stage.name))
        if stage.name in skipped or not stage.only_with_months:
            return stage.name not in skipped
        return holdings.has_months if holdings else (job.root / Job(job.root, stage.name, name).record_name).exists()

    scope = Scope.BATCH if name in batch_names(job.root) else Scope.ANALYSIS
    without_fit = list(filter(is_wanted, stages_in(Scope.ENTRY)))
    stages = without_fit if without_fit and holdings and holdings.lacks else stages_in(Scope.ENTRY, scope)
    return [stage.name for stage in filter(is_wanted, stages)]


def is_fitted(stages: Container[str]) -> bool:
    """Whether an analysis with these stages has its R0 fitted."""
    return writer_of(INPUTS).name in stages


def fitted_analyses(job: Job) -> list[str]:
    """The analyses whose R0 is fitted. A job that asks depends on the tables that decide it."""
    names = job.analysis_names()
    for name in names:
        holdings = holdings_of(job.root, name)
        if holdings and holdings.has_months and (source := source_of(job, name)):
            job.track(source.folder)
    return [name for name in names if is_fitted(stages_of(job, name))]


def why_unfitted(job: Job) -> dict[str, str]:
    """A sentence for each analysis that has months, and lacks what a fit needs."""
    by_name = {name: holdings_of(job.root, name) for name in job.analysis_names()}
    return {name: f"Add {holdings.lacks}." for name, holdings in by_name.items() if holdings and holdings.lacks}


def runs_for_the_study(stage: Stage, root: Path, of_analyses: Collection[Container[str]]) -> bool:
    """`of_analyses` has the stages of each. Where none is fitted, only the closing stage has anything to show."""
    return stage.applies(root) and (bool(of_analyses) if stage.closes else any(map(is_fitted, of_analyses)))


def job_of(root: Path, stage: Stage, name: str = "", cores: int | None = None) -> Job:
    """A stage's job for an analysis, a batch or the study. A batch's own stages keep their records in its folder."""
    return Job(root, stage.name, name, cores, brief=stage.scope is Scope.BATCH)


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
    own_stages = {name: stages_of(config, name) for name in (*analyses, *batches)}
    jobs, of_analyses = [], [own_stages[name] for name in analyses]
    for stage in STAGES.values():
        jobs += [job_of(root, stage, name, cores) for name, stages in own_stages.items() if stage.name in stages]
        if stage.scope is Scope.STUDY and not names and runs_for_the_study(stage, root, of_analyses):
            jobs.append(job_of(root, stage, cores=cores))
    return jobs


def stored_jobs(root: Path, names: Sequence[str] | None = None) -> list[Job]:
    """The same, and with none named also those of the other batches that have been run."""
    jobs = study_jobs(root, names)
    if names:
        return jobs
    has_run = [name for name in batch_names(root) if (root / batch_job(root, name).record_name).exists()]
    others = [name for name in has_run if name not in {job.analysis for job in jobs}]
    return jobs + (study_jobs(root, others) if others else [])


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
            asked = job.declared.only_if_asked
            without = (
                f"take `{job.stage}` out of {BATCHES}" if asked else f"list {job.stage} under `skip` in {ANALYSES}"
            )
            raise UserError(
                f"{config}: is missing, and {job} needs it. Copy it from a study that `malariafit init` makes, "
                f"or {without}."
            )


def needs(job: Job, other: Job) -> bool:
    of_another = job.declared.shares_folder_with(other.declared) and job.analysis != other.analysis
    return not of_another and job.declared.needs(other.declared)


def with_their_needs(wanted: list[Job], jobs: list[Job]) -> list[Job]:
    """The `wanted` jobs, after those of `jobs` that they need, directly or not."""
    needed = list(wanted)
    for job in reversed(jobs):
        if job not in needed and any(needs(later, job) for later in needed):
            needed.append(job)
    return sorted(needed, key=lambda job: list(STAGES).index(job.stage))
