"""What a workbook shows on screen, in each format, and the periods of DHIS2."""

import datetime
import io
import zipfile

import openpyxl
import pytest
from conftest import ROOT
from table_forms import delimited, ods, reading, values

from malariafit.base.errors import UserError

ROWS = [["Region", "Year", "Cases", "Deaths", "Prevalence (%)"], ["Volta", 2020, 61000, 5], ["Oti", 2020, "", 1]]
ROWS += [
    ["Volta", 2021, 43000, 4, 0.267]
]  # as formatted.xls, with C2:C3 merged, row 4 and column D hidden, and E4 in %


def formatted_xlsx():
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in ROWS:
        book.active.append(row)
    book.active.merge_cells("C2:C3")
    book.active.row_dimensions[4].hidden = book.active.column_dimensions["D"].hidden = True
    book.active["E4"].number_format = "0.0%"
    book.save(content)
    return content.getvalue()


def edited_ods(rows, *changes):
    content = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(ods(rows))) as source, zipfile.ZipFile(content, "w") as archive:
        for name in source.namelist():
            text = source.read(name).decode()
            for old, new in changes:
                text = new.join(text.rsplit(old, 1))
            archive.writestr(name, text)
    return content.getvalue()


def formatted_ods():
    columns = '<table:table-column table:number-columns-repeated="3"/><table:table-column table:visibility="collapse"/>'
    return edited_ods(
        ROWS,
        ('"Data">', f'"Data">{columns}'),
        ('office:value="61000"', 'office:value="61000" table:number-rows-spanned="2"'),
        ("<table:table-row ", '<table:table-row table:visibility="filter" '),
        ('"float" office:value="0.267"', '"percentage" office:value="0.267"'),
    )


@pytest.mark.parametrize("save", [formatted_xlsx, formatted_ods, (ROOT / "tests/files/formatted.xls").read_bytes])
def test_merged_hidden_and_percentage_cells_are_seen_in_every_format(save):
    assert "'61000' is merged" in reading(save(), "Volta", measure="cases").series[0].objection.reason
    hidden = " ".join(reading(save(), "Volta", measure="deaths").warnings)
    assert "row 4: is a hidden row" in hidden
    assert "'Deaths' is a hidden column" in hidden
    assert values(save(), "Volta", measure="prevalence") == {"prevalence": {2021: 0.267}}


def test_a_raised_digit_in_ods_is_a_footnote_mark():
    style = '<s:style xmlns:s="s" s:name="T1"><s:text-properties s:text-position="super 58%"/></s:style>'
    content = edited_ods(
        [["Year", "Cases"], [2021, "43000"]],
        ("<office:body>", f"<office:automatic-styles>{style}</office:automatic-styles><office:body>"),
        ("43000", '43000<text:span text:style-name="T1">1</text:span>'),
    )
    assert values(content) == {"cases": {2021: 43000}}
    assert "footnote mark" in reading(content).warnings[0]


@pytest.mark.parametrize(
    ("start", "name"),
    [(b"$FL2@(#) SPSS", "SPSS"), (b"PAR1\x15", "Parquet"), (b"%PDF-1.7", "PDF"), (b'{"a": 1}', "JSON")],
)
def test_another_format_is_named(start, name):
    with pytest.raises(UserError, match=name):
        reading(start)


def year_of(periods, **options):
    return values(
        delimited([["period", "cases"], *([period, 100 - at] for at, period in enumerate(periods))]), **options
    )


@pytest.mark.parametrize("year", [2020, 2024, 2025, 2026])
@pytest.mark.parametrize(("prefix", "weekday"), [("", 0), ("Wed", 2), ("Thu", 3), ("Fri", 4), ("Sat", 5), ("Sun", 6)])
def test_a_year_has_the_weeks_of_which_it_holds_four_days_or_more(year, prefix, weekday):
    days = [datetime.date(year - 1, 12, 20) + datetime.timedelta(n) for n in range(400)]
    weeks = [[day + datetime.timedelta(n) for n in range(7)] for day in days if day.weekday() == weekday]
    weeks = [week for week in weeks if sum(day.year == year for day in week) >= 4]
    expected = {"cases": {year: sum(100 - at for at in range(len(weeks)))}}
    identifiers = [f"{year}{prefix}W{number}" for number in range(1, len(weeks) + 1)]
    assert year_of(identifiers) == year_of(f"{week[0]}/{week[-1]}" for week in weeks) == expected
    assert year_of(identifiers[:-1]) == {}


@pytest.mark.parametrize(
    "periods",
    [
        *([f"2023{month}"] for month in ("Feb", "April", "July", "Aug", "Sep", "Oct")),
        ["2024Nov"],
        ["2023AprilS1", "2023AprilS2"],
        ["2024NovS1", "2024NovS2"],
        ["2024NovQ1", "2024NovQ2", "2024NovQ3", "2024NovQ4"],
        ["April - September 2023", "October 2023 - March 2024"],
        ["November 2023 - October 2024"],
    ],
)
def test_each_financial_year_from_2023_to_2024_is_read_whole(periods):
    total = sum(100 - at for at in range(len(periods)))
    assert year_of(periods, financial_year="start") == {"cases": {2023: total}}
    assert year_of(periods, financial_year="end") == {"cases": {2024: total}}
    with pytest.raises(UserError, match="--financial-year"):
        year_of(periods)


@pytest.mark.parametrize(
    ("form", "names"),
    [
        ("{} 2024", "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc."),
        ("{} de 2024", "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro"),
        ("2024{}", "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"),
    ],
)
def test_months_are_read_by_name(form, names):
    assert year_of(map(form.format, names.split())) == {"cases": {2024: 1134}}
