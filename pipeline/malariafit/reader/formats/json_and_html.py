"""Tables that servers send as JSON, or as a web page that is often named .xls."""

import json
from html.parser import HTMLParser
from typing import Any

from malariafit.base.errors import UserError
from malariafit.reader.cells import RAISED, Row, Sheet, text_of
from malariafit.reader.limits import check_cells

DHIS2_DIMENSIONS = {"dx": "Data", "pe": "Period", "ou": "Organisation unit"}


def json_sheet(text: str, name: str) -> Sheet:
    """Read JSON as a sheet: a reply of DHIS2's analytics, or a list of records such as WHO and the World Bank send."""
    try:
        reply = json.loads(text)
        rows = _analytics(reply, name) if isinstance(reply, dict) and "headers" in reply else _records(reply, name)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise UserError(f"{name}: is JSON, but holds no table that can be read. Download it again, as CSV.") from error
    return Sheet("", [[text_of(cell) for cell in row] for row in rows])


def _analytics(reply: dict[str, Any], name: str) -> list[list[Any]]:
    """The rows of a reply of DHIS2's analytics.

    Names take the place of identifiers. A filter, which only the metadata tell of, becomes a column.
    """
    about, keys = reply.get("metaData", {}), [header["name"] for header in reply["headers"]]
    names = about.get("names", {}) | {key: item.get("name", key) for key, item in about.get("items", {}).items()}
    filters = {key: items for key, items in about.get("dimensions", {}).items() if items and key not in (*keys, "co")}
    check_cells(len(reply["rows"]) * (len(keys) + len(filters)), name)
    headings = [header.get("column", header["name"]) for header in reply["headers"]]
    headings += [names.get(key, key) for key in filters]
    keys += filters
    rows = [[DHIS2_DIMENSIONS.get(key, heading) for key, heading in zip(keys, headings, strict=True)] + ["Period name"]]
    for row in reply["rows"]:
        cells = dict(zip(keys, [[cell] for cell in row] + list(filters.values()), strict=True))
        named = {key: " + ".join(text_of(names.get(item, item)) for item in items) for key, items in cells.items()}
        as_sent = {key: " + ".join(map(text_of, cells[key])) for key in ("pe", "value") if key in cells}
        rows.append([*(named | as_sent).values(), named.get("pe")])
    return rows


def _records(reply: Any, name: str) -> list[list[Any]]:
    lists = [reply, *(reply.values() if isinstance(reply, dict) else reply)]
    records = max(
        (candidate for candidate in lists if isinstance(candidate, list) and _are_records(candidate)), key=len
    )
    keys = list(dict.fromkeys(key for record in records for key in record))
    check_cells(len(records) * len(keys), name)
    rows = [[record.get(key) for key in keys] for record in records]
    return [keys, *([cell["value"] if isinstance(cell, dict) else cell for cell in row] for row in rows)]


def _are_records(items: list[Any]) -> bool:
    return bool(items) and all(isinstance(item, dict) for item in items)


def html_sheet(text: str, name: str) -> Sheet:
    page = _Page(name)
    page.feed(text)
    page.close()
    page.sheet.rows = [[text_of(cell) for cell in row] for row in page.sheet.rows] if page.cells else []
    return page.sheet


class _Page(HTMLParser):
    """A parser that makes a sheet of a web page.

    Each row of a table is a row, and so is each paragraph outside the tables.
    """

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name, self.sheet, self.cells = name, Sheet("", []), 0
        self.open: set[str] = set()
        self.row: Row = []
        self.column: int | None = None  # of the cell that takes the text
        self.covered: dict[int, int] = {}  # by column, the first row below a cell that spans rows

    def _new_row(self) -> None:
        self.row, self.column = [], None
        self.sheet.rows.append(self.row)
        check_cells(len(self.sheet.rows), self.name)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.open.add(tag)
        if tag == "tr":
            self._new_row()
        elif tag in ("td", "th"):
            spans = {key: int(size) for key, size in attrs if size and size.isdecimal() and len(size) < 9}
            height, width = (spans.get(key) or 1 for key in ("rowspan", "colspan"))
            at, before = len(self.sheet.rows) - 1, len(self.row)
            while self.covered.get(len(self.row), 0) > at >= 0:
                self.row.append("")
            self.column = len(self.row)
            self.cells += self.column - before + width
            check_cells(self.cells, self.name)
            self.row += [""] * width
            if height * width > 1:
                self.sheet.merged.append((range(at, at + height), range(self.column, len(self.row))))
                self.covered |= dict.fromkeys(range(self.column, len(self.row)), at + height)
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        self.open.discard(tag)
        if tag in ("td", "th", "tr", "table") or not self.open & {"td", "th", "p", "h1", "h2", "h3", "h4", "caption"}:
            self.open -= {"td", "th"}
            self.column = None

    def handle_data(self, data: str) -> None:
        if self.open & {"style", "script", "title", "xml"} or (self.column is None and not data.strip()):
            return
        if self.column is None:
            self._new_row()
            self.row.append("")
            self.column = 0
        self.row[self.column or 0] += data.translate(RAISED) if "sup" in self.open else data
