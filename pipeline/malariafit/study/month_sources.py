"""Where the months of an analysis or a batch are, and whether there are enough of them."""

import json
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from malariafit.base.errors import UserError, suggest
from malariafit.base.files import cache_folder, digest, json_bytes, write_files
from malariafit.base.words import listed
from malariafit.study.batches.batch_config import BATCHES, batch_names
from malariafit.study.fingerprints import code_fingerprint, fingerprint
from malariafit.study.job import ANALYSES, Job

if TYPE_CHECKING:
    from malariafit.months.monthly_counts import MonthlyCounts
    from malariafit.tables.store import Stored


class Source(NamedTuple):
    """All that the months take from an entry of the configs."""

    folder: str
    places: tuple[str, ...]  # empty for every place in the folder
    is_batch: bool


class Holdings(NamedTuple):
    has_months: bool = False  # whether any place has enough to forecast
    lacks: str = ""  # what an analysis with months must be given before R0 can be fitted


def setting_of(job: Job, name: str, key: str) -> object:
    """A key of an analysis's or a batch's entry, or else of the defaults."""
    section = (BATCHES, "batches") if name in batch_names(job.root) else (ANALYSES, "analyses")
    own = job.settings(*section, name, key)
    return job.settings(ANALYSES, "defaults", key) if own is None else own


def source_of(job: Job, name: str) -> Source | None:
    """None if the entry has a mistake, which `ingest` or `batch` reports."""
    is_batch, folder = name in batch_names(job.root), setting_of(job, name, "data")
    places = (setting_of(job, name, "places") or []) if is_batch else [setting_of(job, name, "place")]
    if not (isinstance(folder, str) and isinstance(places, list) and all(isinstance(x, str) for x in places)):
        return None
    return Source(folder, tuple(sorted(set(places))), is_batch)


def places_of(root: Path, source: Source) -> list[str]:
    from malariafit.tables.store import places_in  # which loads pandas

    known = places_in(root / source.folder) if source.is_batch else list(source.places)
    for place in sorted(set(source.places).difference(known)):
        raise UserError(f"{BATCHES}: places: {source.folder} has no {place!r}. {suggest(place, known)}")
    return list(source.places or known)


def _stored(root: Path, source: Source, place: str) -> "Stored":
    from malariafit.tables.store import read_stored

    return read_stored(root / source.folder, place)


def _counts_in(stored: "Stored") -> "MonthlyCounts":
    from malariafit.months.monthly_counts import MonthlyCounts

    return MonthlyCounts.of(stored.by_month("cases"), stored.by_month("reporting_rate"))


def counts_or_error(root: Path, source: Source, place: str) -> "MonthlyCounts | UserError":
    """The error is returned, so that one place which cannot be read does not stop the others."""
    try:
        return _counts_in(_stored(root, source, place))
    except UserError as error:
        return error


def _lacks(stored: "Stored") -> str:
    from malariafit.inference.assembly import FEWEST_YEARS

    if "prevalence" in stored.held:  # surveys may be fitted alone
        return ""
    too_few = len(stored.measures.get("cases", ())) < FEWEST_YEARS
    lacking = [f"cases for {FEWEST_YEARS} whole years"] if too_few else []
    return listed(lacking if "population" in stored.held else [*lacking, "the population"])


def _read_holdings(root: Path, source: Source) -> Holdings:
    """Raises a place's error, unless another place has settled the matter."""
    failure = None
    for place in places_of(root, source):
        try:
            stored = _stored(root, source, place)
        except UserError as error:
            failure = error
            continue
        if not _counts_in(stored).obstacle:
            return Holdings(True, "" if source.is_batch else _lacks(stored))
    if failure:
        raise failure
    return Holdings()


def holdings_of(root: Path, name: str) -> Holdings | None:
    """What an analysis's or a batch's tables hold. None if they cannot be read.

    Every command asks, and reading loads pandas. So the answer is cached, by the tables' content and the reader's code.
    """
    if not (source := source_of(Job(root, ""), name)):
        return None
    try:
        key = repr((fingerprint(root, source.folder), source, code_fingerprint("month_sources")))
        path = cache_folder() / "holdings" / f"{digest(key.encode(errors='replace'))[:32]}.json"
        with suppress(OSError, ValueError, TypeError):
            return Holdings(**json.loads(path.read_bytes()))
        holdings = _read_holdings(root, source)
    except UserError:
        return None
    with suppress(UserError):
        write_files({path: json_bytes(holdings._asdict())})
    return holdings
