"""The last addition that a folder records for a place, and the place's data as they were before it."""

import csv
import io
import itertools
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from malariafit.base.errors import UserError
from malariafit.base.files import unmarked
from malariafit.reader.limits import file_bytes
from malariafit.reader.observation import Observation
from malariafit.reader.place_names import same_place
from malariafit.tables.observations import as_table
from malariafit.tables.sources import OF_PARTS, SOURCES
from malariafit.tables.store import Stored

ORIGIN = ("date", "source", "file", "sha256")


def last_addition(folder: Path, place: str) -> dict[str, Any] | None:
    """The date, source and changes of the place's last addition to its years: its last rows of one origin.

    Values typed in on one day, under one source, count as one addition.
    """
    if not (path := folder / SOURCES).is_file():
        return None
    try:
        rows = csv.DictReader(io.StringIO(file_bytes(path).decode("utf-8-sig"), newline=""), restval="")
        own = (row for row in rows if row.get("format") != str(OF_PARTS) and same_place(row["place"], place))
        groups = [list(group) for _, group in itertools.groupby(own, lambda row: [row[key] for key in ORIGIN])]
        if not groups:
            return None
        changes = [
            {"measure": row["measure"], "year": int(row["year"]), "value": float(row["value"])}
            | {"replaced": float(row["replaced"]) if row["replaced"] else None}
            | {key: row[key] for key in ("test", "start") if row.get(key)}
            for row in groups[-1]
        ]
    except (KeyError, ValueError, csv.Error) as error:
        raise UserError(f"{SOURCES} is not as `malariafit add` wrote it.") from error
    return {"date": groups[-1][0]["date"], "source": unmarked(groups[-1][0]["source"]), "changes": changes}


def before(stored: Stored, changes: list[dict[str, Any]]) -> Stored:
    """The stored data as they were before these changes.

    The record has no bounds or months, so a revised value keeps today's.
    """
    rows = list(stored.rows)
    for change in reversed(changes):
        at = next((at for at, row in enumerate(rows) if _is_recorded(row, change)), None)
        if at is None:
            raise UserError(f"{change['measure']} in {change['year']} has been edited since it was added.")
        if change["replaced"] is None:
            del rows[at]
        else:
            rows[at] = rows[at].changed(value=change["replaced"])
    return replace(stored, observations=as_table(rows))


def _is_recorded(row: Observation, change: dict[str, Any]) -> bool:
    """Whether this is the observation that the change records.

    A record of format 1 gives no test or start, since a year then had one survey, by slide.
    """
    return (
        (row.measure, row.year) == (change["measure"], change["year"])
        and row.test in (None, change.get("test", "slide"))
        and change.get("start") in (None, row.start.isoformat())
        and math.isclose(row.value, change["value"], rel_tol=1e-8)
    )
