"""A file's bytes as sheets of text cells. The content decides the format, whatever the file's name."""

import codecs
import csv
import functools
import io
import itertools
import re
from collections.abc import Callable

from malariafit.base.errors import UserError
from malariafit.reader.cells import Row, Sheet, text_of
from malariafit.reader.formats.json_and_html import html_sheet, json_sheet
from malariafit.reader.formats.workbooks import zipped_sheets
from malariafit.reader.formats.xls import xls_sheets
from malariafit.reader.limits import check_cells

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
CODE_PAGES = [f"cp{number}" for number in (*range(1250, 1259), 874, 932, 936, 949, 950)]
DELIMITERS = "\t;|,"
TRIAL_ROWS, TRIAL_CHARACTERS = 200, 2_000_000
MOST_SHARED = 100_000  # distinct cells, each of which is tidied and kept in memory once
SAVE_AGAIN = "Open it in a spreadsheet program and save it as xlsx or CSV."
OTHER_FORMATS = {  # by their first bytes
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00": "a Stata file. In Stata, save it as CSV with `export delimited`",
    rb"\$FL[23]": "an SPSS file. In SPSS, choose File, Export, CSV Data",
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": "a SAS file. In SAS, save it as CSV with PROC EXPORT",
    rb"RD[XA][23]\n|X\n\x00\x00\x00": "an R data file. In R, save it with write.csv",
    rb"PAR1|ARROW1": "a Parquet or Arrow file. Export it as CSV",
    rb"SQLite format 3|\x00\x01\x00\x00Standard (Jet|ACE)": "a database. Export the table as CSV",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a": "compressed, or an R data file. Unpack it, or export it as CSV",
    rb"\s*%PDF|\{\\rtf": "a PDF or a text document. Ask for the spreadsheet behind it, or copy its table into one",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture. Ask for the spreadsheet behind it, or type the values into one",
}


def sheets_in(content: bytes, name: str, encoding: str | None, rank: Callable[[list[Row]], int]) -> list[Sheet]:
    """Read a file of any supported format as sheets of text.

    `rank` is least for the rows that look most like a table, and so tells a text file's delimiter.
    """
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        try:
            return (zipped_sheets if content.startswith(b"PK") else xls_sheets)(content, name)
        except (UserError, KeyboardInterrupt):
            raise
        except BaseException as error:  # calamine's panics are not of the class Exception
            raise UserError(f"{name}: is a damaged or password-protected workbook ({error}). {SAVE_AGAIN}") from error
    for start, what in OTHER_FORMATS.items():
        if re.match(start, content):
            raise UserError(f"{name}: is {what}.")
    text = _decode(content, name, encoding)
    if not text.strip():
        raise UserError(f"{name}: is empty. It needs a header, such as year,cases, and a row for each year.")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise UserError(f"{name}, row {line}: holds a NUL character, so it is damaged or is not text. {SAVE_AGAIN}")
    for delimiter in DELIMITERS:
        check_cells(text.count(delimiter) // 4, name)  # a quoted number may hold a few
    check_cells(text.count("\n"), name)
    if re.match(r"\s*(\[\s*)?\{", text):
        return [json_sheet(text, name)]
    if re.match(r"\s*<[?!a-zA-Z]", text):
        if (sheet := html_sheet(text, name)).rows:
            return [sheet]
        raise UserError(f"{name}: is not a CSV file or a workbook, but XML or a web page with no table. {SAVE_AGAIN}")
    if stated := re.match(r'"?sep=(.)"?[,;\t]*(?=\r?\n)', text):  # a line that tells Excel the delimiter
        return [Sheet("", _split(text[stated.end() :], stated[1], name))]
    trials = {delimiter: _split(text, delimiter, name, TRIAL_ROWS) for delimiter in DELIMITERS if delimiter in text}
    delimiter = min(trials, key=lambda delimiter: rank(trials[delimiter]), default=",")
    if " " in text and (not trials or rank(trials[delimiter]) == rank([])) and (rows := _by_spaces(text, name, rank)):
        return [Sheet("", rows)]
    return [Sheet("", _split(text, delimiter, name))]


def _by_spaces(text: str, name: str, rank: Callable[[list[Row]], int]) -> list[Row]:
    """The rows of a table whose columns are separated by spaces. Empty if the text is no such table."""
    text = "\n".join(line.strip() for line in text.splitlines())
    if rank(_split(text, " ", name, TRIAL_ROWS)) == rank([]):
        return []
    rows = _split(text, " ", name)
    (_, header), *body = [(number, row) for number, row in enumerate(rows, 1) if row]
    if all(len(row) == len(header) + 1 and row[0] == str(at) for at, (_, row) in enumerate(body, 1)):
        header.insert(0, "")  # R numbers the rows, under no heading
    for number, row in body:
        if len(row) != len(header):
            raise UserError(
                f"{name}, row {number}: its columns seem to be separated by spaces, but it has {len(row)} cells under "
                f"{len(header)} headings. Put each text that holds a space in quotation marks, or use commas."
            )
    return rows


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
    lines = io.StringIO(text[:TRIAL_CHARACTERS] if trial else text, newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=not trial)
    rows: list[Row] = []
    cells, tidied = 0, functools.lru_cache(maxsize=MOST_SHARED)(text_of)
    try:
        for row in itertools.islice(reader, trial):
            cells += len(row) or 1
            check_cells(cells, name)
            rows.append(list(map(tidied, row)))
    except csv.Error as error:
        if not trial:
            raise UserError(
                f"{name}, row {len(rows) + 1}: cannot be split into cells ({error}). "
                'Look there for a quotation mark (") that is out of place or never closed.'
            ) from error
    return rows
