"""A UTF-8 CSV file with a row for each year or survey, under our own headings. No other table is ever rewritten."""

import csv
import io
from dataclasses import dataclass, field
from pathlib import Path

from malariafit.base.files import safe_cell
from malariafit.reader.cells import text_of, words
from malariafit.reader.document import Document, parsed
from malariafit.reader.layout.file_table import KEYS
from malariafit.reader.measures.diagnostic_tests import tests_named
from malariafit.reader.measures.shares import months_of
from malariafit.reader.numbers import is_missing
from malariafit.reader.observation import Observation
from malariafit.reader.options import SHARES
from malariafit.tables.revisions import Change

BYTE_ORDER_MARK = "\ufeff"
SURVEY_COLUMNS = (
    "first_month",
    "last_month",
    "prevalence_percent",
    "low_percent",
    "high_percent",
    "examined",
    "survey",
)


def heading_of(measure: str) -> str:
    return f"{measure}_percent" if measure in SHARES else measure


@dataclass
class PlainTable:
    """A CSV table that can be added to. Its cells are kept as text, so that each is written back as it was."""

    header: list[str]
    rows: list[list[str]] = field(default_factory=list)
    document: Document | None = None  # as it was read
    start: str = ""
    newline: str = "\n"

    @classmethod
    def empty(cls, measure: str, placed: bool) -> "PlainTable":
        return cls(
            [*(["place"] if placed else []), "year", *([*SURVEY_COLUMNS, "test"] if measure == "prevalence" else ())]
        )

    @classmethod
    def of(cls, path: Path, content: bytes) -> "PlainTable | None":
        try:
            text = content.decode()
            header, *rows = csv.reader(io.StringIO(text.removeprefix(BYTE_ORDER_MARK), newline=""))
        except (ValueError, csv.Error):
            return None
        document = parsed(content, path.as_posix())
        read = document.tables[0]
        keys = {read.headings[index].lower() for index in read.having(*KEYS)} - set(SURVEY_COLUMNS)
        if document.tables[1:] or list(map(text_of, header)) != read.headings or keys - {"place"} != {"year"}:
            return None
        if any(len(row) > len(header) for row in rows):
            return None
        table = cls(
            header,
            [row + [""] * (len(header) - len(row)) for row in rows],
            document,
            BYTE_ORDER_MARK if text.startswith(BYTE_ORDER_MARK) else "",
            "\r\n" if "\r\n" in text else "\n",
        )
        filled = [row for row in table.rows if any(row)]
        dated = all(table._cell(row, "year").isdecimal() for row in filled)
        placed = not table.has("place") or all(table._cell(row, "place") for row in filled)
        return table if dated and placed else None

    def has(self, heading: str) -> bool:
        return self._column(heading) is not None

    def names_for(self, place: str) -> list[str]:
        return self.document.names_for(place) if self.document else []

    def put(self, place: str, change: Change) -> None:
        row = self._row_for(place, change)
        for heading, text in self._texts(change.new).items():
            if text and not self.has(heading):
                self.header.append(heading)
                for other in self.rows:
                    other.append("")
            if (index := self._column(heading)) is not None:
                row[index] = text

    def as_bytes(self) -> bytes:
        text = io.StringIO()
        csv.writer(text, lineterminator=self.newline).writerows([self.header, *self.rows])
        return (self.start + text.getvalue()).encode()

    def _column(self, heading: str) -> int | None:
        return next((index for index, own in enumerate(self.header) if words(own) == words(heading)), None)

    def _cell(self, row: list[str], heading: str) -> str:
        index = self._column(heading)
        return "" if index is None or is_missing(text := text_of(row[index])) else text

    def _texts(self, new: Observation) -> dict[str, str]:
        """What to write under each heading."""
        is_share = new.measure in SHARES
        prefix = "" if new.test and self.has("low_percent") else f"{new.measure.removesuffix('_cases')}_"
        suffix = "_percent" if is_share else ""
        headings = heading_of(new.measure), f"{prefix}low{suffix}", f"{prefix}high{suffix}"
        texts = {
            heading: "" if number is None else text_of(round(100 * number, 10) if is_share else number)
            for heading, number in zip(headings, new.numbers, strict=True)
        }
        if new.test:
            texts["first_month"], texts["last_month"] = new.months or ("", "")
            texts |= {"examined": text_of(new.size), "survey": safe_cell(new.name)}
            texts["test"] = new.test if new.test != "slide" or self.has("test") else ""
        return texts

    def _row_for(self, place: str, change: Change) -> list[str]:
        """The observation's own row, which is put in if there is none."""
        new, old = change
        place_column = self._column("place")
        name = next(iter(self.names_for(place)), safe_cell(place))
        own = [
            at
            for at, row in enumerate(self.rows)
            if any(row) and (place_column is None or text_of(row[place_column]) == name)
        ]
        years = {at: int(self._cell(self.rows[at], "year")) for at in own}
        rows = [self.rows[at] for at in own if years[at] == new.year]
        filled = [row for row in rows if self._cell(row, heading_of(new.measure))]
        if old:
            rows = [row for row in filled if not old.test or self._is_row_of(row, old)] or rows
        else:
            rows = [row for row in rows if row not in filled]
        if rows:
            return rows[0]
        keys = {self._column("year"): str(new.year), place_column: name}
        row = [keys.get(index, "") for index in range(len(self.header))]
        after_earlier_years = [at + 1 for at in own if years[at] <= new.year]
        self.rows.insert(max(after_earlier_years, default=min(own, default=len(self.rows))), row)
        return row

    def _is_row_of(self, row: list[str], survey: Observation) -> bool:
        """Whether a row of the survey's year holds that survey."""
        first_month, name = self._cell(row, "first_month"), self._cell(row, "survey").removeprefix("'")
        test = "rapid" if "rapid" in tests_named([self._cell(row, "test"), name]) else "slide"
        same_start = not first_month or months_of(first_month, survey.year)[0] == f"{survey.start:%Y-%m}"
        return test == survey.test and same_start and name in ("", survey.name)
