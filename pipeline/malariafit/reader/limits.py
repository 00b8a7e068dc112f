"""The sizes beyond which a file is refused, checked before the memory is spent."""

import re
import stat
import zipfile
from pathlib import Path
from xml.parsers import expat

from malariafit.base.errors import UserError
from malariafit.reader.cells import index_of

MOST_BYTES = 500_000_000
MOST_UNPACKED_BYTES = 1_500_000_000
MOST_CELLS = 20_000_000  # seven years of months from 35,000 clinics, in six columns
ANY_SPAN, CELLS_FOR_A_BYTE = 2_000_000, 2  # a larger span needs a file in proportion
REMEDY = "Save a copy with only the rows and columns that you need."


def file_bytes(path: Path) -> bytes:
    try:
        status = path.stat()
        if not (stat.S_ISREG(status.st_mode) or stat.S_ISFIFO(status.st_mode)):
            raise UserError(f"{path}: is not a file. Name a table, such as a CSV or xlsx file.")
        with path.open("rb") as file:
            content = file.read(status.st_size or MOST_BYTES + 1) if status.st_size <= MOST_BYTES else b""  # 0: a pipe
    except OSError as error:
        raise UserError(f"{path}: cannot be read: {error.strerror}.") from error
    if max(status.st_size, len(content)) > MOST_BYTES:
        raise UserError(f"{path}: is larger than the limit of {MOST_BYTES // 10**6} MB. {REMEDY}")
    return content


def check_cells(count: int, name: str) -> None:
    if count > MOST_CELLS:
        raise UserError(f"{name}: spans more than the limit of {MOST_CELLS:,} cells. {REMEDY}")


def check_span(count: int, size: int, name: str) -> None:
    """Refuse a workbook of `size` bytes whose sheets span too many cells, or far more than it can hold."""
    if count > ANY_SPAN + CELLS_FOR_A_BYTE * size:
        raise UserError(f"{name}: spans more than {ANY_SPAN:,} cells, nearly all of them empty or repeated. {REMEDY}")
    check_cells(count, name)


def check_unpacked(size: int, name: str) -> None:
    if size > MOST_UNPACKED_BYTES:
        raise UserError(f"{name}: unpacks to more than the limit of {MOST_UNPACKED_BYTES // 10**6} MB. {REMEDY}")


def check_archive(archive: zipfile.ZipFile, name: str) -> None:
    """Refuse a zipped workbook that would unpack beyond the limits.

    A sheet is unpacked to a full rectangle, so one far cell in a tiny workbook could fill the memory.
    """
    check_unpacked(sum(member.file_size for member in archive.infolist()), name)
    extent = _Extent(name, sum(member.compress_size for member in archive.infolist()))
    for member in sorted(archive.infolist(), key=lambda member: "sharedstrings" not in member.filename.lower()):
        if member.filename.lower().endswith(".xml"):
            extent.start_sheet()
            parser = expat.ParserCreate()
            parser.buffer_text = True
            parser.StartElementHandler, parser.CharacterDataHandler = extent.enter, extent.text
            with archive.open(member) as part:
                parser.ParseFile(part)


class _Extent:
    """Follows the XML of xlsx or ods. Counts the rectangles that hold values, and text each time that it is used."""

    def __init__(self, name: str, size: int) -> None:
        self.name, self.size, self.cells, self.characters = name, size, 0, 0
        self.shared_lengths: list[int] = []

    def start_sheet(self) -> None:
        self.earlier, self.row, self.column, self.height, self.width = self.cells, 0, 0, 0, 0
        self.row_copies, self.copies, self.inside = 1, 1, ""

    def enter(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "table":
            self.start_sheet()
        elif tag == "si":
            self.inside = "shared text"
            self.shared_lengths.append(0)
        elif tag in ("row", "table-row"):
            self.row_copies = int(attributes.get("table:number-rows-repeated", 1))
            self.row, self.column = int(attributes.get("r", self.row + self.row_copies)), 0
        elif tag in ("c", "table-cell", "covered-table-cell"):
            across = int(attributes.get("table:number-columns-repeated", 1))
            self.column, self.copies = self.column + across, self.row_copies * across
            self.inside = "reference" if attributes.get("t") == "s" else ""
            if address := re.fullmatch(r"([A-Z]+)(\d+)", attributes.get("r", "").upper()):
                self.row, self.column = int(address[2]), index_of(address[1]) + 1
        elif "text:c" in attributes:  # a run of spaces
            self._count(int(attributes["text:c"]))
        if tag in ("v", "is") or "office:value-type" in attributes:
            self.height, self.width = max(self.height, self.row), max(self.width, self.column)
            self.cells = self.earlier + self.height * self.width
            check_span(self.cells, self.size, self.name)

    def text(self, text: str) -> None:
        if self.inside == "shared text":
            self.shared_lengths[-1] += len(text)
        else:
            self._count(self.shared_lengths[int(text)] if self.inside and text.isdecimal() else len(text))

    def _count(self, characters: int) -> None:
        self.characters += characters * self.copies
        check_unpacked(self.characters, self.name)
