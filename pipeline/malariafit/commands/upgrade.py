"""`malariafit upgrade`."""

import difflib
from pathlib import Path
from typing import Annotated

import typer

from malariafit.base.errors import UserError
from malariafit.base.terminal import tell


def upgrade(
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the changes, and write nothing.")] = False,
) -> None:
    """Bring this study's dvc.yaml and ignore rules up to date. Your own stages, configs and data are kept."""
    from malariafit.base.files import read_bytes, write_files
    from malariafit.base.git import git
    from malariafit.study.dvc.dvc_project import plan_files
    from malariafit.study.dvc.scaffold import cached_files_in_git
    from malariafit.study.dvc.upgrading import current_files
    from malariafit.study.job import require_study

    require_study(Path())
    changes: dict[Path, bytes] = {}
    for name, content in current_files(Path()).items():
        stored = read_bytes(Path(name)) if Path(name).exists() else b""
        before, after = (text.decode(errors="replace").splitlines() for text in (stored, content))
        if before != after:
            print(*difflib.unified_diff(before, after, name, name, lineterm=""), sep="\n")
            changes[Path(name)] = content
    for name, content in plan_files(Path()).items():
        if Path(name).is_file() and read_bytes(Path(name)) != content:
            print(f"{name}: has changed, so DVC will rerun the stages that depend on it.")
            changes[Path(name)] = content
    tracked = cached_files_in_git(Path())
    for name in tracked:
        print(f"{name}: leaves git for DVC's cache. The file stays.")
    if dry_run or not (changes or tracked):
        tell("This was a dry run. Nothing was written." if changes or tracked else "The study is up to date.")
        return
    write_files(changes)
    for name in tracked:
        if git("update-index", "--force-remove", "--", name) is None:
            raise UserError(f"{name}: git would not let go of it. See what `git status` says, and run this again.")
    tell("The study is upgraded. Commit the changes.")


COMMANDS = [upgrade]
