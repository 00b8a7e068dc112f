"""One place's stages, run on files that come and go as bytes, so that a worker needs no shared disk."""

import posixpath
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from malariafit.base.errors import UserError
from malariafit.base.executor import Executor, give_memory_back
from malariafit.base.files import read_bytes, write_files
from malariafit.base.parallel import DIED
from malariafit.study.fingerprints import code_fingerprint
from malariafit.study.job import Job, versions
from malariafit.study.stages import FOR_PLACES

Files = dict[str, bytes]  # by their paths in the study
FIT = ("inputs.json", "posterior.nc")


@dataclass(frozen=True)
class PlaceTask:
    place: str
    folder: str  # below outputs/
    stages: tuple[str, ...]
    given: Mapping[str, bytes]  # the files of the folder that no stage writes
    above: tuple[str, ...] = ()  # the files that the stages read in the folder above

    def _path(self, name: str) -> str:
        return f"outputs/{self.folder}/{name}"

    def is_fresh(self, root: Path) -> bool:
        paths = {root / self._path(name): content for name, content in self.given.items()}
        same = all(path.is_file() and read_bytes(path) == content for path, content in paths.items())
        return same and not any(job.problems() for job in place_jobs(root, self.folder, self.stages))

    def files(self, root: Path, afresh: bool) -> Files:
        """What a worker needs. Unless it starts `afresh`, it also gets the results that may still hold."""
        names = [f"outputs/{posixpath.dirname(self.folder)}/{name}" for name in self.above]
        for pattern in () if afresh else ("*", "provenance/*"):
            matches = (root / "outputs" / self.folder).glob(pattern)
            names += [path.relative_to(root).as_posix() for path in matches if path.is_file()]
        given = {self._path(name): content for name, content in self.given.items()}
        return {name: read_bytes(root / name) for name in names} | given


def place_jobs(root: Path, folder: str, stages: Iterable[str] = FOR_PLACES) -> list[Job]:
    """The jobs of these stages for one place, whose `folder` is below outputs/."""
    return [Job(root, stage, folder, cores=1, brief=True) for stage in stages]


def installation(stages: Iterable[str]) -> dict[str, Any]:
    libraries = {name: version for name, version in versions().items() if name != "python"}
    return libraries | {"malariafit": [code_fingerprint(stage) for stage in stages]}


def fit_place(folder: str, stages: tuple[str, ...], files: Files, expected: dict[str, Any]) -> Files:
    """Run what is out of date among `files`, and return the folder's. `expected` is the sender's installation."""
    if different := [name for name, version in installation(stages).items() if version != expected.get(name)]:
        raise UserError(
            f"The worker has another version of {', '.join(different)}. "
            "Install the same versions on every machine, and restart the workers."
        )
    threadpool_limits(1)  # never restored, since a worker's other threads may be in the middle of a fit
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        write_files({root / name: content for name, content in files.items()})
        for job in place_jobs(root, folder, stages):
            if job.problems():
                job.execute()
        give_memory_back(only_recent=True)
        paths = sorted((root / "outputs" / folder).rglob("*"))
        return {path.relative_to(root).as_posix(): path.read_bytes() for path in paths if path.is_file()}


def cause_of(error: Exception) -> str:
    if isinstance(error, BrokenProcessPool):
        return DIED
    return str(error) if isinstance(error, UserError) else f"{type(error).__name__}: {error}"


def run_tasks(
    executor: Executor,
    root: Path,
    tasks: Iterable[PlaceTask],
    ended: Callable[[PlaceTask, str, bool], None],
    force: bool = False,
) -> None:
    """Run and store those that are out of date. `ended` gets each task, any problem, and whether it was kept."""

    def needed() -> Iterator[tuple[PlaceTask, Callable[[], Files]]]:
        for task in tasks:
            if task.is_fresh(root) and not force:
                ended(task, "", True)
            else:
                files = task.files(root, afresh=force)
                yield task, partial(fit_place, task.folder, task.stages, files, installation(task.stages))

    for task, future in executor.finished(needed()):
        try:
            files = future.result()
        except Exception as error:  # whatever befalls one place, the rest go on
            ended(task, cause_of(error), False)
        else:
            write_files({root / name: content for name, content in files.items()})
            ended(task, "", False)
