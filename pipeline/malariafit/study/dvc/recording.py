"""Telling DVC what `malariafit run` has brought up to date, and nothing more.

`dvc commit` records a stage's inputs as they are at that moment, and not as the stage read them. So it is given only
the stages whose own records show that the two are the same.
"""

import io
import json
import os
import subprocess
import sys
from pathlib import Path

from ruamel.yaml import YAML

from malariafit.base.errors import UserError
from malariafit.base.files import read_bytes, write_files
from malariafit.base.terminal import tell, warn
from malariafit.study.dvc import under_dvc
from malariafit.study.dvc.dvc_files import CODE_STAGE, LOCK, PIPELINE, dvc_folder, frozen_stages, is_of_this_release
from malariafit.study.dvc.dvc_project import plan_files, refresh
from malariafit.study.job import Job

OFFLINE = {"DVC_NO_ANALYTICS": "1", "CI": "1"}  # under CI, DVC does not look for a newer release of itself


def _dvc(root: Path, *arguments: str) -> str:
    command = [sys.executable, "-m", "dvc", *arguments]
    done = subprocess.run(
        command, cwd=root, env=os.environ | OFFLINE, capture_output=True, encoding="utf-8", errors="replace"
    )
    if done.returncode:
        raise UserError(done.stderr.strip())
    return done.stdout


def _up_to_date(root: Path, jobs: list[Job]) -> set[str]:
    """The jobs that are up to date, by their names in DVC."""
    planned = all((root / name).is_file() and read_bytes(root / name) == new for name, new in plan_files(root).items())
    return {str(job) for job in jobs if not job.problems()} | ({CODE_STAGE} if planned else set())


def _forget(root: Path, stages: set[str]) -> None:
    """Take these out of dvc.lock, so that DVC runs them again."""
    yaml, written = YAML(), io.BytesIO()
    lock = yaml.load(read_bytes(root / LOCK))
    for name in stages.intersection(lock["stages"]):
        del lock["stages"][name]
    yaml.dump(lock, written)
    write_files({root / LOCK: written.getvalue()})


def record(root: Path, jobs: list[Job]) -> None:
    """Have DVC cache the draws of those jobs that are up to date, and not run them again."""
    if not dvc_folder(root) or under_dvc.called_by_dvc() or not is_of_this_release(root):
        return
    try:
        refresh(root)  # in case a config has been edited since the run began
        changed, fresh = list(json.loads(_dvc(root, "status", "--json", PIPELINE))), _up_to_date(root, jobs)
        if not (done := [name for name in changed if name in fresh]):
            return
        tell("Recording the results in DVC")
        # One target is quicker than many. But DVC's status passes over a frozen stage, and its commit does not.
        _dvc(root, "commit", "--force", *([PIPELINE] if done == changed and not frozen_stages(root) else done))
        if overtaken := fresh - _up_to_date(root, jobs):  # by a change while DVC was at work
            _forget(root, overtaken)
    except UserError as error:
        warn(f"DVC could not record this run, so `dvc repro` will repeat it. DVC says: {error}")
