"""`malariafit diff`: the stored inputs and results, against those of a commit."""

import json
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from malariafit.base.errors import UserError
from malariafit.base.git import git
from malariafit.base.terminal import warn

if TYPE_CHECKING:
    from malariafit.study.job import Job

Sections = dict[str, list[str]]  # lines under their headings
COMMIT = 'git add -A, then git commit -m "Results so far"'


def _commit(revision: str) -> str:
    """The commit's hash, so that no later call to git holds the user's text."""
    if not shutil.which("git"):
        raise UserError("diff compares commits, and git cannot be run. Install git, and commit the study.")
    if git("rev-parse", "--git-dir") is None:
        raise UserError(f"This study is not in git, so there is nothing to compare with. Run git init, then {COMMIT}.")
    if not revision.startswith("-") and (commit := git("rev-parse", "--verify", "--quiet", f"{revision}^{{commit}}")):
        return commit.decode().strip()
    if not git("rev-list", "--all", "--max-count=1"):
        raise UserError(f"This study has no commit yet to compare with. Before you change its data, run {COMMIT}.")
    raise UserError(f"{revision!r} is not a commit of this study. `git log --oneline` lists them.")


class NotCompared(Exception):
    """Raised when a file is on one side only."""


@dataclass(frozen=True)
class Revision:
    name: str  # as the user gave it
    commit: str

    def both(self, path: str) -> list[tuple[bytes, str]]:
        """The file's content then and now, each with the words that name it."""
        if not Path(path).is_file():
            raise NotCompared(f"{path} has not been made.")
        if (old := git("cat-file", "blob", f"{self.commit}:./{path}")) is None:
            raise NotCompared(f"{path} is not in {self.name}.")
        return [(old, f"{path} at {self.name}"), (Path(path).read_bytes(), path)]

    def owners_of(self, file: str) -> list[str]:
        """The analyses or batches that had this file."""
        listing = git("ls-tree", "-r", "-z", "--name-only", self.commit, "outputs") or b""
        paths = map(Path, listing.decode(errors="replace").split("\0"))
        return [path.parent.name for path in paths if path.name == file and len(path.parts) == 3]


def _parsed(content: bytes, where: str) -> dict[str, Any]:
    try:
        stored = json.loads(content)
    except ValueError as error:
        raise UserError(f"{where}: is damaged ({error}).") from error
    if not isinstance(stored, dict) or stored.get("format") != 1:
        raise UserError(f"{where}: is not of format 1, the one that this release compares.")
    return stored


def _of_analysis(job: "Job", revision: Revision, is_fresh: bool) -> Iterator[Sections]:
    from malariafit.inference.inputs import Inputs
    from malariafit.study.stages import INPUTS, SUMMARY
    from malariafit.study.stored.run_differences import input_changes, result_changes

    old, new = (Inputs.read(*side) for side in revision.both(job.output(INPUTS)))
    yield (changes := input_changes(old, new))
    before, after = (_parsed(*side) for side in revision.both(job.output(SUMMARY)))
    yield {f"Results, by the model {new.model.name}": result_changes(before, after)}
    if is_fresh and changes["Revised data"] and changes["New data"]:
        from malariafit.study.stored.attribution import attribution  # which loads the sampler

        try:
            yield attribution(job, old, new, (before, after))
        except UserError as error:
            yield {"The revised data could not be told from the new": [str(error)]}


def _of_batch(job: "Job", revision: Revision) -> Iterator[Sections]:
    from malariafit.study.batches.batch_digest import DIGEST
    from malariafit.study.stored.run_differences import batch_changes

    yield batch_changes(*(_parsed(*side) for side in revision.both(job.output(DIGEST))))


def _gathered(parts: Iterator[Sections], job: "Job", revision: Revision) -> Sections:
    sections: Sections = {}
    try:
        for part in parts:
            sections |= {title: lines for title, lines in part.items() if lines}
    except NotCompared as reason:
        sections["Not compared"] = [str(reason)]
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise UserError(f"{job.output('')}: a file is damaged, here or at {revision.name} ({error!r}).") from error
    return sections


def _print_changes(job: "Job", needed: list["Job"], revision: Revision) -> None:
    """Print what changed in one analysis or batch.

    `job` writes the results that are compared, and is the last of those `needed`.
    """
    from malariafit.study.freshness import outdated
    from malariafit.study.stages.declaring import Scope

    name, why = job.analysis, outdated(needed)
    parts = _of_batch(job, revision) if job.declared.scope is Scope.BATCH else _of_analysis(job, revision, not why)
    sections = _gathered(parts, job, revision)
    if not any(Path(each.record_name).exists() for each in needed):
        print(f"{name}: not run yet")
    elif why:
        print(f"{name}: OUT OF DATE")
        warn(f"{name} is out of date: {why.cause}. {why.remedy} Then compare again.")
    else:
        print(f"{name}:" if sections else f"{name}: no change")
    for title, lines in sections.items():
        print(f"  {title}", *(f"    {line}" for line in lines), sep="\n")


def diff(revision: Annotated[str, typer.Argument(metavar="[REV]", help="A commit, branch or tag.")] = "HEAD") -> None:
    """Show which inputs and priors changed since a commit, and how R0 and the parameters moved."""
    from malariafit.study.batches.batch_digest import DIGEST
    from malariafit.study.plan import stored_jobs, with_their_needs, writing
    from malariafit.study.stages import INPUTS, SUMMARY
    from malariafit.study.stages.declaring import Scope

    jobs, earlier = stored_jobs(Path()), Revision(revision, _commit(revision))
    for report in writing(SUMMARY, jobs):
        _print_changes(report, with_their_needs([report], jobs), earlier)
    for batch in writing(DIGEST, jobs, Scope.BATCH):
        _print_changes(batch, [batch], earlier)
    for kind, file in (("an analysis", INPUTS), ("a batch", DIGEST)):
        for name in sorted(set(earlier.owners_of(file)).difference(job.analysis for job in jobs)):
            print(f"{name}: was {kind} at {revision}, and is one no longer")


COMMANDS = [diff]
