"""The exports in known_exports.toml, each laid out as one table with a row for every value."""

import functools
import itertools
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from malariafit.reader.cells import Row, Sheet, cell_at, filled_in, has, words
from malariafit.reader.layout.file_table import Column, FileTable
from malariafit.reader.layout.headers import stacked
from malariafit.reader.layout.named_columns import Name
from malariafit.reader.numbers import is_missing, is_number
from malariafit.reader.periods.spellings import years_in

SEARCHED_ROWS = 20
HEADINGS = ["country", "region", "year", "survey", "indicator", "examined", "value", "low", "high"]
ROLES = {0: "country", 1: "region", 2: "year", 3: "survey", 4: "label", 5: "examined"}
VALUE, LOW, HIGH = 6, 7, 8
OWN_TITLE = "annex|statcompiler|dhs program|household surveys?"
PLACE_KINDS = r"regions?|provinces?|states?|count(y|ies)|districts?|zones?|departments?|divisions?|governorates?"
SUPPRESSED = "*"  # in a survey's tables, a figure that rests on too few people

Fields = dict[str, str]  # one value, with all that its row says of it


@dataclass(frozen=True)
class KnownExport:
    name: str
    needs: list[str]
    others: str
    columns: dict[str, list[str]]
    indicators: dict[str, str]

    def indicator(self, text: str) -> str | None:
        return next((name for name, pattern in self.indicators.items() if _matches(pattern, text)), None)

    def columns_in(self, headings: list[str]) -> dict[str, int] | None:
        """The column of each field, if these are the export's headings."""
        said = [words(heading) for heading in headings]
        indices: dict[str, int] = {}
        for field, names in self.columns.items():
            if present := [said.index(name) for name in names if name in said]:
                indices[field] = present[0]
        if not indices.keys() >= set(self.needs):
            return None
        others = [heading for index, heading in enumerate(headings) if index not in indices.values()]
        return indices if all(_matches(self.others, heading) for heading in others) else None


def _matches(pattern: str, text: str) -> bool:
    return bool(re.fullmatch(pattern.replace("\n", ""), words(text)))


@functools.cache
def _exports() -> list[KnownExport]:
    return [KnownExport(**entry) for entry in tomllib.loads(Path(__file__).with_suffix(".toml").read_text())["export"]]


def known_table(sheet: Sheet, where: str, names: tuple[Name, ...]) -> FileTable | None:
    """The sheet's table, if it is a known export.

    None if it is not, or if the user names its columns otherwise than the export does.
    """
    for at, export in itertools.product(range(min(len(sheet.rows), SEARCHED_ROWS)), _exports()):
        headings, first_row = _header(sheet.rows, at)
        columns = export.columns_in(headings)
        if not columns or not all(_agrees(name, headings, columns) for name in names):
            continue
        values = list(_values(export, headings, columns, sheet.rows, first_row))
        rows = _rows(values)
        if not rows:
            return None
        titles = [" ".join(filled_in(row)) for row in sheet.rows[:at] if any(row)]
        return FileTable(
            where=where,
            source=Sheet(sheet.name, sheet.rows, hidden_rows=sheet.hidden_rows),
            titles=[title for title in titles if not has(OWN_TITLE, words(title))],
            headings=HEADINGS,
            roles=ROLES,
            columns=[Column(VALUE, (), (), {"low": LOW, "high": HIGH})],
            rows=rows,
            numeric={VALUE, LOW, HIGH},
            named=set(),
            totals=[],
            notes=[],
            export=export.name,
            unread=_unread(export, headings, columns, sheet.rows[first_row:]),
            wholes=_holding_others([fields for _, fields in values]),
        )
    return None


def _header(rows: list[Row], at: int) -> tuple[list[str], int]:
    """The headings that start on this row, and the row after them. WHO splits each over two lines."""
    below = rows[at + 1] if at + 1 < len(rows) else []
    if any(rows[at]) and any(below) and not any(below[:2]) and not any(map(is_number, below)):
        return [" ".join(stack) for stack in stacked([rows[at], below])], at + 2
    return rows[at], at + 1


def _agrees(name: Name, headings: list[str], columns: dict[str, int]) -> bool:
    dating = [headings[columns[field]] for field in ("year", "survey") if field in columns]
    return name.meaning in ("year", "survey") and any(name.fits([heading]) for heading in dating)


