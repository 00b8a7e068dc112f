"""The commands that a dvc.yaml calls: today's, and those of earlier releases."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from malariafit.base.cores import available_cores
from malariafit.base.errors import UserError, suggest
from malariafit.base.terminal import tell
from malariafit.commands.run import Cores, summary, warn_of_troubled_places

if TYPE_CHECKING:
    from malariafit.study.job import Job

# The second release's dvc.yaml has four steps, and then `keep` for each analysis. `report` runs all the other stages.
EARLY_STEPS = {"ingest": ("ingest", "audit", "series"), "fit": ("fit",), "sample": ("sample",)}
STEPS = (*EARLY_STEPS, "report", "keep")


def plan(cores: Cores = None) -> None:
    """Check that dvc.yaml suits the configs, and note the code and libraries that each stage uses."""
    from malariafit.study.dvc import dvc_project, under_dvc
    from malariafit.study.plan import naming_a_batch, require_configs, study_jobs, writing
    from malariafit.study.running.precompiling import start_precompiling
    from malariafit.study.stages import DRAWS

    require_configs(jobs := study_jobs(Path()))
    if under_dvc.called_by_dvc() and (cores or available_cores()) > 1:
        start_precompiling(writing(DRAWS, jobs))  # the warm process goes on after this stage
    if not jobs:
        tell(f"This study has only batches that run when they are named. {naming_a_batch(Path())}")
    under_dvc.check_study(Path())
    if dvc_project.refresh(Path()):
        raise UserError("The study's stages have changed, and dvc.yaml now lists the new ones. Run DVC again.")


def stage(name: Annotated[str, typer.Argument(help="Such as fit, or fit@accra.")], cores: Cores = None) -> None:
    """Run one stage. Outside DVC, first run any that it needs and that are out of date."""
    from malariafit.study.dvc import under_dvc
    from malariafit.study.plan import job_of
    from malariafit.study.stages import STAGES
    from malariafit.study.stages.declaring import Scope

    name, _, owner = name.partition("@")
    scopes = {stage.name: stage.scope for stage in STAGES.values() if stage.scope is not Scope.PLACE}
    if name not in scopes:
        raise UserError(f"There is no stage {name!r}. {suggest(name, scopes)}")
    owner = "" if scopes[name] is Scope.STUDY else owner or under_dvc.analysis()
    job = job_of(Path(), STAGES[name], owner, cores)
    if under_dvc.called_by_dvc() and (owner or scopes[name] is Scope.STUDY):
        _stage_for_dvc(job)
    else:
        _stage_with_its_needs(job)


def _stage_for_dvc(job: "Job") -> None:
    """Run a stage that DVC has asked for. DVC will record its inputs as they are when it ends."""
    from malariafit.study.batches.batch_digest import DIGEST
    from malariafit.study.plan import needs, study_jobs
    from malariafit.study.running.scheduling import Run
    from malariafit.study.stages.declaring import Scope

    declared, of_the_study = job.declared, job.declared.scope is Scope.STUDY
    if declared.closes and of_the_study:
        _stages_that_dvc_lacks(job.cores)
    Run([job], forced=[str(job)]).execute()
    if problems := job.problems():
        raise UserError(f"{problems[0]}, while the stage was running. Run DVC again.")
    if declared.checks_data and of_the_study:  # so every analysis's data have been checked
        _say_data_warnings()
    if DIGEST in declared.writes:
        warn_of_troubled_places(job)
    if declared.closes and not any(needs(other, job) for other in study_jobs(Path())):
        summary([job.analysis] if job.analysis else None)


def _stages_that_dvc_lacks(cores: int | None) -> None:
    """The first release's dvc.yaml knows nothing of the stages added since, whose results the page shows."""
    from malariafit.study.dvc.dvc_files import our_stages
    from malariafit.study.plan import study_jobs
    from malariafit.study.running.scheduling import Run
    from malariafit.study.stages import OPTIONAL

    lacking = set(OPTIONAL).difference(our_stages(Path()))
    Run([job for job in study_jobs(Path(), cores=cores) if job.stage in lacking]).execute()


def _say_data_warnings() -> None:
    from malariafit.study.plan import study_jobs
    from malariafit.study.running.answer import DataWarnings

    warnings = DataWarnings()
    for job in study_jobs(Path()):
        if Path(job.record_name).exists():
            warnings.say(job)


def _stage_with_its_needs(asked: "Job") -> None:
    """Run a stage and those that it needs, for every analysis or batch if it names none."""
    from malariafit.study.plan import study_jobs, with_their_needs
    from malariafit.study.running.answer import DataWarnings
    from malariafit.study.running.scheduling import Run

    jobs = study_jobs(Path(), [asked.analysis] if asked.analysis else None, asked.cores)
    wanted = [job for job in jobs if job.stage == asked.stage]
    if asked.analysis and not wanted and asked.declared.scope is jobs[-1].declared.scope:  # the analysis skips it
        wanted = [asked]
    if not wanted:
        raise UserError(
            f"This study has no use for the stage {str(asked)!r}. `dvc stage list` shows those that it has."
        )
    Run(with_their_needs(wanted, jobs), [str(job) for job in wanted], after=DataWarnings().say).execute()


def _require_stages_of_the_steps(jobs: list["Job"]) -> None:
    """Refuse to skip a stage that an earlier dvc.yaml expects.

    DVC would stop after all the work, for lack of an output.
    """
    from malariafit.study.dvc.dvc_files import our_stages
    from malariafit.study.plan import writing
    from malariafit.study.stages import FOR_EACH_ANALYSIS, INPUTS, STAGES

    listed_outputs = str(our_stages(Path()).get("report", {}).get("outs"))
    expected = {name for name in STAGES if f"provenance/{name}.json" in listed_outputs}
    expected |= {f"{name}@{job.analysis}" for job in writing(INPUTS, jobs) for name in FOR_EACH_ANALYSIS}
    if absent := sorted(expected.difference(map(str, jobs))):
        raise UserError(f"dvc.yaml expects {absent[0]}, which this study no longer has. Run `malariafit upgrade`.")


def step(name: Annotated[str, typer.Argument(help="A step of dvc.yaml.")], cores: Cores = None) -> None:
    """For the second release's dvc.yaml: run the stages of one step that are out of date, for every analysis."""
    from malariafit.study.dvc import under_dvc
    from malariafit.study.plan import study_jobs, with_their_needs
    from malariafit.study.running.answer import DataWarnings
    from malariafit.study.running.scheduling import Run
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
    from malariafit.study import fingerprints
    from malariafit.study.dvc import under_dvc

    under_dvc.check_study(Path())
    write_files({Path("outputs/code.txt"): f"{fingerprints.fingerprint(fingerprints.PACKAGE, '.')}\n".encode()})


HIDDEN_COMMANDS = [plan, stage, step, fingerprint]
