"""xlsx and ods workbooks, with what they show on screen but the workbook library would lose."""

import io
import re
import zipfile
from xml.etree import ElementTree

from malariafit.base.errors import UserError
from malariafit.reader.cells import RAISED, Sheet, as_percentage, text_of
from malariafit.reader.formats.xlsx import UNSAVED, Xlsx, attributes_of
from malariafit.reader.limits import check_archive, check_span


def zipped_sheets(content: bytes, name: str) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if not {"xl/workbook.xml", "content.xml"} & set(archive.namelist()):
            raise UserError(f"{name}: is an archive or a document, but not xlsx or ods. Unzip it, or save it as xlsx.")
        check_archive(archive, name)
        xlsx = Xlsx(archive) if "xl/workbook.xml" in archive.namelist() else None
        workbook = CalamineWorkbook.from_filelike(io.BytesIO((xlsx and xlsx.mended()) or content))
        sheets, cells = {}, 0
        for about in workbook.sheets_metadata:
            sheet = sheets[about.name] = Sheet(about.name, [], hidden=about.visible != SheetVisibleEnum.Visible)
            if not sheet.hidden and (source := workbook.get_sheet_by_name(about.name)).end:
                cells += (source.end[0] + 1) * (source.end[1] + 1)
                check_span(cells, len(content), name)
                sheet.rows = [[text_of(cell) for cell in row] for row in source.to_python(skip_empty_area=False)]
                for (top, left), (bottom, right) in source.merged_cell_ranges or ():
                    sheet.merged.append((range(top, bottom + 1), range(left, right + 1)))
        if xlsx:
            xlsx.finish(sheets)
        else:
            _finish_ods(archive, sheets)
    return list(sheets.values())


def _finish_ods(archive: zipfile.ZipFile, sheets: dict[str, Sheet]) -> None:
    raised: set[str] = set()  # the names of styles
    sheet, rows, columns, declared = Sheet("", []), range(0), range(0), range(0)

    def following(last: range, copies: str | None) -> range:
        return range(last.stop, last.stop + int(copies or 1))

    for event, element in ElementTree.iterparse(archive.open("content.xml"), ("start", "end")):
        tag, about = (event, element.tag.rpartition("}")[2]), attributes_of(element)
        hidden = about.get("visibility", "visible") != "visible"
        if tag == ("end", "style"):
            if any(re.match("super|[1-9]", attributes_of(part).get("text-position", "")) for part in element):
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
            marks = [span for span in element.iterfind("{*}p/*") if attributes_of(span).get("style-name") in raised]
            for span in marks:
                span.text = (span.text or "").translate(RAISED)
            text = text_of(" ".join("".join(line.itertext()) for line in element.iterfind("{*}p")))
            if "formula" in about and "value-type" not in about and element.find("{*}p") is None:
                text = UNSAVED
            if marks or ("formula" in about and text.startswith(("#", "Err:", UNSAVED))):
                for row, at in sheet.within(rows, columns):
                    row[at] = text
            elif about.get("value-type") == "percentage":
                for row, at in sheet.within(rows, columns):
                    row[at] = as_percentage(row[at])
