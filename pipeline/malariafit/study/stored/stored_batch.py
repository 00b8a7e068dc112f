"""Reading back a batch's ranking, and finding one of its places by name."""

from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from malariafit.base.errors import UserError, suggest
from malariafit.base.records import Rows
from malariafit.reader.place_names import same_place
from malariafit.report.page.result import rows_of
from malariafit.study.batches.batch_config import batch_job
from malariafit.study.batches.batch_digest import POOLED, RANKING
from malariafit.study.job import Job

TEXT_COLUMNS = ("place", "status", "problem", "folder", "caption", "failed_checks", "ranked_by", "pooling", "model")
NOT_ALWAYS_STORED = {"cases_rose": False, "failed_checks": ""}  # by earlier releases
WORDS = {"": None, "True": True, "False": False}


class StoredPlace(NamedTuple):
    """A place of a batch that has been run. Its folders are named from outputs/."""

    name: str
    batch: Job
    own: str  # of its own fit
    pooled: str  # of its pooled results; empty if the batch is not pooled


def _typed(column: str, cell: str) -> Any:
    if column in TEXT_COLUMNS:
        return cell
    for kind in (int, float):
        with suppress(ValueError):
            return kind(cell)
    return WORDS.get(cell, cell)


def stored_ranking(batch: Job) -> Rows:
    """The rows of places.csv. As when they were made, only a place that was pooled has the key `pooling`."""
    if not (batch.root / batch.output(RANKING)).is_file():
        raise UserError(f"{batch.analysis}: has not been run yet. Run `malariafit run {batch.analysis}`.")
    rows = rows_of(batch.read(batch.output(RANKING)))
    return [
        NOT_ALWAYS_STORED | {key: _typed(key, cell) for key, cell in row.items() if cell or key != "pooling"}
        for row in rows
    ]


def stored_places(batch: Job) -> list[StoredPlace]:
    """The places of a batch that were fitted."""
    places = []
    for row in stored_ranking(batch):
        own = f"{batch.analysis}/{row['folder']}"
        if row["folder"]:
            places.append(StoredPlace(row["place"], batch, own, f"{own}/{POOLED}" if "pooling" in row else ""))
    return places


def stored_place(root: Path, batch_name: str, name: str) -> StoredPlace:
    """One place of a batch.

    `name` may differ from the place's own in its case and accents, if it then fits no other.
    """
    batch = batch_job(root, batch_name)
    rows = {row["place"]: row for row in stored_ranking(batch)}
    matches = [name] if name in rows else [place for place in rows if same_place(place, name)]
    if len(matches) != 1:
        raise UserError(f"{batch_name}: has no one place {name!r}. {suggest(name, matches or rows)}")
    if not rows[matches[0]]["folder"]:
        raise UserError(f"{batch_name}/{matches[0]}: could not be fitted. {rows[matches[0]]['problem']}")
    return next(place for place in stored_places(batch) if place.name == matches[0])
