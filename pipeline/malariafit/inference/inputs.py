"""All that one fit depends on, in one checked record: its settings, its model and its data."""

import calendar
import datetime
import json
from collections.abc import Collection
from typing import Any, Literal

import numpy as np

from malariafit.base.errors import UserError
from malariafit.base.files import json_bytes
from malariafit.base.settings import Settings, validate
from malariafit.inference.analysis import Analysis
from malariafit.inference.series.surveys import SURVEYED
from malariafit.models.declaration import Model
from malariafit.tables.observations import Observation


class Inputs(Settings):
    format: Literal[2] = 2
    name: str
    analysis: Analysis  # with the years and knots settled, and only the series and parameters in use
    model: Model
    years: list[int]
    population: list[float]
    observations: list[Observation]  # those that are fitted, the tests behind the cases, and any cases and deaths
    courses: dict[str, dict[int, float]] = {}  # each of the model's inputs, at the middle of the years that have it
    season: list[float] | None = None  # each calendar month's share of a usual year's cases, where months are known

    @classmethod
    def expand(cls, given: Any) -> Any:
        return _from_format_1(given) if isinstance(given, dict) and given.get("format") == 1 else given

    @classmethod
    def read(cls, content: bytes, file: str) -> "Inputs":
        try:
            stored = json.loads(content)
        except ValueError as error:
            raise UserError(f"{file}: is damaged ({error}). Run `malariafit run` to make it again.") from error
        if not isinstance(stored, dict) or stored.get("format") not in (1, 2):
            raise UserError(f"{file}: is not of format 1 or 2. A later release of malariafit may have made it.")
        return validate(cls, stored, file)

    def as_bytes(self) -> bytes:
        return json_bytes(self.model_dump(mode="json", exclude_defaults=True) | {"format": self.format})

    @property
    def surveys(self) -> list[Observation]:
        """The surveys that are fitted, in order."""
        return self.observed(SURVEYED)

    @property
    def measures(self) -> dict[str, list[float | None]]:
        """Every measure's `values_of`, with None where missing."""
        names = dict.fromkeys([*self.analysis.observed, *(row.measure for row in self.observations)])
        return {name: [None if np.isnan(value) else float(value) for value in self.values_of(name)] for name in names}

    def observed(self, measure: str) -> list[Observation]:
        rows = (row for row in self.observations if row.measure == measure)
        return sorted(rows, key=lambda row: (row.year, row.start, row.end))

    def rows_of(self, measure: str) -> list[Observation]:
        """The columns of any array of this measure: its observations, and a blank (NaN) for each year with none.

        So counts have one column for each year, and only surveys can have more.
        """
        rows = self.observed(measure)
        seen = {row.year for row in rows}
        blank = Observation.of_year(measure, self.years[0], 0).model_copy(update={"value": np.nan})
        for year in self.years:
            if year not in seen:
                dates = {"year": year, "start": datetime.date(year, 1, 1), "end": datetime.date(year, 12, 31)}
                rows.append(blank.model_copy(update=dates))
        return sorted(rows, key=lambda row: row.year)

    def years_of(self, measure: str) -> np.ndarray:
        """The year of each of `rows_of`."""
        return np.array([row.year for row in self.rows_of(measure)])

    def values_of(self, measure: str) -> np.ndarray:
        """The value of each of `rows_of`, with NaN where missing."""
        return np.array([row.value for row in self.rows_of(measure)])

    def with_measures(self, **measures: np.ndarray) -> "Inputs":
        """A copy, with other values in place of `values_of`."""
        rows = [row for row in self.observations if row.measure not in measures]
        for measure, values in measures.items():
            for row, value in zip(self.rows_of(measure), values, strict=True):
                if not np.isnan(value):
                    rows.append(row.model_copy(update={"value": float(value)}))
        return self.model_copy(update={"observations": rows})

    def without(self, rows: Collection[Observation]) -> "Inputs":
        """A copy without these observations. The years and knots stay, so R0 walks through the gap under its prior."""
        return self.model_copy(update={"observations": [row for row in self.observations if row not in rows]})


def _from_format_1(stored: dict[str, Any]) -> dict[str, Any]:
    """Stored inputs of format 1, as format 2.

    Format 1 held a list of values for each measure, with bounds and a survey's fieldwork keyed by year.
    """
    rows = []
    for measure, values in stored.get("measures", {}).items():
        for year, value in zip(stored["years"], values, strict=True):
            if value is None:
                continue
            row = Observation.of_year(measure, year, value).model_dump()
            row["low"], row["high"] = stored.get("bounds", {}).get(measure, {}).get(str(year), (None, None))
            if measure == SURVEYED and (fieldwork := stored.get("fieldwork", {}).get(str(year))):
                row |= _dates(year, fieldwork["start"], fieldwork["end"])
                row |= {"size": fieldwork.get("examined"), "test": "slide", "name": fieldwork.get("name", "")}
            rows.append(row)
    kept = {key: value for key, value in stored.items() if key not in ("measures", "bounds", "fieldwork")}
    return kept | {"format": 2, "observations": rows}


def _dates(year: int, first_edge: int, last_edge: int) -> dict[str, datetime.date]:
    """The first and last day of a span, from its edges in months since 1 January of the year."""
    first_year, first_month = divmod(12 * year + first_edge, 12)
    last_year, last_month = divmod(12 * year + last_edge - 1, 12)
    days = calendar.monthrange(last_year, last_month + 1)[1]
    return {
        "start": datetime.date(first_year, first_month + 1, 1),
        "end": datetime.date(last_year, last_month + 1, days),
    }
