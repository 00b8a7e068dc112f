"""Parasite surveys and net use, whose values are shares."""

import csv
from dataclasses import dataclass

from malariafit.base.errors import UserError
from malariafit.reader.places import same_place
from malariafit.reader.reading import Series
from malariafit.reader.yearly import Value

SHARES = ("prevalence", "net_use")


@dataclass(frozen=True)
class Survey:
    """Prevalence by microscopy at 6-59 months, as shares, with the months of fieldwork written as 2022-10."""

    year: int
    first_month: str | None
    last_month: str | None
    prevalence: float
    low: float | None
    high: float | None
    examined: int | None
    name: str


def shares_in(content: bytes, name: str, place: str) -> tuple[list[Series], list[Survey]] | None:
    """None for a table of anything else."""
    table = csv.DictReader(content.decode("utf-8-sig", errors="replace").splitlines())
    header = content.partition(b"\n")[0]
    measure = next((measure for measure in SHARES if f"{measure}_percent".encode() in header), None)
    if not measure:
        return None
    values, surveys = {}, []
    try:
        for row in table:
            if same_place(row.get("place", place), place) and row[f"{measure}_percent"]:
                cells = (row.get(f"{part}_percent") for part in (measure, "low", "high"))
                low, high = (round(float(cell) / 100, 12) if cell else None for cell in list(cells)[1:])
                year, share = int(row["year"]), round(float(row[f"{measure}_percent"]) / 100, 12)
                values[year] = Value(share, low, high)
                if measure == "prevalence":
                    first, last = row.get("first_month") or None, row.get("last_month") or None
                    examined = int(row["examined"]) if row.get("examined") else None
                    surveys.append(Survey(year, first, last, share, low, high, examined, row.get("survey", "")))
    except (KeyError, ValueError) as error:
        raise UserError(f"{name}, row {table.line_num}: needs a year and numbers ({error}).") from error
    return [Series(measure, measure, values)], surveys
