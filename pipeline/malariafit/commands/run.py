"""`malariafit run`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from malariafit.base.errors import UserError
from malariafit.base.terminal import tell, warn
from malariafit.base.words import listed

if TYPE_CHECKING:
    from malariafit.study.job import Job

Cores = Annotated[
    int | None, typer.Option(min=1, envvar="MALARIAFIT_CORES", help="Processes to use. All cores by default.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Fit a batch's places on this Dask scheduler's workers.")
]


def run(
    names: Annotated[
        list[str] | None, typer.Argument(help="Analyses or batches. By default, all that `dvc repro` runs.")
    ] = None,
    cores: Cores = None,
    scheduler: Scheduler = None,
    force: Annotated[bool, typer.Option("--force", help="Rerun stages and places that are up to date.")] = False,
) -> None:
    """Run the stages that are out of date in the current study, side by side."""
    from malariafit.study.batches.batch_config import BATCHES
    from malariafit.study.batches.batch_digest import DIGEST
    from malariafit.study.plan import naming_a_batch, split_names, study_jobs, writing
    from malariafit.study.stages import MONTHS
    from malariafit.study.stages.declaring import Scope

    root = Path()
    names, places = split_names(root, names or [])
    if places:
        raise UserError(f"{'/'.join(places[0])}: a batch runs as a whole. Run `malariafit run {places[0][0]}`.")
    if not (jobs := study_jobs(root, names, cores)):
        raise UserError(f"This study has only batches that run when they are named. {naming_a_batch(root)}")
    batches = writing(DIGEST, jobs, Scope.BATCH)
    if scheduler is not None and not batches:
        raise UserError(f"--scheduler: applies only to batches. Name one from {BATCHES}, or leave the option out.")
    for batch in batches:
        batch.scheduler, batch.afresh = scheduler, force
    # A batch that is named tries its failed places again, and keeps the rest.
    _run_jobs(root, jobs, names, forced=jobs if force else batches if names else [])
    troubled = [batch for batch in batches if warn_of_troubled_places(batch)]
    summary(names)
    # A batch with months and no fit at all, as for lack of a population, has given what its tables allow.
    with_months = [job.analysis for job in writing(MONTHS, jobs, Scope.ENTRY)]
    if names and any(batch.analysis not in with_months or _has_a_fit(batch) for batch in troubled):
        raise typer.Exit(1)


def _has_a_fit(batch: "Job") -> bool:
    from malariafit.study.stored.stored_batch import stored_places

    return bool(stored_places(batch))


def _run_jobs(root: Path, jobs: list["Job"], names: list[str], forced: list["Job"]) -> None:
    from malariafit.study.dvc import dvc_project, recording
    from malariafit.study.dvc.dvc_files import PIPELINE, frozen_stages
    from malariafit.study.headlines import coming_headlines
    from malariafit.study.job import Job
    from malariafit.study.plan import require_configs, writing
    from malariafit.study.remedies import can_be_pulled
    from malariafit.study.running.answer import DataWarnings, print_early_answer
    from malariafit.study.running.scheduling import Run
    from malariafit.study.stages import DRAWS

    require_configs(jobs)
    if dvc_project.refresh(root):
        tell(f"{PIPELINE} now suits the configs.")
    if frozen := frozen_stages(root):
        warn(f"{listed(frozen)}: frozen in {PIPELINE}, and so not run. The results may be out of date.")
    jobs = [job for job in jobs if job.stage not in frozen]
    if any(can_be_pulled(root, name) for job in jobs for name in job.absent_outputs()):
        tell("Some draws or figures are missing, and will be made again. `dvc pull` would fetch them instead.")
    sampling = writing(DRAWS, jobs)
    quoted = names or (coming_headlines(Job(root, "")) if sampling else [])
    urgent = [job for job in sampling if job.analysis in quoted]
    for job in urgent:
        job.preview = print_early_answer
    Run(jobs, list(map(str, forced)), DataWarnings().say, list(map(str, urgent))).execute()
    recording.record(root, jobs)
    if overtaken := next(filter(None, (job.problems() for job in jobs)), None):
        warn(f"{overtaken[0]}, in the course of this run. Run again.")
    elif not frozen:
        tell("The results in outputs/ are up to date.")


def warn_of_troubled_places(batch: "Job") -> bool:
    """Name each that failed or did not converge. Returns whether there was any, or the pooling did not converge."""
    from malariafit.report.ranking import CONVERGED
    from malariafit.study.batches.batch_digest import DIGEST
    from malariafit.study.stored.stored_batch import stored_ranking

    troubled = [row for row in stored_ranking(batch) if row["status"] != CONVERGED]
    for row in troubled:
        warn(f"{row['place']}: {row['status']}: {row['problem']}")
    cautions = batch.read_json(batch.output(DIGEST))["cautions"]
    for caution in cautions:
        warn(caution)
    return bool(troubled or cautions)


def summary(
    names: Annotated[
        list[str] | None, typer.Argument(help="Analyses, batches, or BATCH/PLACE. By default, the whole study.")
    ] = None,
) -> None:
    """Print the stored answer: each place's R0, what is out of date or did not converge, and the gravest cautions."""
    from malariafit.study.running.answer import answer

    print(*answer(Path(), names or []), sep="\n")


COMMANDS = [run, summary]
