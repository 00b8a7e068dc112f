"""A UTF-8 CSV file with a row for each year, survey or campaign, under our own headings, which may be rewritten."""

import csv
import io
import itertools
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
from malariafit.reader.options import CAMPAIGNS, DATED, FRACTIONS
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
Block = list[list[str]]  # rows of one place that follow each other


def heading_of(measure: str) -> str:
    return f"{measure}_percent" if measure in FRACTIONS else measure


@dataclass
class PlainTable:
    """A CSV table that can be added to. Its cells are kept as text, so that each is written back as it was."""

    header: list[str]
    document: Document | None = None  # as it was read
    start: str = ""
    newline: str = "\n"
    blocks: list[Block] = field(default_factory=list)
    by_place: dict[str, list[Block]] = field(default_factory=dict)

    @classmethod
    def empty(cls, measure: str, placed: bool) -> "PlainTable":
        details = [*SURVEY_COLUMNS, "test"] if measure == "prevalence" else SURVEY_COLUMNS[:2] * (measure in CAMPAIGNS)
        return cls([*(["place"] if placed else []), "year", *details])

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
            document,
            BYTE_ORDER_MARK if text.startswith(BYTE_ORDER_MARK) else "",
            "\r\n" if "\r\n" in text else "\n",
        )
        rows = [row + [""] * (len(header) - len(row)) for row in rows]
        for name, block in itertools.groupby(rows, table._name_in):
            table._add_block(name, list(block))
        filled = [row for row in rows if any(row)]
        dated = all(table._cell(row, "year").isdecimal() for row in filled)
        placed = not table.has("place") or all(table._cell(row, "place") for row in filled)
        return table if dated and placed else None

    @property
    def rows(self) -> Block:
        return [row for block in self.blocks for row in block]

    def _name_in(self, row: list[str]) -> str | None:
        """The row's place: "" in a table of one place, and None for an empty row."""
        column = self._column("place")
        return None if not any(row) else "" if column is None else text_of(row[column])

    def _add_block(self, name: str | None, rows: Block) -> None:
        self.blocks.append(rows)
        if name is not None:
            self.by_place.setdefault(name, []).append(rows)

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
        is_share = new.measure in FRACTIONS
        prefix = "" if new.test and self.has("low_percent") else f"{new.measure.removesuffix('_cases')}_"
        suffix = "_percent" if is_share else ""
        headings = heading_of(new.measure), f"{prefix}low{suffix}", f"{prefix}high{suffix}"
        texts = {
            heading: "" if number is None else text_of(round(100 * number, 10) if is_share else number)
            for heading, number in zip(headings, new.numbers, strict=True)
        }
        if new.measure in CAMPAIGNS:
            texts["first_month"], texts["last_month"] = f"{new.start:%Y-%m}", f"{new.end:%Y-%m}"
        if new.test:
            texts["first_month"], texts["last_month"] = new.months or ("", "")
            texts |= {"examined": text_of(new.size), "survey": safe_cell(new.name)}
            texts["test"] = new.test if new.test != "slide" or self.has("test") else ""
        return texts

    def _row_for(self, place: str, change: Change) -> list[str]:
        """The observation's own row, which is put in if there is none."""
        new, old = change
        place_column = self._column("place")
        name = "" if place_column is None else next(iter(self.names_for(place)), safe_cell(place))
        if name not in self.by_place:
            self._add_block(name, [])
        own = [
            (block, at, int(self._cell(row, "year"))) for block in self.by_place[name] for at, row in enumerate(block)
        ]
        rows = [block[at] for block, at, year in own if year == new.year]
        filled = [row for row in rows if self._cell(row, heading_of(new.measure))]
        if old:
            rows = [row for row in filled if old.measure not in DATED or self._is_row_of(row, old)] or rows
        else:
            rows = [row for row in rows if row not in filled and new.measure not in CAMPAIGNS]
        if rows:
            return rows[0]
        keys = {self._column("year"): str(new.year), place_column: name}
        row = [keys.get(index, "") for index in range(len(self.header))]
        after_earlier_years = [(block, at + 1) for block, at, year in own if year <= new.year]
        block, at = after_earlier_years[-1] if after_earlier_years else (self.by_place[name][0], 0)
        block.insert(at, row)
        return row

    def _is_row_of(self, row: list[str], survey: Observation) -> bool:
        """Whether a row of the survey's year holds that survey, or that campaign."""
        first_month, name = self._cell(row, "first_month"), self._cell(row, "survey").removeprefix("'")
        test = "rapid" if "rapid" in tests_named([self._cell(row, "test"), name]) else "slide"
        same_start = not first_month or months_of(first_month, survey.year)[0] == f"{survey.start:%Y-%m}"
        return survey.test in (test, None) and same_start and name in ("", survey.name)
