"""The sizes beyond which a file is refused, checked before the memory is spent."""

import re
import stat
import zipfile
from pathlib import Path
from xml.parsers import expat

from malariafit.base.errors import UserError

MOST_BYTES = 100_000_000
MOST_UNPACKED_BYTES = 300_000_000
MOST_CELLS = 2_000_000
REMEDY = "Save a copy with only the rows and columns that you need."


def file_bytes(path: Path) -> bytes:
    try:
        status = path.stat()
        if not (stat.S_ISREG(status.st_mode) or stat.S_ISFIFO(status.st_mode)):
            raise UserError(f"{path}: is not a file. Name a CSV, TSV, xlsx, xls or ods file.")
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1) if status.st_size <= MOST_BYTES else b""
    except OSError as error:
        raise UserError(f"{path}: cannot be read: {error.strerror}.") from error
    if max(status.st_size, len(content)) > MOST_BYTES:
        raise UserError(f"{path}: is larger than the limit of {MOST_BYTES // 10**6} MB. {REMEDY}")
    return content


def check_cells(count: int, name: str) -> None:
    if count > MOST_CELLS:
        raise UserError(f"{name}: spans more than the limit of {MOST_CELLS:,} cells. {REMEDY}")


def check_archive(archive: zipfile.ZipFile, name: str) -> None:
    """A sheet is unpacked to a full rectangle, so one far cell in a tiny workbook could fill the memory."""
    if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
        raise UserError(f"{name}: unpacks to more than the limit of {MOST_UNPACKED_BYTES // 10**6} MB. {REMEDY}")
    cells = 0
    for member in archive.infolist():
        if member.filename.lower().endswith(".xml"):
            extent = _Extent(name, cells)
            parser = expat.ParserCreate()
            parser.StartElementHandler = extent.enter
            with archive.open(member) as part:
                parser.ParseFile(part)
            cells = extent.cells


class _Extent:
    """Follows the rows and cells of xlsx or ods, and counts the rectangles that hold values."""

    def __init__(self, name: str, cells: int) -> None:
        self.name, self.cells = name, cells
        self._start_sheet()

    def _start_sheet(self) -> None:
        self.earlier, self.row, self.column, self.height, self.width = self.cells, 0, 0, 0, 0

    def enter(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "table":
            self._start_sheet()
        elif tag in ("row", "table-row"):
            self.row = int(attributes.get("r", self.row + int(attributes.get("table:number-rows-repeated", 1))))
            self.column = 0
        elif tag == "c" and (address := re.fullmatch(r"([A-Z]+)(\d+)", attributes.get("r", "").upper())):
            self.row, self.column = int(address[2]), 0
            for letter in address[1]:
                self.column = 26 * self.column + ord(letter) - ord("A") + 1
        elif tag in ("c", "table-cell", "covered-table-cell"):
            self.column += int(attributes.get("table:number-columns-repeated", 1))
        if tag in ("v", "is") or "office:value-type" in attributes:
            self.height, self.width = max(self.height, self.row), max(self.width, self.column)
            self.cells = self.earlier + self.height * self.width
            check_cells(self.cells, self.name)
