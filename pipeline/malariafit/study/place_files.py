"""One place's stages, run on files that come and go as bytes, so that a worker needs no shared disk."""

import gc
import tempfile
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from malariafit.base.errors import UserError
from malariafit.base.files import write_files
from malariafit.study.fingerprints import code_fingerprint
from malariafit.study.job import Job, versions
from malariafit.study.stages import FOR_PLACES

Files = dict[str, bytes]  # by their paths in the study


def place_jobs(root: Path, folder: str) -> list[Job]:
    """`folder` is the place's, below outputs/."""
    return [Job(root, stage, folder, cores=1, brief=True) for stage in FOR_PLACES]


def files_of(root: Path, folder: str) -> Files:
    paths = (root / "outputs" / folder).rglob("*")
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in paths if path.is_file()}


def installation() -> dict[str, Any]:
    libraries = {name: version for name, version in versions().items() if name != "python"}
    return libraries | {"malariafit": [code_fingerprint(stage) for stage in FOR_PLACES]}


def fit_place(folder: str, files: Files, expected: dict[str, Any]) -> Files:
    """Run what is out of date among `files`, and return them all. `expected` is the sender's installation."""
    if different := [name for name, version in installation().items() if version != expected.get(name)]:
        raise UserError(
            f"The worker has another version of {', '.join(different)}. "
            "Install the same versions on every machine, and restart the workers."
        )
    threadpool_limits(1)  # never restored, since a worker's other threads may be in the middle of a fit
    with tempfile.TemporaryDirectory() as scratch:
        write_files({Path(scratch, name): content for name, content in files.items()})
        for job in place_jobs(Path(scratch), folder):
            if job.problems():
                job.execute()
        gc.collect()  # trees of draws are cyclic, and would pile up over many places
        return files_of(Path(scratch), folder)
