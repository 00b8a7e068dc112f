"""Excel's older workbooks. xlrd holds only the cells that are there, so a sheet is measured before it is filled out."""

import io
import itertools
from typing import Any

from malariafit.reader.cells import RAISED, Sheet, as_percentage, shows_percentage, text_of
from malariafit.reader.limits import check_span, check_unpacked

SUPERSCRIPT = 1


def xls_sheets(content: bytes, name: str) -> list[Sheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content,
        logfile=io.StringIO(),
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,
    )
    sheets, cells, characters = [], 0, 0
    for number in range(book.nsheets):
        source = book.sheet_by_index(number)
        height = width = 0
        for row in range(source.nrows):
            if any(filled := [value != "" for value in source.row_values(row)]):
                height, width = row + 1, max(width, len(filled) - filled[::-1].index(True))
                characters += sum(len(value) for value in source.row_values(row) if isinstance(value, str))
                check_span(cells + height * width, len(content), name)
                check_unpacked(characters, name)
        cells += height * width
        sheet = Sheet(source.name, [], hidden=bool(source.visibility))
        for row in range(0 if sheet.hidden else height):
            texts = [_as_shown(book, source, row, column) for column in range(min(width, source.row_len(row)))]
            sheet.rows.append(texts + [""] * (width - len(texts)))
        sheet.hidden_rows = [range(at, at + 1) for at, about in source.rowinfo_map.items() if about.hidden]
        sheet.hidden_columns = [range(at, at + 1) for at, about in source.colinfo_map.items() if about.hidden]
        sheet.merged = [(range(top, bottom), range(left, right)) for top, bottom, left, right in source.merged_cells]
        sheets.append(sheet)
        book.unload_sheet(number)
    return sheets


def _as_shown(book: Any, source: Any, row: int, column: int) -> str:
    import xlrd

    cell = source.cell(row, column)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#ERROR!")
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return str(bool(cell.value))
    if cell.ctype == xlrd.XL_CELL_DATE and 1 <= cell.value < 1e6:
        return text_of(xlrd.xldate_as_datetime(cell.value, book.datemode))
    if cell.ctype == xlrd.XL_CELL_NUMBER:
        form = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return as_percentage(text_of(cell.value)) if form and shows_percentage(form.format_str) else text_of(cell.value)
    text = cell.value
    runs = [*source.rich_text_runlist_map.get((row, column), ()), (None, None)]
    for (start, font), (end, _) in itertools.pairwise(runs):
        if book.font_list[font].escapement == SUPERSCRIPT:
            text = text[:start] + text[start:end].translate(RAISED) + (text[end:] if end else "")
    return text_of(text)
