"""`malariafit diff`: the stored inputs and results, against those of a commit."""

import json
import shutil
from pathlib import Path
from typing import Annotated, Any

import typer

from malariafit.base.errors import UserError
from malariafit.base.git import git
from malariafit.base.terminal import warn

FILES = ("inputs.json", "summary.json")
COMMIT = 'git add -A, then git commit -m "Results so far"'


def _commit(revision: str) -> str:
    """The commit's hash, so that no later call to git holds the user's text."""
    if not shutil.which("git"):
        raise UserError("diff compares commits, and git cannot be run. Install git, and commit the study.")
    if git("rev-parse", "--git-dir") is None:
        raise UserError(f"This study is not in git, so there is nothing to compare with. Run git init, then {COMMIT}.")
    if not revision.startswith("-") and (found := git("rev-parse", "--verify", "--quiet", f"{revision}^{{commit}}")):
        return found.decode().strip()
    if not git("rev-list", "--all", "--max-count=1"):
        raise UserError(f"This study has no commit yet to compare with. Before you change its data, run {COMMIT}.")
    raise UserError(f"{revision!r} is not a commit of this study. `git log --oneline` lists them.")


def _summary(content: bytes, where: str) -> dict[str, Any]:
    try:
        found = json.loads(content)
    except ValueError as error:
        raise UserError(f"{where}: is damaged ({error}).") from error
    if not isinstance(found, dict) or found.get("format") != 1:
        raise UserError(f"{where}: is not of format 1, the one that this release compares.")
    return found


def _compare(name: str, commit: str, revision: str) -> dict[str, list[str]]:
    from malariafit.inference.inputs import Inputs
    from malariafit.study.changes import input_changes, result_changes

    sections: dict[str, list[str]] = {}
    for file in FILES:
        path = Path("outputs", name, file)
        old = git("cat-file", "blob", f"{commit}:./{path.as_posix()}")
        new = path.read_bytes() if path.is_file() else None
        if old is None or new is None:
            absent = "has not been made" if new is None else f"is not in {revision}"
            return sections | {"Not compared": [f"{path.as_posix()} {absent}."]}
        versions = (old, f"{path} at {revision}"), (new, str(path))
        if file == FILES[0]:
            sections |= input_changes(*(Inputs.read(*version) for version in versions))
            continue
        try:
            sections["Results"] = result_changes(*(_summary(*version) for version in versions))
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise UserError(f"{path}: is damaged, here or at {revision} ({error!r}).") from error
    return sections


def diff(revision: Annotated[str, typer.Argument(metavar="[REV]", help="A commit, branch or tag.")] = "HEAD") -> None:
    """Show which inputs and priors changed since a commit, and how R0 and the parameters moved."""
    from malariafit.study.plan import study_jobs

    jobs = [job for job in study_jobs(Path()) if job.stage in ("ingest", "fit", "sample", "report") and job.analysis]
    commit = _commit(revision)
    names = list(dict.fromkeys(job.analysis for job in jobs))
    for name in names:
        sections = {title: lines for title, lines in _compare(name, commit, revision).items() if lines}
        own = [job for job in jobs if job.analysis == name]
        ran = any(Path(job.record_name).exists() for job in own)
        stale = next((found for job in own if ran and (found := job.problems())), None)
        print(f"{name}:{' OUT OF DATE' if stale else ' not run yet' if not ran else '' if sections else ' no change'}")
        if stale:
            warn(f"{name} is out of date: {'; '.join(stale)}. Run `dvc repro` or `malariafit run`, then compare again.")
        for title, lines in sections.items():
            print(f"  {title}", *(f"    {line}" for line in lines), sep="\n")
    stored = (git("ls-tree", "-r", "-z", "--name-only", commit, "outputs") or b"").decode(errors="replace")
    for path in map(Path, stored.split("\0")):
        if path.name == FILES[0] and len(path.parts) == 3 and path.parent.name not in names:
            print(f"{path.parent.name}: was an analysis at {revision}, and is one no longer")


COMMANDS = [diff]
