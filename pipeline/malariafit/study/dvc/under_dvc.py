"""What a command can learn of the DVC run that called it, from the variables that DVC documents."""

import os
from pathlib import Path

from malariafit.base.errors import UserError
from malariafit.base.git import git
from malariafit.base.settings import shared_parts
from malariafit.base.terminal import warn
from malariafit.base.words import listed
from malariafit.study.dvc.scaffold import cached_files_in_git


def called_by_dvc() -> bool:
    return "DVC_STAGE" in os.environ


def analysis() -> str:
    """The analysis that DVC is running.

    It is named in the environment, so no text from a config ever reaches a shell.
    """
    return os.environ.get("DVC_STAGE", "").partition("@")[2]


def check_study(root: Path) -> None:
    """Before any work, refuse a study that DVC would fail on later, or misread."""
    if called_by_dvc() and (tracked := cached_files_in_git(root)):
        raise UserError(f"{tracked[0]}: is in git, so DVC cannot keep it. Run `malariafit upgrade`, and commit.")
    if baseline := os.environ.get("DVC_EXP_BASELINE_REV"):
        for path in sorted(root.glob("configs/*.yaml")):
            _check_override(path, baseline)


def _check_override(path: Path, baseline: str) -> None:
    """An experiment writes its override into a part that YAML shares, so that it is lost or changes other uses too."""
    if not (aliases := shared_parts(path)):
        return
    message = (
        f"{path.as_posix()}: has {listed(f'*{name} on line {line}' for name, line in aliases)}. DVC cannot "
        "override one use of a shared part without losing the change or altering the others. Run "
        "`git restore configs`, replace each *name with a copy of what follows &name, and try again."
    )
    if git("diff", "--name-only", baseline, "--", path.name, folder=path.parent):
        raise UserError(message)
    warn(message)
