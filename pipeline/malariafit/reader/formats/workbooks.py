"""xlsx and ods workbooks, with what they show on screen but the workbook library would lose."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import PurePosixPath
from xml.etree import ElementTree

from malariafit.base.errors import UserError
from malariafit.reader.cells import RAISED, Sheet, as_percentage, index_of, text_of
from malariafit.reader.limits import check_archive, check_cells

SUPERSCRIPT = re.compile(rb'(<vertAlign val="superscript" ?/>(?:<[^t<>][^<>]*>){1,20}<t(?: [^<>]*)?>)([^<&]*)')
ERROR = re.compile(rb'(<c [^<>]*?)t="e"')
UNSAVED = re.compile(rb'(<c r="\w+"(?: s="\d+")?)><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
HIDDEN = re.compile(rb'<(?:\w+:)?(?:row|col)( (?=[^<>]*\b(?:hidden="(?:1|true)"|(?:ht|width)="0"))[^<>]*)>')
STYLED = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^<>]* s="(\d+)"')
BUILT_IN_PERCENTAGES = {"9", "10"}


def zipped_sheets(content: bytes, name: str) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if not {"xl/workbook.xml", "content.xml"} & set(archive.namelist()):
            raise UserError(f"{name}: is an archive or a document, but not xlsx or ods. Unzip it, or save it as xlsx.")
        check_archive(archive, name)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(_patched(archive) or content))
        sheets, cells = {}, 0
        for about in workbook.sheets_metadata:
            sheet = sheets[about.name] = Sheet(about.name, [], hidden=about.visible != SheetVisibleEnum.Visible)
            if not sheet.hidden and (source := workbook.get_sheet_by_name(about.name)).end:
                cells += (source.end[0] + 1) * (source.end[1] + 1)
                check_cells(cells, name)
                sheet.rows = [[text_of(cell) for cell in row] for row in source.to_python(skip_empty_area=False)]
                for (top, left), (bottom, right) in source.merged_cell_ranges or ():
                    sheet.merged.append((range(top, bottom + 1), range(left, right + 1)))
        (_finish_xlsx if "xl/workbook.xml" in archive.namelist() else _finish_ods)(archive, sheets)
    return list(sheets.values())


def shows_percentage(number_format: str | None) -> bool:
    return "%" in re.sub(r'"[^"]*"|\\.', "", number_format or "")


def _patched(archive: zipfile.ZipFile) -> bytes | None:
    """A copy of the workbook in which a raised footnote mark is no digit, and a failed formula is no blank.

    None if it has neither.
    """
    changed = {}
    for name in archive.namelist():
        if re.fullmatch(r"xl/(sharedStrings|worksheets/[^/]+)\.xml", name):
            before = archive.read(name)
            after = SUPERSCRIPT.sub(lambda match: match[1] + match[2].decode().translate(RAISED).encode(), before)
            after = ERROR.sub(rb'\1t="str"', after)
            after = UNSAVED.sub(rb'\1 t="str"><v>a formula with no saved value</v></c>', after)
            if after != before:
                changed[name] = after
    if not changed:
        return None
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(name, changed.get(name) or archive.read(name))
    return content.getvalue()


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.attrib.items()}


def _finish_xlsx(archive: zipfile.ZipFile, sheets: dict[str, Sheet]) -> None:
    parts = {PurePosixPath(name).name.lower(): name for name in archive.namelist() if name.startswith("xl/")}

    def elements_in(part: str, path: str) -> list[dict[str, str]]:
        root = ElementTree.fromstring(archive.read(parts[part]) if part in parts else b"<none/>")
        return [_attributes(element) for element in root.iterfind(path)]

    own = elements_in("styles.xml", "{*}numFmts/*")
    formats = BUILT_IN_PERCENTAGES | {form["numFmtId"] for form in own if shows_percentage(form.get("formatCode"))}
    styles = {
        at for at, style in enumerate(elements_in("styles.xml", "{*}cellXfs/*")) if style.get("numFmtId") in formats
    }
    targets = {
        link["Id"]: link["Target"].lstrip("/").removeprefix("xl/") for link in elements_in("workbook.xml.rels", "*")
    }
    for about in elements_in("workbook.xml", "{*}sheets/*"):
        if not (sheet := sheets.get(about["name"])) or not sheet.rows:
            continue
        content = archive.read(f"xl/{targets[about['id']]}")
        for tag in HIDDEN.findall(content):
            numbers = {key: int(number) for key, number in re.findall(rb' (r|min|max)="(\d+)"', tag)}
            if b"min" in numbers:
                sheet.hidden_columns.append(range(numbers[b"min"] - 1, numbers[b"max"]))
            elif b"r" in numbers:
                sheet.hidden_rows.append(range(numbers[b"r"] - 1, numbers[b"r"]))
        for letters, number, style in STYLED.findall(content) if styles else ():
            if int(style) in styles:
                column = index_of(letters.decode())
                for row, at in _within(sheet, range(int(number) - 1, int(number)), range(column, column + 1)):
                    row[at] = as_percentage(row[at])


def _within(sheet: Sheet, rows: range, columns: range) -> Iterator[tuple[list[str], int]]:
    for row in sheet.rows[rows.start : rows.stop]:
        yield from ((row, at) for at in range(columns.start, min(columns.stop, len(row))))


def _finish_ods(archive: zipfile.ZipFile, sheets: dict[str, Sheet]) -> None:
    raised: set[str] = set()  # the names of styles
    sheet, rows, columns, declared = Sheet("", []), range(0), range(0), range(0)

    def following(last: range, copies: str | None) -> range:
        return range(last.stop, last.stop + int(copies or 1))

    for event, element in ElementTree.iterparse(archive.open("content.xml"), ("start", "end")):
        tag, about = (event, element.tag.rpartition("}")[2]), _attributes(element)
        hidden = about.get("visibility", "visible") != "visible"
        if tag == ("end", "style"):
            if any(re.match("super|[1-9]", _attributes(part).get("text-position", "")) for part in element):
                raised.add(about["name"])
        elif tag == ("start", "table"):
            sheet, rows, declared = sheets.get(about.get("name", ""), Sheet("", [])), range(0), range(0)
        elif tag == ("start", "table-column"):
            declared = following(declared, about.get("number-columns-repeated"))
            sheet.hidden_columns += [declared] * hidden
        elif tag == ("start", "table-row"):
            rows, columns = following(rows, about.get("number-rows-repeated")), range(0)
            sheet.hidden_rows += [rows] * hidden
        elif tag == ("end", "table-row"):
            element.clear()
        elif tag in (("end", "table-cell"), ("end", "covered-table-cell")):
            columns = following(columns, about.get("number-columns-repeated"))
            height, width = (int(about.get(f"number-{way}-spanned", 1)) for way in ("rows", "columns"))
            if height * width > 1:
                sheet.merged.append((range(rows[0], rows[0] + height), range(columns[0], columns[0] + width)))
            marks = [span for span in element.iterfind("{*}p/*") if _attributes(span).get("style-name") in raised]
            for span in marks:
                span.text = (span.text or "").translate(RAISED)
            text = text_of(" ".join("".join(line.itertext()) for line in element.iterfind("{*}p")))
            if marks or ("formula" in about and text.startswith(("#", "Err:"))):
                for row, at in _within(sheet, rows, columns):
                    row[at] = text
            elif about.get("value-type") == "percentage":
                for row, at in _within(sheet, rows, columns):
                    row[at] = as_percentage(row[at])
