"""Files that invite a wrong reading, and others of their kinds, each with the values that it truly holds."""

import datetime
import io
import re
import zipfile

import pytest
from conftest import ROOT
from table_forms import delimited, reading, values, xlsx

from malariafit.base.errors import UserError
from malariafit.reader.document import Document

FAULTS = ROOT / "tests/files/faults"


def content_of(name):
    return (FAULTS / name).read_bytes()


@pytest.mark.parametrize(
    ("name", "place", "options", "expected"),
    [
        ("estimates_long_sheet.xlsx", "Velora", {}, {"estimated_cases": {2022: 52310, 2023: 54120}}),
        (
            "estimates_long_sheet.xlsx",
            "Velora",
            {"select": ("Cases Point / value",)},
            {"estimated_cases": {2022: 52310, 2023: 54120}},
        ),
        ("prefixed_superscript.xlsx", "Velora", {}, {"cases": {2019: 760, 2020: 777, 2021: 801}}),
        ("sunday_week_start.csv", "Velora", {}, {"cases": {2022: 6526, 2023: 9230}}),
        ("two_clinics_one_name.csv", "Norland", {"sum_parts": True}, {"cases": {2020: 1840}}),
        ("two_districts_one_name.csv", "Surulere", {"select": ("Oyo",)}, {"prevalence": {2014: 0.35}}),
        ("region_named_as_country.csv", "Velora", {}, {"prevalence": {2021: 0.195}}),
        ("dhis2_denominator.csv", "Velora", {}, {"cases": {2023: 250}}),
        ("budget_year_other_calendar.csv", "Velora", {}, {"cases": {2017: 6526, 2018: 9230}}),
        ("sheet_plan1.xlsx", "Velora", {}, {"cases": {2019: 760, 2020: 790}}),
        ("space_separated.csv", "Upper Velora", {}, {"cases": {2019: 760, 2020: 790}}),
        ("weeks_numbered_on.csv", "Velora", {}, {"cases": {2018: 3978, 2019: 6682}}),
        ("dates_two_digit_year.csv", "Velora", {}, {"cases": {2021: 1278, 2022: 1278}}),
        ("portuguese_mortes.csv", "Velora", {}, {"deaths": {2019: 14, 2020: 11}}),
    ],
)
def test_a_file_gives_its_right_values_with_no_objection_and_no_other_name(name, place, options, expected):
    found = reading(content_of(name), place, **options)
    assert values(content_of(name), place, **options) == expected
    assert not any(series.objections for series in found.series) and "--also" not in str(found.warnings)


