"""The last addition that a folder records for a place, and the place's data as they were before it."""

import copy
import csv
import io
import itertools
import math
from pathlib import Path
from typing import Any

from malariafit.base.errors import UserError
from malariafit.reader.limits import file_bytes
from malariafit.reader.place_names import same_place
from malariafit.tables.sources import SOURCES
from malariafit.tables.store import Stored

ORIGIN = ("date", "source", "file", "sha256")


def last_addition(folder: Path, place: str) -> dict[str, Any] | None:
    """The place's last rows of one origin. Values typed in on one day, under one source, count as one addition."""
    if not (path := folder / SOURCES).is_file():
        return None
    try:
        rows = csv.DictReader(io.StringIO(file_bytes(path).decode("utf-8-sig"), newline=""), restval="")
        own = (row for row in rows if same_place(row["place"], place))
        groups = [list(group) for _, group in itertools.groupby(own, lambda row: [row[key] for key in ORIGIN])]
        if not groups:
            return None
        changes = [
            {"measure": row["measure"], "year": int(row["year"]), "value": float(row["value"])}
            | {"replaced": float(row["replaced"]) if row["replaced"] else None}
            for row in groups[-1]
        ]
    except (KeyError, ValueError, csv.Error) as error:
        raise UserError(f"{SOURCES} is not as `malariafit add` wrote it.") from error
    return {"date": groups[-1][0]["date"], "source": groups[-1][0]["source"], "changes": changes}


def before(stored: Stored, changes: list[dict[str, Any]]) -> Stored:
    """The record has no bounds or months, so a revised value keeps today's."""
    earlier = copy.deepcopy(stored)
    for change in reversed(changes):
        measure, year = change["measure"], change["year"]
        values = earlier.values.get(measure, {})
        if year not in values or not math.isclose(values[year].value, change["value"], rel_tol=1e-8):
            raise UserError(f"{measure} in {year} has been edited since it was added.")
        if change["replaced"] is not None:
            values[year] = values[year]._replace(value=change["replaced"])
        else:
            del values[year]
            if measure == "prevalence":
                earlier.fieldwork.pop(year, None)
    return earlier
