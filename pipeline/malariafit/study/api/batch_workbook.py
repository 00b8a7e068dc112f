"""All of a batch's stored results, as one workbook."""

import warnings
from pathlib import Path

from malariafit import __version__
from malariafit.base.errors import UserError
from malariafit.base.records import Rows
from malariafit.base.words import listed
from malariafit.report import batch_sheets
from malariafit.report.page.result import rows_of
from malariafit.report.workbook import WorkbookSheet, workbook_bytes
from malariafit.study.batches.batch_config import require_batch
from malariafit.study.batches.batch_digest import DIGEST, RANKING
from malariafit.study.freshness import outdated
from malariafit.study.job import Job
from malariafit.study.month_sources import source_of
from malariafit.study.plan import study_jobs
from malariafit.study.stored.stored_allocation import stored_allocation
from malariafit.tables.sources import SOURCES


def _sheets(reader: Job) -> list[WorkbookSheet]:
    root, name = reader.root, reader.analysis

    def table(file: str) -> Rows:
        return rows_of(reader.read(reader.output(file))) if (root / reader.output(file)).is_file() else []

    places, seasons, yearly = table(RANKING), table("seasons.csv"), table("yearly.csv")
    if not (places or seasons):
        raise UserError(f"{name}: has not been run yet. Run `malariafit run {name}`.")
    digest = reader.read_json(reader.output(DIGEST)) if (root / reader.output(DIGEST)).is_file() else {}
    record, source = stored_allocation(reader), source_of(reader, name)
    has_run = [job for job in study_jobs(root, [name]) if (root / job.record_name).exists()]
    stale = [f"{name} is out of date: {why.cause}. {why.remedy}"] if (why := outdated(has_run)) else []
    if changed := listed(record["changed"] if record else ()):
        stale.append(f"The plan was made before a change to {changed}. Run `malariafit allocate {name}` again.")
    for caution in stale:
        warnings.warn(caution, stacklevel=2)
    records = sorted((root / source.folder).rglob(SOURCES)) if source else []
    of_data = [row for path in records for row in rows_of(path.read_bytes().removeprefix(b"\xef\xbb\xbf"))]
    notes = {
        "Out of date": stale,
        "This workbook": [f"The batch {name}, by malariafit {__version__}.", batch_sheets.READING],
        "Estimates": [*(row["caption"] for row in places[:1]), *digest.get("remarks", ()), *digest.get("cautions", ())],
        "Forecasts": [batch_sheets.FORECASTS] if seasons else [],
        "Plan": record["statement"] if record else [],
        "Cautions about the plan": record["cautions"] if record else [],
    }
    return [
        batch_sheets.notes(notes),
        batch_sheets.estimates(places, yearly, table("classes.csv")),
        batch_sheets.years(yearly),
        batch_sheets.trends(table("trends.csv")),
        batch_sheets.seasons(seasons),
        batch_sheets.forecasts(table("forecast.csv")),
        batch_sheets.plan(name, record),
        batch_sheets.sources(of_data, (digest.get("model") or {}).get("source", ""), record),
    ]


def workbook_of(root: Path, name: str) -> tuple[bytes, list[WorkbookSheet]]:
    require_batch(root, name, "a workbook")
    try:
        sheets = _sheets(Job(root, "", name))
        return workbook_bytes(sheets), sheets
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise UserError(
            f"A table in outputs/{name}, or a {SOURCES} of its data, is damaged ({error!r}). "
            f"`malariafit run {name}` makes the results again."
        ) from error
