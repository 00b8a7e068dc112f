"""Writing a table in the forms in which analysts get it."""

import csv
import io
import shlex
import zipfile
from xml.sax.saxutils import escape

import openpyxl

from malariafit.reader.document import Document
from malariafit.reader.options import Options
from malariafit.reader.reading import read_series
from malariafit.study.entries.template import empty_files


def delimited(rows, delimiter=",", encoding="utf-8", newline="\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=newline).writerows(rows)
    return text.getvalue().encode(encoding)


def xlsx(rows=None, **sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, lines in (sheets or {"Sheet1": rows}).items():
        sheet = book.create_sheet(name)
        for row in lines:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def ods(rows, repeat=1):
    def cell(value):
        if isinstance(value, int | float):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        if not value:
            return "<table:table-cell/>"
        return f'<table:table-cell office:value-type="string"><text:p>{escape(value)}</text:p></table:table-cell>'

    start = f'<table:table-row table:number-rows-repeated="{repeat}">'
    body = "".join(f"{start}{''.join(map(cell, row or ['']))}</table:table-row>" for row in rows)
    spaces = " ".join(f'xmlns:{x}="urn:oasis:names:tc:opendocument:xmlns:{x}:1.0"' for x in ("office", "table", "text"))
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="Data">'
            f"{body}</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return content.getvalue()


SAVERS = {
    "utf-8": delimited,
    "utf-8 with a mark": lambda rows: delimited(rows, encoding="utf-8-sig", newline="\r\n"),
    "utf-16 tabs": lambda rows: delimited(rows, "\t", "utf-16", "\r\n"),
    "utf-16 without a mark": lambda rows: delimited(rows, ",", "utf-16-be"),
    "windows semicolons": lambda rows: delimited(rows, ";", "cp1252", "\r\n"),
    "old line ends": lambda rows: delimited(rows, newline="\r"),
    "xlsx": xlsx,
    "ods": ods,
}


def reading(content, place="Ghana", **options):
    content = content.encode() if isinstance(content, str) else content
    return read_series(Document(content, "sent.csv"), place, Options(**options))


def keep_the_pipeline_as_it_is(monkeypatch):
    """Writing dvc.yaml again takes most of the time of a small addition."""
    for module in ("additions", "batch_additions"):
        monkeypatch.setattr(f"malariafit.study.entries.{module}.refresh", lambda root: None)


def adding_in(folder, malariafit, monkeypatch):
    """Make an empty study, and give a function that adds a table to it, with | between its lines, or typed values."""
    monkeypatch.chdir(folder)
    for path, content in empty_files().items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    keep_the_pipeline_as_it_is(monkeypatch)

    def add(table, options):
        (folder / "sent.csv").write_text(table.replace("|", "\n") + "\n", "utf-8")
        return malariafit("add", *["sent.csv"] * bool(table), *shlex.split(options))

    return add


def surveys(stored):
    """Each as its year, months, prevalence, bounds, size, test and name."""
    return [(x.year, x.months, *x.numbers, x.size, x.test, x.name) for x in stored.rows if x.test]


def values(content, place="Ghana", **options):
    """By measure, then by year. A rate's measure ends in its denominator."""
    return {
        series.measure + (f"_per_{series.per}" if series.per else ""): {y: x.value for y, x in series.values.items()}
        for series in reading(content, place, **options).series
        if series.values
    }
