"""What a command can learn of the DVC run that called it."""

import json
import os
import re
from pathlib import Path

from malariafit.base.errors import UserError
from malariafit.base.settings import shared_parts
from malariafit.base.words import listed
from malariafit.study.scaffold import cached_files_in_git


def called_by_dvc() -> bool:
    return "DVC_STAGE" in os.environ


def analysis() -> str:
    """DVC gives the name in the environment, so no text from a config ever reaches a shell."""
    return os.environ.get("DVC_STAGE", "").partition("@")[2]


def _arguments() -> list[str]:
    """DVC tells a stage nothing of its options, but notes its command line beside each output that it locks."""
    try:
        locks = json.loads(Path(os.environ["DVC_ROOT"], ".dvc/tmp/rwlock").read_bytes())["write"]
        return list(locks.values())[-1]["cmd"].split()[1:]
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return []


def forced() -> bool:
    return any(re.fullmatch(r"--force|-[qvispPR]*f[qvispPR]*", argument) for argument in _arguments())


def check_draws_untracked(root: Path) -> None:
    """DVC would stop after the work, with a remedy for one file at a time."""
    if called_by_dvc() and (tracked := cached_files_in_git(root)):
        raise UserError(f"{tracked[0]}: is in git, so DVC cannot keep it. Run `malariafit upgrade`, and commit.")


def check_overrides(root: Path) -> None:
    """DVC writes an override into a part that YAML shares, so that it is lost, or changes the other uses too."""
    arguments = _arguments()
    plain_run = "run" in arguments and not any(x.startswith(("-S", "--set", "--run-all")) for x in arguments)
    if "DVC_EXP_BASELINE_REV" not in os.environ or plain_run:
        return
    for path in sorted(root.glob("configs/**/*.yaml")):
        overridden = "run" not in arguments or "--run-all" in arguments or any(path.name in x for x in arguments)
        if overridden and (aliases := shared_parts(path)):
            raise UserError(
                f"{path.as_posix()}: has {listed(f'*{name} on line {line}' for name, line in aliases)}. DVC cannot "
                "override one use of a shared part without losing the change or altering the others. Run "
                "`git restore configs`, replace each *name with a copy of what follows &name, and try again."
            )
