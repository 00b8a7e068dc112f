"""The tables in a place's folder."""

import csv
from pathlib import Path

from malariafit.base.errors import UserError

MEASURES = ("cases", "deaths", "population", "tested", "estimated_cases")
Measures = dict[str, dict[int, float]]  # by measure, then by year; a missing year is absent


def read_place(folder: Path, place: str) -> Measures:
    measures: Measures = {}
    for path in sorted(folder.glob("*.csv")):
        seen = set()
        for line, row in enumerate(csv.DictReader(path.read_text("utf-8-sig").splitlines()), start=2):
            try:
                year = int(row["year"])
                values = {name: float(row[name]) for name in MEASURES if row.get(name)}
            except (KeyError, ValueError) as error:
                raise UserError(f"{path}, row {line}: cannot be read: {error}.") from error
            if year in seen:
                raise UserError(f"{path}, row {line}: {year} is repeated. Keep one row for each year.")
            seen.add(year)
            for name, value in values.items():
                if not value >= 0:
                    raise UserError(f"{path}, row {line}: {name} is negative ({value:g}).")
                measures.setdefault(name, {})[year] = value
    if not measures:
        raise UserError(f"{folder}: holds no table for {place}.")
    return measures
