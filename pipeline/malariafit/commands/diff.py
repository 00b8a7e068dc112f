"""`malariafit diff`: the stored inputs and results, against those of a commit."""

import json
import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from malariafit.base.errors import UserError
from malariafit.base.git import git
from malariafit.base.terminal import warn

if TYPE_CHECKING:
    from malariafit.study.job import Job

Sections = dict[str, list[str]]  # lines under their headings
INPUTS, SUMMARY = "inputs.json", "summary.json"
COMPARED_STAGES = ("ingest", "fit", "sample", "report")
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


def _inputs(old: bytes, new: bytes, path: Path, revision: str) -> Sections:
    from malariafit.inference.inputs import Inputs
    from malariafit.study.run_differences import input_changes

    return input_changes(Inputs.read(old, f"{path} at {revision}"), Inputs.read(new, str(path)))


def _results(old: bytes, new: bytes, path: Path, revision: str) -> Sections:
    from malariafit.study.run_differences import result_changes

    try:
        return {"Results": result_changes(_summary(old, f"{path} at {revision}"), _summary(new, str(path)))}
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise UserError(f"{path}: is damaged, here or at {revision} ({error!r}).") from error


def _compare(name: str, commit: str, revision: str) -> Sections:
    sections: Sections = {}
    for file, compare in ((INPUTS, _inputs), (SUMMARY, _results)):
        path = Path("outputs", name, file)
        old = git("cat-file", "blob", f"{commit}:./{path.as_posix()}")
        if not path.is_file():
            return sections | {"Not compared": [f"{path.as_posix()} has not been made."]}
        if old is None:
            return sections | {"Not compared": [f"{path.as_posix()} is not in {revision}."]}
        changes = compare(old, path.read_bytes(), path, revision)
        sections |= {title: lines for title, lines in changes.items() if lines}
    return sections


def _print_changes(name: str, jobs: list["Job"], sections: Sections) -> None:
    if not any(Path(job.record_name).exists() for job in jobs):
        print(f"{name}: not run yet")
    elif stale := next(filter(None, (job.problems() for job in jobs)), None):
        print(f"{name}: OUT OF DATE")
        warn(f"{name} is out of date: {'; '.join(stale)}. Run `dvc repro` or `malariafit run`, then compare again.")
    else:
        print(f"{name}:" if sections else f"{name}: no change")
    for title, lines in sections.items():
        print(f"  {title}", *(f"    {line}" for line in lines), sep="\n")


def _analyses_at(commit: str) -> list[str]:
    listing = git("ls-tree", "-r", "-z", "--name-only", commit, "outputs") or b""
    paths = map(Path, listing.decode(errors="replace").split("\0"))
    return [path.parent.name for path in paths if path.name == INPUTS and len(path.parts) == 3]


def diff(revision: Annotated[str, typer.Argument(metavar="[REV]", help="A commit, branch or tag.")] = "HEAD") -> None:
    """Show which inputs and priors changed since a commit, and how R0 and the parameters moved."""
    from malariafit.study.plan import study_jobs

    by_analysis: dict[str, list[Job]] = {}
    for job in study_jobs(Path()):
        if job.stage in COMPARED_STAGES:
            by_analysis.setdefault(job.analysis, []).append(job)
    commit = _commit(revision)
    for name, jobs in by_analysis.items():
        _print_changes(name, jobs, _compare(name, commit, revision))
    for name in _analyses_at(commit):
        if name not in by_analysis:
            print(f"{name}: was an analysis at {revision}, and is one no longer")


COMMANDS = [diff]
