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
        list[str] | None, typer.Argument(help="Analyses or batches. The whole study, without batches, by default.")
    ] = None,
    cores: Cores = None,
    scheduler: Scheduler = None,
    force: Annotated[bool, typer.Option("--force", help="Rerun stages and places that are up to date.")] = False,
) -> None:
    """Run the stages that are out of date in the current study, side by side, or fit a batch of places."""
    from malariafit.study.batch_config import BATCHES, batch_names
    from malariafit.study.plan import study_jobs

    root, names = Path(), list(dict.fromkeys(names or ()))
    known_batches = batch_names(root) if names else []
    batches, analyses = (
        [name for name in names if name in known_batches],
        [name for name in names if name not in known_batches],
    )
    jobs = study_jobs(root, analyses, cores, known_batches) if analyses or not batches else []
    if scheduler is not None and not batches:
        raise UserError(f"--scheduler: applies only to batches. Name one from {BATCHES}, or leave the option out.")
    if jobs:
        _run_jobs(root, jobs, force)
        summary(analyses)
    complete = [_run_batch(root, name, cores, scheduler, force) for name in batches]
    if not all(complete):
        raise typer.Exit(1)


def _run_jobs(root: Path, jobs: list["Job"], force: bool) -> None:
    from malariafit.study import dvc_project
    from malariafit.study.answer import DataWarnings
    from malariafit.study.plan import require_configs
    from malariafit.study.running import Run
    from malariafit.study.upgrading import PIPELINE, frozen_stages

    require_configs(jobs)
    if dvc_project.refresh(root):
        tell(f"{PIPELINE} now suits the configs.")
    if frozen := frozen_stages(root):
        warn(f"{listed(frozen)}: frozen in {PIPELINE}, and so not run. The results may be out of date.")
    jobs = [job for job in jobs if job.stage not in frozen]
    Run(jobs, [str(job) for job in jobs if force], after=DataWarnings().say).execute()
    dvc_project.record(root, jobs)
    if not frozen:
        tell("The results in outputs/ are up to date.")


def summary(
    analyses: Annotated[list[str] | None, typer.Argument(help="One for each place, if none is named.")] = None,
) -> None:
    """Print the stored answer: each place's R0, what did not converge, and where to read more."""
    from malariafit.study.answer import answer

    print(*answer(Path(), analyses or []), sep="\n")


def _run_batch(root: Path, name: str, cores: int | None, scheduler: str | None, force: bool) -> bool:
    """Print the ranked places, and say whether all have converged."""
    from malariafit.report.ranking import CONVERGED, ranked_text
    from malariafit.study.batch import BatchRun

    batch = BatchRun(root, name, force)
    rows = batch.execute(cores, scheduler)
    print(ranked_text(rows), batch.together.basis, batch.together.assumptions, sep="\n")
    for caution in batch.together.cautions:
        warn(caution)
    troubled = [row for row in rows if row["status"] != CONVERGED]
    for row in troubled:
        warn(f"{row['place']}: {row['status']}: {row['problem']}")
    tell(f"{len(rows) - len(troubled)} of {len(rows)} places converged. Open outputs/{name}/report.html.")
    return not (troubled or batch.together.cautions)


COMMANDS = [run, summary]
