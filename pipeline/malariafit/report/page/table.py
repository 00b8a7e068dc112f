"""A table of the page. Its rows map headings to cells, and a column that no row fills is left out."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

LONG = 24  # letters, beyond which a cell is prose


@dataclass(frozen=True)
class Cell:
    text: str
    sort: Any = None  # a number, where the text would sort wrongly
    note: str = ""
    flag: str = ""  # a warning beside the text
    link: str = ""  # the anchor of its evidence
    look: str = ""

    @property
    def parts(self) -> tuple[str, str]:
        """A number, and the interval after it, which wraps as a whole."""
        first, bracket, rest = self.text.partition(" (")
        return (first, bracket.lstrip() + rest) if re.match(r"(under |over |-)?\d", first) else (self.text, "")

    @property
    def is_prose(self) -> bool:
        return max(len(self.parts[0]), len(self.note)) > LONG


Row = Mapping[str, Cell | str | None]


@dataclass(frozen=True)
class PageTable:
    label: str
    rows: Sequence[Row]
    kind: str = ""
    cautions: Sequence[str] = ()  # in the caption, so that they stay with the table wherever it is copied

    @property
    def headings(self) -> list[str]:
        every = dict.fromkeys(heading for row in self.rows for heading in row)
        return [heading for heading in every if any(row.get(heading) for row in self.rows)]

    @property
    def cells(self) -> list[list[Cell]]:
        headings = self.headings
        given = ([row.get(heading) or "–" for heading in headings] for row in self.rows)
        return [[cell if isinstance(cell, Cell) else Cell(cell) for cell in row] for row in given]
