"""What an xlsx workbook shows on screen, but the workbook library would lose. It is read from the XML itself."""

import io
import re
import zipfile
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from malariafit.reader.cells import RAISED, Sheet, as_percentage, index_of, shows_percentage

UNSAVED = "a formula with no saved value"
BUILT_IN_PERCENTAGES = {"9", "10"}
ADDRESS = re.compile(r"([A-Z]+)(\d+)")


def attributes_of(element: Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.attrib.items()}


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


@dataclass
class _Part:
    """What one pass over a sheet's XML, or that of the shared texts, has found. Rows and columns are counted from 0."""

    needs_mending: bool = False
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    percentages: list[tuple[int, int]] = field(default_factory=list)


class Xlsx:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive
        self.names = {PurePosixPath(name).name.lower(): name for name in archive.namelist() if name.startswith("xl/")}
        own = self._elements("styles.xml", "{*}numFmts/*")
        formats = BUILT_IN_PERCENTAGES | {form["numFmtId"] for form in own if shows_percentage(form.get("formatCode"))}
        styles = self._elements("styles.xml", "{*}cellXfs/*")
        self.percent_styles = {str(at) for at, style in enumerate(styles) if style.get("numFmtId") in formats}
        targets = {link["Id"]: link["Target"] for link in self._elements("workbook.xml.rels", "*")}
        self.sheets = {
            about["name"]: self.names.get(PurePosixPath(targets.get(about.get("id", ""), "")).name.lower())
            for about in self._elements("workbook.xml", "{*}sheets/*")
        }
        wanted = filter(None, (self.names.get("sharedstrings.xml"), *self.sheets.values()))
        self.parts = {name: self._scanned(name) for name in wanted}

    def _elements(self, part: str, path: str) -> list[dict[str, str]]:
        root = ElementTree.fromstring(self.archive.read(self.names[part]) if part in self.names else b"<none/>")
        return [attributes_of(element) for element in root.iterfind(path)]

    def _scanned(self, name: str) -> _Part:
        part, row = _Part(), -1
        for _, element in ElementTree.iterparse(self.archive.open(name)):
            if (tag := _name(element)) == "col" and _is_hidden(element, "width"):
                part.hidden_columns.append(range(int(element.get("min", 1)) - 1, int(element.get("max", 0))))
            elif tag == "row":
                row = int(element.get("r", row + 2)) - 1
                part.hidden_rows += [range(row, row + 1)] * _is_hidden(element, "ht")
                part.percentages += self._percentages_in(element, row) if self.percent_styles else []
            if tag in ("row", "si"):
                part.needs_mending |= _mend(element)
                element.clear()
        return part

    def _percentages_in(self, cells: Element, row: int) -> list[tuple[int, int]]:
        positions, column = [], -1
        for cell in cells:
            address = ADDRESS.fullmatch(cell.get("r", "").upper())
            row, column = (int(address[2]) - 1, index_of(address[1])) if address else (row, column + 1)
            positions += [(row, column)] * (cell.get("s") in self.percent_styles)
        return positions

    def mended(self) -> bytes | None:
        """A copy of the workbook in which a raised footnote mark is no digit, and a failed formula is no blank.

        None if it has neither.
        """
        if not any(part.needs_mending for part in self.parts.values()):
            return None
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as copy:
            for name in dict.fromkeys(self.archive.namelist()):
                text = self.archive.read(name)
                if name in self.parts and self.parts[name].needs_mending:
                    root = ElementTree.fromstring(text)
                    for element in (*root.iterfind("{*}sheetData/{*}row"), *root.iterfind("{*}si")):
                        _mend(element)
                    text = ElementTree.tostring(root, "utf-8")
                copy.writestr(name, text)
        return content.getvalue()

    def finish(self, sheets: dict[str, Sheet]) -> None:
        """Mark the sheets' hidden rows and columns, and write their percentages as they are shown."""
        for title, name in self.sheets.items():
            if name and (sheet := sheets.get(title)) and sheet.rows:
                part = self.parts[name]
                sheet.hidden_rows, sheet.hidden_columns = part.hidden_rows, part.hidden_columns
                for down, across in part.percentages:
                    for row, at in sheet.within(range(down, down + 1), range(across, across + 1)):
                        row[at] = as_percentage(row[at])


def _is_hidden(element: Element, size: str) -> bool:
    return element.get("hidden") in ("1", "true") or float(element.get(size, 1)) == 0


def _mend(element: Element) -> bool:
    """Mend a row or a shared text, and say whether it needed that."""
    if _name(element) == "si":
        return _raise_marks(element)
    mended = False
    for cell in element:
        if cell.get("t") in (None, "n", "s") and len(cell) == 1 and cell[0].tag.endswith("}v"):
            continue  # as nearly all are
        formula, value, inline = (cell.find(f"{{*}}{tag}") for tag in ("f", "v", "is"))
        is_saved = inline is not None or (value is not None and bool(value.text or cell.get("t") == "str"))
        if formula is not None and not is_saved:
            value = ElementTree.SubElement(cell, formula.tag.removesuffix("f") + "v") if value is None else value
            value.text = UNSAVED
        elif cell.get("t") != "e":
            mended |= inline is not None and _raise_marks(inline)
            continue
        cell.set("t", "str")
        mended = True
    return mended


def _raise_marks(text: Element) -> bool:
    """Write a text's raised digits and letters as such, and say whether it has any."""
    runs = [
        letters
        for run in text.iterfind("{*}r")
        if any(attributes_of(style).get("val") == "superscript" for style in run.iterfind("{*}rPr/{*}vertAlign"))
        for letters in run.iterfind("{*}t")
    ]
    for letters in runs:
        letters.text = (letters.text or "").translate(RAISED)
    return bool(runs)