def _values(
    export: KnownExport, headings: list[str], columns: dict[str, int], rows: list[Row], first_row: int
) -> Iterator[tuple[int, Fields]]:
    """Each value of a known indicator that is for a whole place, with the number of its row."""
    across = {index: name for index, heading in enumerate(headings) if (name := export.indicator(heading))}
    country = ""
    for number, row in enumerate(rows[first_row:], first_row + 1):
        fields = dict.fromkeys([*HEADINGS, "group", "unit", "years"], "")
        fields |= {field: cell_at(row, index) for field, index in columns.items()}
        fields["country"] = country = fields["country"] or country  # a block may name it once
        region = _region(fields)
        if region is None or fields.get("preferred") == "0":
            continue
        fields |= {"region": region, "survey": f"{fields['survey']} {fields['years']}".strip()}
        if not fields["year"] and (years := years_in(fields["survey"])):
            fields["year"] = str(min(years))
        if "indicator" in columns:
            cells = {export.indicator(f"{fields['indicator']} {fields['unit']}"): fields["value"]}
        else:
            cells = {name: cell_at(row, index) for index, name in across.items()}
        for indicator, cell in cells.items():
            is_note = not fields["year"] and not is_number(cell)
            if indicator and not is_note and not is_missing(cell) and cell != SUPPRESSED:
                yield number, fields | {"indicator": indicator, "value": cell}


def _unread(export: KnownExport, headings: list[str], columns: dict[str, int], rows: list[Row]) -> list[str]:
    if "indicator" in columns:
        naming = [columns[field] for field in ("indicator", "unit") if field in columns]
        names = [" ".join(cell_at(row, index) for index in naming).strip() for row in rows]
    else:
        names = [heading for index, heading in enumerate(headings) if index not in columns.values()]
    return [name for name in dict.fromkeys(names) if name and not name.startswith("#") and not export.indicator(name)]


def _region(fields: Fields) -> str | None:
    """The region that a value is for.

    It is empty for the whole country, and None for a group of people, such as "Residence : Urban".

    Dots before a region's name show that it lies within the one above.
    """
    kind, _, name = fields["group"].rpartition(" : ")
    kind = words(kind or fields.get("kind_of_group", ""))
    if name and name == fields["country"] and re.fullmatch(PLACE_KINDS, kind):
        return f"{name}, {name}"  # a region that is named like its country
    if kind == "total" or words(name).startswith("total") or name in ("", fields["country"]):
        return ""
    return name if not kind or re.fullmatch(PLACE_KINDS, kind) else None


def _rows(values: list[tuple[int, Fields]]) -> list[tuple[int, Row]]:
    """The table's numbered rows, one for each value.

    The number examined is an indicator of its own in some exports. Here it joins the prevalence that it is for.
    """

    def survey(fields: Fields) -> tuple[str, ...]:
        test = fields["indicator"].partition(" by ")[2].removesuffix(" (%)")
        return fields["country"], fields["region"], fields["year"], fields["survey"], test

    sizes = {survey(fields): fields["value"] for _, fields in values if fields["indicator"].startswith("examined")}
    rows: dict[tuple[str, ...], int] = {}  # a region with no parts may be listed at two levels, with the same figures
    for number, fields in values:
        if fields["indicator"].startswith("examined"):
            continue
        cells = fields | {
            "region": fields["region"].lstrip(". "),
            "examined": fields["examined"] or sizes.get(survey(fields), ""),
            "value": re.sub(r"^\(([\d.]+)\)", r"\1", fields["value"]),  # brackets mark a small sample
        }
        rows.setdefault(tuple(cells[heading] for heading in HEADINGS), number)
    return [(number, list(row)) for row, number in rows.items()]


def _holding_others(values: list[Fields]) -> set[str]:
    """The regions that have others nested below them."""

    def depth(region: str) -> int:
        return len(region) - len(region.lstrip("."))

    regions = [fields["region"] for fields in values]
    nested = [(upper, lower) for upper, lower in itertools.pairwise(regions) if upper and depth(lower) > depth(upper)]
    return {upper.lstrip(". ") for upper, lower in nested if upper.lstrip(". ") != lower.lstrip(". ")}
