"""The shapes of a batch's places."""

from collections.abc import Sequence

from malariafit.base.errors import UserError
from malariafit.report.page.boundaries import MOST_BYTES, Boundaries, read_boundaries
from malariafit.study.batches.batch_config import BATCHES, Map
from malariafit.study.job import Job


def boundaries_of(batch: Job, given: Map | None, places: Sequence[str]) -> Boundaries | None:
    if not given:
        return None
    path, where = batch.root / given.file, f"{BATCHES}: {batch.analysis}: map: {given.file}"
    if not path.is_file():
        raise UserError(f"{where}: there is no such file. Give the path of a GeoJSON file, from the study's folder.")
    if path.stat().st_size > MOST_BYTES:
        raise UserError(f"{where}: is larger than the limit of {MOST_BYTES:,} bytes. Simplify its shapes.")
    return read_boundaries(batch.read(given.file), places, given.names, where)
