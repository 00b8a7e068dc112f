"""`malariafit init`: a new study."""

from pathlib import Path
from typing import Annotated

import typer

from malariafit.base.errors import UserError
from malariafit.base.terminal import tell


def init(
    folder: Annotated[Path, typer.Argument(help="A folder that is new or empty.")],
    empty: Annotated[bool, typer.Option("--empty", help="For your own places: leave out the Ghana study.")] = False,
) -> None:
    """Write a working study: dvc.yaml, configs, and the Ghana data."""
    from malariafit.base.files import write_files
    from malariafit.base.git import git
    from malariafit.study.dvc.upgrading import current_files
    from malariafit.study.entries.template import empty_files, shipped_files

    if folder.exists() and (not folder.is_dir() or any(path.name != ".git" for path in folder.iterdir())):
        raise UserError(f"{folder}: is not an empty folder, and nothing is overwritten. Name a new one.")
    write_files({folder / name: content for name, content in (empty_files() if empty else shipped_files()).items()})
    in_git = git("init", folder=folder) is not None  # `malariafit diff` compares commits
    options = "[core]\n    analytics = false\n    check_update = false\n" + ("" if in_git else "    no_scm = true\n")
    for_dvc = {".dvc/config": options.encode(), ".dvc/.gitignore": b"/config.local\n/tmp\n/cache\n"}
    write_files({folder / name: content for name, content in (current_files(folder) | for_dvc).items()})
    next_step = "`malariafit add FILE --place NAME`" if empty else "`malariafit run` or `dvc repro`"
    tell(f"Made a study in {folder}. There, run {next_step}.")


COMMANDS = [init]
