"""`malariafit run`, and the `stage` command that DVC calls."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from malariafit.base.errors import UserError, suggest
from malariafit.base.terminal import tell, warn
from malariafit.study import FOR_EACH_ANALYSIS, FOR_THE_STUDY

if TYPE_CHECKING:
    from malariafit.study.job import Job

Cores = Annotated[
    int | None, typer.Option(min=1, envvar="MALARIAFIT_CORES", help="Processes to use. All cores by default.")
]


def study_jobs(
    root: Path, analyses: list[str] | None = None, cores: int | None = None, also_suggest: Sequence[str] = ()
) -> list["Job"]:
    """The jobs of these analyses, in order; or, with none named, those of the whole study."""
    from malariafit.study.job import ANALYSES, Job, require_study

    require_study(root)
    known = Job(root, "").analysis_names()
    for name in analyses or ():
        if name not in known:
            raise UserError(f"{ANALYSES}: there is no analysis {name!r}. {suggest(name, [*known, *also_suggest])}")
    jobs = [Job(root, stage, name, cores) for stage in FOR_EACH_ANALYSIS for name in analyses or known]
    return jobs if analyses else jobs + [Job(root, stage, cores=cores) for stage in FOR_THE_STUDY]


def run(
    names: Annotated[
        list[str] | None, typer.Argument(help="Analyses or batches. The whole study, without batches, by default.")
    ] = None,
    cores: Cores = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Fit a batch's places on this Dask scheduler's workers.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Rerun stages and places that are up to date.")] = False,
) -> None:
    """Run the stages that are out of date in the current study, without DVC, or fit a batch of places."""
    from malariafit.study.batch_config import BATCHES, batch_names

    root, names = Path(), list(dict.fromkeys(names or ()))
    known_batches = batch_names(root) if names else []
    batches, analyses = (
        [name for name in names if name in known_batches],
        [name for name in names if name not in known_batches],
    )
    jobs = study_jobs(root, analyses, cores, known_batches)
    if scheduler is not None and not batches:
        raise UserError(f"--scheduler: applies only to batches. Name one from {BATCHES}, or leave the option out.")
    for job in jobs if analyses or not batches else ():
        if force or job.problems():
            tell(f"Running {job}")
            job.execute()
    complete = [_run_batch(root, name, cores, scheduler, force) for name in batches]
    if not all(complete):
        raise typer.Exit(1)
    tell("The results in outputs/ are up to date.")


def _run_batch(root: Path, name: str, cores: int | None, scheduler: str | None, force: bool) -> bool:
    """Print the ranked places, and say whether all have converged."""
    from malariafit.inference.summary import ASSUMPTIONS
    from malariafit.report.ranking import CONVERGED, ranked_text
    from malariafit.study.batch import BatchRun

    rows = BatchRun(root, name, force).execute(cores, scheduler)
    print(ranked_text(rows), ASSUMPTIONS, sep="\n")
    troubled = [row for row in rows if row["status"] != CONVERGED]
    for row in troubled:
        warn(f"{row['place']}: {row['status']}: {row['problem']}")
    tell(f"{len(rows) - len(troubled)} of {len(rows)} places converged. The table is outputs/{name}/places.csv.")
    return not troubled


def stage(name: Annotated[str, typer.Argument(help="Such as fit, or fit@accra.")], cores: Cores = None) -> None:
    """Run one stage."""
    from malariafit.study.job import Job

    # DVC gives the analysis's name in the environment, so no text from a config ever reaches a shell.
    name, _, analysis = name.partition("@")
    analysis = analysis or os.environ.get("DVC_STAGE", "").partition("@")[2]
    if name not in (*FOR_EACH_ANALYSIS, *FOR_THE_STUDY):
        raise UserError(f"There is no stage {name!r}. {suggest(name, (*FOR_EACH_ANALYSIS, *FOR_THE_STUDY))}")
    if name in FOR_EACH_ANALYSIS:
        study_jobs(Path(), [analysis])
    Job(Path(), name, analysis if name in FOR_EACH_ANALYSIS else "", cores).execute()


COMMANDS = [run]
HIDDEN_COMMANDS = [stage]
