"""The one table in which a folder keeps months, quarters and weeks: a row for each place and period.

It is read in every run and may be long, so its layout is fixed, and it is spared the reader's search and doubts.
"""

import csv
import functools
import io
from collections.abc import Mapping
from pathlib import Path

from malariafit.base.errors import UserError
from malariafit.base.files import safe_cell
from malariafit.reader.cells import Row, shown, text_of
from malariafit.reader.formats.sheets import sheets_in
from malariafit.reader.numbers import numbers_in
from malariafit.reader.observation import Observation
from malariafit.reader.options import REPORTED
from malariafit.reader.periods.calendars import SPELLINGS, Period, days_of, parts_in
from malariafit.reader.periods.spellings import period_in
from malariafit.reader.place_names import PlaceNames
from malariafit.reader.whole_years import RATE_DECIMALS

PARTS = "parts_of_years.csv"
RATE = "reporting_rate"
HEADINGS = {measure: measure for measure in (*REPORTED, "estimated_cases")} | {RATE: f"{RATE}_percent"}


class PartsTable:
    def __init__(self, content: bytes, where: str) -> None:
        rows = sheets_in(content, where, None, lambda rows: not any("period" in row for row in rows[:1]))[0].rows
        self.where, self.header = where, rows[0]
        if "period" not in self.header:
            raise UserError(f"{where}: has no column 'period'. Restore its header, or give the file another name.")
        self.period = self.header.index("period")
        self.place = self.header.index("place") if "place" in self.header else None
        self.rows: dict[str, list[tuple[int, Row]]] = {}  # by place, with their numbers
        for number, row in enumerate(rows[1:], 2):
            name = "" if self.place is None else "".join(row[self.place : self.place + 1])
            if any(row) and (len(row) != len(self.header) or (self.place is not None and not name)):
                raise UserError(f"{where}, row {number}: needs its place, and one cell for each heading. Correct it.")
            if any(row):
                self.rows.setdefault(name, []).append((number, row))
        self.names = PlaceNames(filter(None, self.rows))

    @property
    def places(self) -> list[str]:
        return list(filter(None, self.rows))

    def _spellings(self, place: str) -> list[str]:
        return [""] if self.place is None else self.names.all_of(place)

    def _rows_of(self, place: str) -> dict[Period, tuple[int, Row]]:
        rows: dict[Period, tuple[int, Row]] = {}
        for number, row in (line for name in self._spellings(place) for line in self.rows.get(name, ())):
            if not (period := _part_in(row[self.period])):
                fault = "is no month, quarter or week. Write it as 2012-01, 2012Q1 or 2012W1"
            elif period in rows:
                fault = f"is repeated: row {rows[period][0]} has it too. Keep one row for each period"
            else:
                rows[period] = number, row
                continue
            raise UserError(f"{self.where}, row {number}: {shown(row[self.period])} {fault}.")
        return rows

    def parts_of(self, place: str) -> list[Observation]:
        columns = {measure: self.header.index(name) for measure, name in HEADINGS.items() if name in self.header}
        parts = []
        for period, (number, row) in self._rows_of(place).items():
            for measure, index in columns.items():
                try:
                    parts += [Observation.of_part(measure, period, value) for value in _values(measure, row[index])]
                except ValueError as error:
                    raise UserError(f"{self.where}, row {number}, under {self.header[index]!r}: {error}.") from error
        return parts

    def with_parts(self, new: Mapping[str, list[Observation]]) -> bytes:
        """The table with these places' parts put in. Every other cell is kept, and each place's rows are in order."""
        measures = {part.measure for parts in new.values() for part in parts}
        added = [name for measure, name in HEADINGS.items() if measure in measures and name not in self.header]
        header, blanks = self.header + added, [""] * len(added)
        blocks = {name: [row + blanks for _, row in rows] for name, rows in self.rows.items()}
        for place, parts in new.items():
            name, *others = self._spellings(place) or [safe_cell(place)]
            rows = {days_of(period): row + blanks for period, (_, row) in self._rows_of(place).items()}
            for part in parts:
                if (days := (part.start, part.end)) not in rows:
                    keys = {self.place: name, self.period: part.when}
                    rows[days] = [keys.get(index, "") for index in range(len(header))]
                number = round(100 * part.value, RATE_DECIMALS - 2) if part.measure == RATE else part.value
                rows[days][header.index(HEADINGS[part.measure])] = text_of(float(number))
            blocks |= {other: [] for other in others} | {name: [rows[days] for days in sorted(rows)]}
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([header, *(row for rows in blocks.values() for row in rows)])
        return text.getvalue().encode()


@functools.lru_cache(maxsize=10_000)
def _part_in(cell: str) -> Period | None:
    period = period_in(cell)
    if not period or not period.year or period.ends or period.kind == "year" or period.kind not in SPELLINGS:
        return None
    return period if period.number <= parts_in(period.year, period.kind, period.weekday) else None


def _values(measure: str, cell: str) -> list[float]:
    """The cell's one value, or none."""
    numbers = numbers_in(cell, None, whole=measure != RATE)[:1]
    if measure != RATE:
        return numbers
    if numbers and numbers[0] > 100:
        raise ValueError(f"{cell} is above 100%. Correct it")
    return [round(number / 100, RATE_DECIMALS) for number in numbers]


@functools.lru_cache(maxsize=4)
def parts_table(content: bytes, path: Path) -> PartsTable:
    """It is cached by content, so that the places of a folder share one parse."""
    return PartsTable(content, path.as_posix())


def empty_table(for_many_places: bool) -> bytes:
    return b"place,period\n" if for_many_places else b"period\n"
