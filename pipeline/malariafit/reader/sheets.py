"""A file's bytes as sheets of text cells. The content decides the format, whatever the file's name."""

import codecs
import csv
import io
import itertools
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass

from malariafit.base.errors import UserError
from malariafit.reader.cells import Row, text_of
from malariafit.reader.limits import MOST_CELLS, check_archive, check_cells
from malariafit.reader.workbooks import as_shown

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
CODE_PAGES = [f"cp{number}" for number in (*range(1250, 1259), 874, 932, 936, 949, 950)]
DELIMITERS = "\t;|,"
TRIAL_ROWS = 200
SAVE_AGAIN = "Open it in a spreadsheet program and save it as xlsx or CSV."


@dataclass(frozen=True)
class Sheet:
    name: str  # empty for a text file
    rows: list[Row]


def sheets_in(content: bytes, name: str, encoding: str | None, holds_table: Callable[[list[Row]], bool]) -> list[Sheet]:
    """`holds_table` tells which delimiter of a text file is the right one."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook(content, name)
    text = _decode(content, name, encoding)
    if not text.strip():
        raise UserError(f"{name}: is empty. It needs a header, such as year,cases, and a row for each year.")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise UserError(f"{name}, row {line}: holds a NUL character, so it is damaged or is not text. {SAVE_AGAIN}")
    if re.match(r"\s*(%PDF|<[?!a-zA-Z]|\[?\s*\{)", text):
        raise UserError(f"{name}: is not a CSV, TSV, xlsx, xls or ods table. {SAVE_AGAIN}")
    for delimiter in DELIMITERS:
        check_cells(text.count(delimiter) // 4, name)  # a quoted number may hold a few
    check_cells(text.count("\n"), name)
    found = (
        delimiter
        for delimiter in DELIMITERS
        if delimiter in text and holds_table(_split(text, delimiter, name, TRIAL_ROWS))
    )
    return [Sheet("", _split(text, next(found, ","), name))]


def _decode(content: bytes, name: str, encoding: str | None) -> str:
    encoding = encoding or next((codec for mark, codec in BYTE_ORDER_MARKS.items() if content.startswith(mark)), None)
    start = content[:1000]
    if not encoding and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8")
    except (LookupError, UnicodeError) as error:
        if encoding:
            raise UserError(f"{name}: cannot be read as {encoding} text. Name its --encoding. {SAVE_AGAIN}") from error
    # A few accents cannot tell code pages apart, so Western Europe's is assumed. Whole words of another script can.
    if re.search(rb"[\x80-\xff]{4}", content):
        from charset_normalizer import from_bytes

        if best := from_bytes(content, cp_isolation=CODE_PAGES).best():
            return str(best)
    return content.decode("cp1252", errors="replace")


def _split(text: str, delimiter: str, name: str, trial: int | None = None) -> list[Row]:
    lines = io.StringIO(text[:MOST_CELLS] if trial else text, newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=not trial)
    rows: list[Row] = []
    cells = 0
    try:
        for row in itertools.islice(reader, trial):
            cells += len(row) or 1
            check_cells(cells, name)
            rows.append([text_of(cell) for cell in row])
    except csv.Error as error:
        if not trial:
            raise UserError(
                f"{name}, row {len(rows) + 1}: cannot be split into cells ({error}). "
                'Look there for a quotation mark (") that is out of place or never closed.'
            ) from error
    return rows


def _workbook(content: bytes, name: str) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    sheets, cells = [], 0
    try:
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                if not {"xl/workbook.xml", "content.xml"} & set(archive.namelist()):
                    raise UserError(f"{name}: is an archive, but not xlsx or ods. Unzip it, or save it as xlsx.")
                check_archive(archive, name)
                content = as_shown(archive) or content
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for about in workbook.sheets_metadata:
            if about.visible == SheetVisibleEnum.Visible and (sheet := workbook.get_sheet_by_name(about.name)).end:
                cells += (sheet.end[0] + 1) * (sheet.end[1] + 1)
                check_cells(cells, name)
                rows = sheet.to_python(skip_empty_area=False)
                sheets.append(Sheet(about.name, [[text_of(cell) for cell in row] for row in rows]))
    except (UserError, KeyboardInterrupt):
        raise
    except BaseException as error:  # calamine's panics are not of the class Exception
        raise UserError(f"{name}: is a damaged or password-protected workbook ({error}). {SAVE_AGAIN}") from error
    return sheets
