"""The commands that a dvc.yaml calls: today's, and those of earlier releases."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from malariafit.base.errors import UserError, suggest
from malariafit.commands.run import Cores

if TYPE_CHECKING:
    from malariafit.study.job import Job


def _make(wanted: list["Job"], jobs: list["Job"], force: bool) -> None:
    """What `wanted` need is made too, so a dvc.yaml need not know every stage."""
    from malariafit.study.plan import with_their_needs
    from malariafit.study.running import Run
    from malariafit.study.under_dvc import check_draws_untracked, check_overrides

    check_overrides(Path())
    check_draws_untracked(Path())
    Run(with_their_needs(wanted, jobs), [str(job) for job in wanted if force]).execute()


def step(name: Annotated[str, typer.Argument(help="A stage of dvc.yaml.")], cores: Cores = None) -> None:
    """Run the stages of one step that are out of date, for every analysis."""
    from malariafit.study import under_dvc
    from malariafit.study.plan import study_jobs
    from malariafit.study.scaffold import KEEP
    from malariafit.study.stages import STAGES, STEPS

    if name == KEEP:
        jobs = study_jobs(Path(), [under_dvc.analysis()], cores)
        _make(jobs, jobs, force=False)
    elif name in STEPS:
        jobs = study_jobs(Path(), cores=cores)
        _make([job for job in jobs if STAGES[job.stage].step == name], jobs, under_dvc.forced())
    else:
        raise UserError(f"There is no step {name!r}. {suggest(name, STEPS)} Or run `malariafit upgrade`.")


def stage(name: Annotated[str, typer.Argument(help="Such as fit, or fit@accra.")], cores: Cores = None) -> None:
    """Run one stage. Under DVC, only if it is out of date or DVC is forced."""
    from malariafit.study import under_dvc
    from malariafit.study.job import Job
    from malariafit.study.plan import study_jobs
    from malariafit.study.stages import STAGES

    name, _, analysis = name.partition("@")
    if name not in STAGES:
        raise UserError(f"There is no stage {name!r}. {suggest(name, STAGES)}")
    analysis = "" if STAGES[name].whole_study else analysis or under_dvc.analysis()
    jobs = study_jobs(Path(), [analysis] if analysis else None, cores)
    wanted = [job for job in jobs if job.stage == name] or [Job(Path(), name, analysis, cores)]
    _make(wanted, jobs, under_dvc.forced() or not under_dvc.called_by_dvc())


def fingerprint() -> None:
    """Write the hash of the installed package, on which the stages of a format 1 dvc.yaml depend."""
    from malariafit.base.files import write_files
    from malariafit.study import fingerprints

    write_files({Path("outputs/code.txt"): f"{fingerprints.fingerprint(fingerprints.PACKAGE, '.')}\n".encode()})


HIDDEN_COMMANDS = [step, stage, fingerprint]
