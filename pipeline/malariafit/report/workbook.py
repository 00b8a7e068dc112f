"""Tables as an Excel workbook, in which numbers are numbers and text is never a formula."""

import io
import math
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from malariafit.base.records import Rows

TEXT, YEAR, COUNT, DECIMAL, SHARE, FINE_SHARE = "@", "0", "#,##0", "#,##0.00", "0%", "0.0%"  # Excel's formats
NARROWEST, WIDEST, LINE_HEIGHT = 13, 100, 15  # in letters, and in points


class SheetColumn(NamedTuple):
    heading: str
    key: str
    style: str = TEXT


class WorkbookSheet(NamedTuple):
    """A column that no row fills is left out. A sheet with no rows says `if_empty`."""

    title: str
    columns: Sequence[SheetColumn]
    rows: Rows
    if_empty: str = ""


def _value(given: Any, style: str) -> str | float | None:
    if given is None or given == "":
        return None
    if style == TEXT:
        return ILLEGAL_CHARACTERS_RE.sub("\N{REPLACEMENT CHARACTER}", str(given))
    return float(given) if math.isfinite(float(given)) else None


def _put(page: Worksheet, row: int, column: int, value: str | float | None, style: str) -> Any:
    cell = page.cell(row, column, value)
    if isinstance(value, str):
        cell.data_type = "s"  # or a leading = would make it a formula, and #N/A an error
        cell.quotePrefix = value.lstrip().startswith(("=", "+", "-", "@"))  # so that it stays text when edited
    else:
        cell.number_format = style
    return cell


def _fill(page: Worksheet, sheet: WorkbookSheet) -> None:
    if not sheet.rows:
        _put(page, 1, 1, sheet.if_empty, TEXT)
        return
    by_column = {column: [_value(row.get(column.key), column.style) for row in sheet.rows] for column in sheet.columns}
    filled = {column: values for column, values in by_column.items() if any(value is not None for value in values)}
    heading_lines, wrapped = 1, Alignment(wrap_text=True, vertical="top")
    for number, (column, values) in enumerate(filled.items(), 1):
        longest = max(len(value) if isinstance(value, str) else len(f"{value or 0:,.0f}") for value in values)
        width = min(max(longest + 2, NARROWEST), WIDEST)
        page.column_dimensions[get_column_letter(number)].width = width
        heading_lines = max(heading_lines, len(textwrap.wrap(column.heading, width - 3)))
        heading = _put(page, 1, number, _value(column.heading, TEXT), TEXT)
        heading.font, heading.fill, heading.alignment = Font(bold=True), PatternFill("solid", "DDEBF7"), wrapped
        for row, value in enumerate(values, 2):
            cell = _put(page, row, number, value, column.style)
            if longest > WIDEST - 2:
                cell.alignment = wrapped
    page.row_dimensions[1].height = LINE_HEIGHT * heading_lines + 3
    page.freeze_panes, page.auto_filter.ref, page.print_title_rows = "B2", page.dimensions, "1:1"
    page.page_setup.orientation, page.page_setup.fitToHeight = "landscape", 0
    page.sheet_properties.pageSetUpPr.fitToPage = True


def workbook_bytes(sheets: Sequence[WorkbookSheet]) -> bytes:
    book, content = Workbook(), io.BytesIO()
    book.remove(book.worksheets[0])
    book.properties.creator = "malariafit"
    for sheet in sheets:
        _fill(book.create_sheet(sheet.title), sheet)
    book.save(content)
    return content.getvalue()