@pytest.mark.parametrize(
    ("name", "place", "options", "cause"),
    [
        ("prefixed_error.xlsx", "Velora", {}, "row 4.*'#REF!'"),
        ("shared_formula.xlsx", "Velora", {}, "row 4.*a formula with no saved value"),
        ("two_units_one_name.csv", "Tamsa", {}, "aB3dE5gH7jK.*Zq9wX8vU7tS"),
        ("dhis2_denominator.csv", "Velora", {"sum": ("Value", "Denominator")}, "nothing matches --sum 'Denominator'"),
    ],
)
def test_a_file_is_refused_with_its_cause(name, place, options, cause):
    with pytest.raises(UserError, match=cause):
        reading(content_of(name), place, **options)


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("<c t='e' r='B3'><v>#SPILL!</v></c>", "#SPILL!"),
        ('<c s="0" t="n" r="B3">\n <f t="array" ref="B3">B2</f>\n <v/>\n</c>', "no saved value"),
        ('<c><f t="shared" si="0"/></c>', "no saved value"),
    ],
)
def test_a_failed_cell_is_seen_however_its_xml_is_written(cell, cause):
    content = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(xlsx([["year", "cases"], [2019, 5], [2020, 6]]))) as old,
        zipfile.ZipFile(content, "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, re.sub(rb'<c r="B3".*?</c>', cell.encode(), old.read(name)))
    with pytest.raises(UserError, match=f"row 3.*{cause}"):
        reading(content.getvalue())


def test_bounds_in_rows_belong_to_their_value_and_strata_do_not():
    rows = "year,statistic,estimated cases\n2020,lower,40\n2020,mean,50\n2020,upper,70\n"
    assert reading(rows).series[0].values == {2020: (50, 40, 70)}
    with pytest.raises(UserError, match="repeated"):
        reading("year,stratum,cases\n2020,low,40\n2020,high,70\n2020,total,110\n")


@pytest.mark.parametrize(
    ("table", "places"),
    [
        ("State,LGA,Year,Cases|Oyo,Obi,2020,1|Benue,Obi,2021,2|Oyo,Ido,2020,3", ["Obi, Oyo", "Obi, Benue", "Ido"]),
        ("District,District code,Year,Cases|Obi,NG01,2020,1|Obi,NG02,2021,2", ["Obi, NG01", "Obi, NG02"]),
        ("State,District,District code,Year,Cases|Oyo,Obi,NG01,2020,1|Osun,Obi,NG01,2021,2", ["Obi"]),
        ("Region,District,Year,Cases|Volta,Kadjebi,2018,1|Oti,Kadjebi,2019,2", ["Kadjebi"]),
        ("Country,Region,Year,Cases|Velora,,2020,9|Velora,Velora,2021,2", ["Velora", "Velora, Velora"]),
        ("Province,District,Year,Cases|Lusaka,Lusaka,2020,9|Lusaka,Kafue,2020,2", ["Lusaka", "Kafue"]),
    ],
)
def test_two_places_of_one_name_stay_two_and_one_stays_one(table, places):
    assert Document(table.replace("|", "\n").encode(), "sent.csv").places == places


def test_the_clinics_of_two_districts_of_one_name_are_not_summed_together():
    table = "State,District,Facility,Year,Cases\nOyo,Obi,Ridge,2020,1\nOyo,Obi,Ford,2020,2\nBenue,Obi,Mill,2020,40\n"
    assert values(table, "Obi, Oyo", sum_parts=True) == {"cases": {2020: 3}}
    with pytest.raises(UserError, match="2 places named 'Obi'"):
        reading(table, "Obi", sum_parts=True)


def weeks(first, count, step=7):
    return [datetime.date.fromisoformat(first) + datetime.timedelta(step * number) for number in range(count)]


@pytest.mark.parametrize(
    ("heading", "first", "count", "year", "starts"),
    [
        ("Week starting", "2013-12-29", 53, 2014, "2013-12-29"),
        ("Week ending", "2014-01-04", 53, 2014, "2013-12-29"),
        ("Week ending", "2022-01-09", 52, 2022, "2022-01-03"),
        ("Date", "2022-01-02", 52, 2022, "2022-01-02"),
        ("Date", "2022-01-09", 52, 2022, "2022-01-03"),
        ("Date", "2022-01-08", 52, 2022, "2022-01-02"),
    ],
)
def test_weeks_fall_in_their_own_year_and_on_their_own_days(heading, first, count, year, starts):
    (series,) = reading(delimited([[heading, "Cases"], *([day, 10] for day in weeks(first, count))])).series
    assert (series.values, str(series.parts[0].start)) == ({year: (10 * count, None, None)}, starts)


def test_a_financial_year_beside_dates_is_not_believed_and_a_late_report_is():
    months = [(2020 + (month + 6) // 12, (month + 6) % 12 + 1) for month in range(18)]
    rows = [[2020 + at // 12, month, f"{year}-{month:02}-01", 10] for at, (year, month) in enumerate(months)]
    assert values(delimited([["Year", "Month", "Date", "Cases"], *rows])) == {"cases": {2021: 120}}
    late = [[2020, month, f"{2020 + month // 12}-{month % 12 + 1:02}-01", 10] for month in range(1, 13)]
    assert values(delimited([["Year", "Month", "Date", "Cases"], *late])) == {"cases": {2020: 120}}


@pytest.mark.parametrize(
    ("heading", "form"),
    [("Date", "%d/%m/%y"), ("Date", "%y-%m-%d"), ("Date", "%d-%b-%y"), ("Data", "%d.%m.%y"), ("Month", "%m/%y")],
)
def test_a_year_of_two_digits_is_read_in_any_order(heading, form):
    rows = [[datetime.date(2021, month, 1).strftime(form), 30 - month] for month in range(1, 13)]
    (series,) = reading(delimited([[heading, "Cases"], *rows])).series
    assert (series.values[2021].value, series.parts[1].when, series.parts[1].value) == (282, "2021-02", 28)


@pytest.mark.parametrize("years", [[2020] * 24, [2020] * 12 + [2021] * 12])
def test_months_that_are_numbered_on_fall_in_the_next_year(years):
    rows = [[year, number, 10 + number // 13] for number, year in enumerate(years, 1)]
    assert values(delimited([["Year", "Month", "Cases"], *rows])) == {"cases": {2020: 120, 2021: 132}}


def test_columns_separated_by_spaces_are_read_only_where_each_row_has_them_all():
    assert values("year   cases\n2019     760 \n2020    1790\n") == {"cases": {2019: 760, 2020: 1790}}
    assert values('"year" "cases"\n"1" 2019 760\n"2" 2020 790\n') == {"cases": {2019: 760, 2020: 790}}
    with pytest.raises(UserError, match="row 3: its columns seem to be separated by spaces"):
        reading("year cases\n2019 760\n2020 1 790\n")


def test_what_excel_leaves_in_a_text_file_is_read():
    assert values("sep=;\r\nyear;cases\r\n2020;5\r\n") == {"cases": {2020: 5}}
    assert [part.when for part in reading("Date,Cases\n43862,5\n43891,6\n").series[0].parts] == ["2020-02", "2020-03"]


def test_a_place_whose_only_value_is_spoilt_is_not_passed_over():
    table = b"place,first_month,last_month,spraying_percent\nHo,2019-10,2019-12,#DIV/0!\nKeta,2019-10,2019-12,80\n"
    assert Document(table, "sent.csv").places == ["Ho", "Keta"]


def test_confirmed_presumed_and_suspected_cases_are_told_apart():
    table = "Ano,Casos suspeitos,Casos confirmados,Casos presumidos,Exames,Óbitos\n2020,90,50,7,80,1\n"
    assert values(table) == {"cases": {2020: 50}, "deaths": {2020: 1}, "tested": {2020: 80}, "presumed": {2020: 7}}
    assert values(table, sum=("confirmados", "presumidos"))["cases"] == {2020: 57}
    assert "presumed" not in values("Year,Presumed and confirmed cases\n2020,57\n")
