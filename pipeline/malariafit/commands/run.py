"""`malariafit run`, and the `stage` command that DVC calls."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from malariafit.base.errors import UserError, suggest
from malariafit.base.terminal import tell
from malariafit.stages import FOR_EACH_ANALYSIS, FOR_THE_STUDY

if TYPE_CHECKING:
    from malariafit.stages.job import Job

Cores = Annotated[
    int | None, typer.Option(min=1, envvar="MALARIAFIT_CORES", help="Processes to use. All cores by default.")
]


def study_jobs(root: Path, analyses: list[str] | None = None, cores: int | None = None) -> list["Job"]:
    """The jobs of these analyses, in order; or, with none named, those of the whole study."""
    from malariafit.stages.job import ANALYSES, Job

    if not (root / ANALYSES).is_file():
        raise UserError(f"There is no {ANALYSES} here. Go to a study's folder, or make one with `malariafit init`.")
    known = Job(root, "").analysis_names()
    for name in analyses or ():
        if name not in known:
            raise UserError(f"{ANALYSES}: there is no analysis {name!r}. {suggest(name, known)}")
    jobs = [Job(root, stage, name, cores) for stage in FOR_EACH_ANALYSIS for name in analyses or known]
    return jobs if analyses else jobs + [Job(root, stage, cores=cores) for stage in FOR_THE_STUDY]


def run(
    analyses: Annotated[list[str] | None, typer.Argument(help="The whole study, if none is named.")] = None,
    cores: Cores = None,
    force: Annotated[bool, typer.Option("--force", help="Rerun stages that are up to date.")] = False,
) -> None:
    """Run the stages that are out of date in the current study, without DVC."""
    for job in study_jobs(Path(), analyses, cores):
        if force or job.problems():
            tell(f"Running {job}")
            job.execute()
    tell("The results in outputs/ are up to date.")


def stage(name: Annotated[str, typer.Argument(help="Such as fit, or fit@accra.")], cores: Cores = None) -> None:
    """Run one stage."""
    from malariafit.stages.job import Job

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
