"""The commands that a dvc.yaml calls: today's, and those of earlier releases."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from malariafit.base.errors import UserError, suggest
from malariafit.commands.run import Cores, summary

if TYPE_CHECKING:
    from malariafit.study.job import Job

# The second release's dvc.yaml has four steps, and then `keep` for each analysis. `report` runs all the other stages.
EARLY_STEPS = {"ingest": ("ingest", "audit", "series"), "fit": ("fit",), "sample": ("sample",)}
STEPS = (*EARLY_STEPS, "report", "keep")


def plan() -> None:
    """Check that dvc.yaml suits the configs, and note the code and libraries that each stage uses."""
    from malariafit.study import dvc_project, under_dvc
    from malariafit.study.plan import require_configs, study_jobs

    require_configs(study_jobs(Path()))
    under_dvc.check_study(Path())
    if dvc_project.refresh(Path()):
        raise UserError("The study's stages have changed, and dvc.yaml now lists the new ones. Run DVC again.")


def stage(name: Annotated[str, typer.Argument(help="Such as fit, or fit@accra.")], cores: Cores = None) -> None:
    """Run one stage. Outside DVC, first run any that it needs and that are out of date."""
    from malariafit.study import under_dvc
    from malariafit.study.stages import STAGES

    name, _, analysis = name.partition("@")
    if name not in STAGES:
        raise UserError(f"There is no stage {name!r}. {suggest(name, STAGES)}")
    analysis = "" if STAGES[name].whole_study else analysis or under_dvc.analysis()
    if under_dvc.called_by_dvc() and (analysis or STAGES[name].whole_study):
        _stage_for_dvc(name, analysis, cores)
    else:
        _stage_with_its_needs(name, analysis, cores)


def _stage_for_dvc(name: str, analysis: str, cores: int | None) -> None:
    """DVC has decided that it runs."""
    from malariafit.study.job import Job
    from malariafit.study.running import Run

    job = Job(Path(), name, analysis, cores)
    if name == "page":
        _stages_that_dvc_lacks(cores)
    Run([job], forced=[str(job)]).execute()
    if name == "audit":  # which follows every analysis's ingest
        _say_data_warnings()
    if name == "page":
        summary()


def _stages_that_dvc_lacks(cores: int | None) -> None:
    """The first release's dvc.yaml knows nothing of the stages added since, whose results the page shows."""
    from malariafit.study.plan import study_jobs
    from malariafit.study.running import Run
    from malariafit.study.stages import OPTIONAL
    from malariafit.study.upgrading import our_stages

    lacking = set(OPTIONAL).difference(our_stages(Path()))
    Run([job for job in study_jobs(Path(), cores=cores) if job.stage in lacking]).execute()


def _say_data_warnings() -> None:
    from malariafit.study.answer import DataWarnings
    from malariafit.study.plan import study_jobs

    warnings = DataWarnings()
    for job in study_jobs(Path()):
        if Path(job.record_name).exists():
            warnings.say(job)


def _stage_with_its_needs(name: str, analysis: str, cores: int | None) -> None:
    from malariafit.study.answer import DataWarnings
    from malariafit.study.job import Job
    from malariafit.study.plan import study_jobs, with_their_needs
    from malariafit.study.running import Run

    jobs = study_jobs(Path(), [analysis] if analysis else None, cores)
    wanted = [job for job in jobs if job.stage == name]
    if analysis and not wanted:  # the analysis skips it, but the user has asked
        wanted = [Job(Path(), name, analysis, cores)]
    if not wanted:
        raise UserError(f"This study has no use for the stage {name!r}. `dvc stage list` shows those that it has.")
    Run(with_their_needs(wanted, jobs), [str(job) for job in wanted], after=DataWarnings().say).execute()


def _require_stages_of_the_steps(jobs: list["Job"]) -> None:
    """DVC would stop after all the work, for lack of an output."""
    from malariafit.study.stages import FOR_EACH_ANALYSIS, STAGES
    from malariafit.study.upgrading import our_stages

    listed_outputs = str(our_stages(Path()).get("report", {}).get("outs"))
    expected = {name for name in STAGES if f"provenance/{name}.json" in listed_outputs}
    expected |= {f"{name}@{job.analysis}" for job in jobs if job.analysis for name in FOR_EACH_ANALYSIS}
    if absent := sorted(expected.difference(map(str, jobs))):
        raise UserError(f"dvc.yaml expects {absent[0]}, which this study no longer has. Run `malariafit upgrade`.")


def step(name: Annotated[str, typer.Argument(help="A step of dvc.yaml.")], cores: Cores = None) -> None:
    """For the second release's dvc.yaml: run the stages of one step that are out of date, for every analysis."""
    from malariafit.study import under_dvc
    from malariafit.study.answer import DataWarnings
    from malariafit.study.plan import study_jobs, with_their_needs
    from malariafit.study.running import Run
    from malariafit.study.stages import STAGES

    if name not in STEPS:
        raise UserError(f"There is no step {name!r}. {suggest(name, STEPS)} Or run `malariafit upgrade`.")
    under_dvc.check_study(Path())
    jobs = study_jobs(Path(), [under_dvc.analysis()] if name == "keep" else None, cores)
    if name == "ingest":
        _require_stages_of_the_steps(jobs)
    wanted = [job for job in jobs if job.stage in EARLY_STEPS.get(name, STAGES)]
    Run(with_their_needs(wanted, jobs), after=DataWarnings().say).execute()
    if name == "report":
        summary()


def fingerprint() -> None:
    """For the first release's dvc.yaml: write the hash of the installed package, on which all its stages depend."""
    from malariafit.base.files import write_files
    from malariafit.study import fingerprints, under_dvc

    under_dvc.check_study(Path())
    write_files({Path("outputs/code.txt"): f"{fingerprints.fingerprint(fingerprints.PACKAGE, '.')}\n".encode()})


HIDDEN_COMMANDS = [plan, stage, step, fingerprint]
