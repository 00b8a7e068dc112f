"""The forms of numbers, layouts, places, periods and units that the reader takes."""

import calendar
import datetime

import pytest
from conftest import ROOT
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from table_forms import delimited, reading, values, xlsx

TWO_YEARS = {"cases": {2011: 5, 2012: 7}}


@pytest.mark.parametrize(
    "cell",
    ["928220", "928,220", "928 220", "928\u00a0220", "928\u202f220", "928220.0", "928’220**", "9,28,220", "928220²",
     "9.2822E+05", "9,2822E+05", "928.220,00", "928,220.00", "'928220", "928220 (a)", "928 220 [900 000–950 000]"],
)  # fmt: skip
def test_a_count_is_read_however_it_is_grouped_or_marked(cell):
    assert values(delimited([["year", "cases"], [2011, cell]])) == {"cases": {2011: 928220}}


@pytest.mark.parametrize("cell", ["", "-", "–", "NA", "n/a", "..", "#N/A", "NaN"])
def test_a_missing_value_is_never_zero(cell):
    assert values(f"year,cases\n2010,{cell}\n2011,0\n") == {"cases": {2011: 0}}


@pytest.mark.parametrize(
    "text",
    [
        "year,cases\n2011,5 [4-6]\n",
        "year,cases\n2011,5 (4 to 6)\n",
        "year,upper,cases,lower\n2011,6,5,4\n",
        "year,cases,cases_low,cases_high,deaths,deaths_low,deaths_high\n2011,5,4,6,2,1,3\n",
        ",Cases,,,Deaths,,\nYear,Lower,Point,Upper,Lower,Point,Upper\n2011,4,5,6,1,2,3\n",
        "year,indicator,Numeric,Value,Low,High\n2011,cases,5,about 5,4,6\n",
    ],
)
def test_bounds_stay_with_their_value(text):
    assert reading(text, measure="cases").series[0].values == {2011: (5, 4, 6)}


@pytest.mark.parametrize(
    "text",
    [
        "Malaria, 2011 and 2012\nSource:,GHS\n\n YEAR , No. of Cases \n\n2011,5\n2012*,7\nTotal,12\n* provisional\n",
        "sep=;\nAnnée;Cas confirmés\n2011;5\n2012;7\n",
        ",,\n,year,cases\n,2011,5\n,2012,7\n",
        ",cases\n2011,5\n2012,7\n",
        "year,2011,2012\ncases,5,7\n",
        "Cases\nCountry,2012,2011,Total\nTogo,1,1,2\nGhana,7,5,12\n",
        "Updated,2025-07-01\nCountry Name,Series Name,2011 [YR2011],2012 [YR2012]\nGhana,Cases,5,7\n",
        "Name,Area,Cases 2011,Cases 2012\nGhana,238533,5,7\n",
        'Country,,2011,2012\nAFRICAN,,,\n"Ghana1,2",Cases,5,7\n,Nets,1,1\nTogo,Cases,2,2\n',
        "Country,Year,Cases\nGhana²,2011,5\n,2012,7\nTogo,2011,1\n,2012,1\n",
        "Year,Country,Cases\n2011,Togo,1\n,Ghana,5\n2012,Togo,1\n,Ghana,7\n",
        "year,country,cases\n#date+year,#country,#affected\n2011,Ghana,5\n2012,Ghana,7\n",
        "year,cases\n2011,5\nyear,cases\n2012,7\n",
        "year,cases,nets\n2011,5,1\n\nyear,nets,cases\n2012,1,7\n",
        "Cases\nCountry,2010,2011\nGhana,,5\n\nCases\nCountry,2012,2013\nGhana,7,\n",
        "Togo\nyear,cases\n2011,1\n2012,1\n\nGhana\nyear,cases\n2011,5\n2012,7\n",
        "Confirmed cases\nyear,Togo,Ghana\n2011,1,5\n2012,1,7\n",
        "iso3,year,cases\nGHA,2011,5\nGHA,2012,7\nNAM,2012,1\n",
        "Region,Country,Year,Cases\nAfrica,Ghana,2011,5\nAfrica,Ghana,2012,7\n",
        "Country,Region,Year,Cases\nGhana,,2011,5\nGhana,Volta,2011,1\nGhana,,2012,7\n",
        "year,date,cases\n2011,2012-02-15,5\n2012,2013-02-11,7\n",
        "Population estimates of 2 million\nyear,cases\n2011,5\n2012,7\n",
        "Cases\n,2009,2010,2011\nGhana,,,5\n,2012,2013,2014\nGhana,7,,\n",
        "year,cases\nTogo\n2011,1\nGhana\n2011,5\n2012,7\n",
        "Land,year,cases\nTogo,2010,1\nGhana,2011,5\nGhana,2012,7\n",
        "Country,2011,2012\nCases\nGhana,5,7\nDeaths\nTogo,1,2\n",
        ",2011,,2012,\nCountry,Cases,Nets,Cases,Nets\nGhana,5,1,7,2\n",
        "date,cases\n2011-12-31,5\n2012-12-31,7\n",
        "Year,Number tested positive\n2011,5\n2012,7\n",
        "Year,Confirmed by test\n2011,5\n2012,7\n",
        "Year,Cases,Deaths per 1000 cases\n2011,5,200\n2012,7,143\n",
        "Country,Cases,,Deaths,\n,2011,2012,2011,2012\nGhana,5,7,,\n",
        "Country,Region,Year,Cases\nGhana,Volta,2011,1\nGhana,Total,2011,5\nGhana,Total,2012,7\n,Total,2013,9\n",
        "Country,Year,Cases\nGhana,2011,5\n,2012,7\n\n,2013,99\n",
        "year,cases,incidence per 1000,notes\n2011,5,0.1,late; revised\n2012,7,0.2,a; b\n",
    ],
)
def test_each_layout_gives_the_same_values(text):
    assert values(text) == TWO_YEARS


def test_counts_that_look_like_years_are_not_a_header():
    text = "indicator,2011,2012\ncases,9000,9100\n\ndeaths,2037,2001\ntested,9500,9600\n"
    assert values(text)["tested"] == {2011: 9500, 2012: 9600}
    assert values("place,year,cases\nGhana,1989,5\n\nGhana,1990,1991\nGhana,1991,7\n")["cases"][1990] == 1991
    assert values("year,cases,deaths\n2000,2001,2002\n\n2001,2002,2003\n2002,5,1\n")["cases"][2002] == 5


def test_sheets_may_stand_for_places_or_years():
    by_place = xlsx(Togo=[["year", "cases"], [2011, 1]], Ghana=[["year", "cases"], [2011, 5], [2012, 7]])
    by_year = xlsx(**{str(year): [["Country", "Cases"], ["Ghana", n]] for year, n in TWO_YEARS["cases"].items()})
    assert values(by_place) == values(by_year) == TWO_YEARS


def test_a_raised_footnote_mark_in_a_workbook_is_not_a_digit():
    mark = TextBlock(InlineFont(vertAlign="superscript", sz=8), "1")
    rows = [["year", "cases"], [2011, CellRichText("5", mark)], [CellRichText("2012", mark), 7], [2013, "#N/A"]]
    assert values(xlsx(rows)) == TWO_YEARS


def test_a_selection_says_which_measures_it_leaves_out():
    found = reading("year,suspected cases,confirmed cases,deaths\n2011,9,5,1\n", select=("confirmed",))
    assert [series.measure for series in found.series] == ["cases"]
    assert "leaves out deaths" in found.warnings[0]


def test_a_legacy_workbook_is_read():
    content = (ROOT / "tests/files/monthly.xls").read_bytes()  # month m of 2012 has 100 - m cases
    assert values(content, "Greater Accra") == {"cases": {2012: 1200 - 78}}


@pytest.mark.parametrize(
    ("written", "asked"),
    [
        ("Greater Accra Region", "greater accra"),
        ("GREATER ACCRA", "Greater Accra Region"),
        ("Côte d’Ivoire", "CIV"),
        ("NA", "Namibia"),
        ("United Republic of Tanzania2", "Tanzania"),
        ("Bono (Brong Ahafo)", "Bono"),
        ("Niger", "Niger"),
        ("Site1", "Site1"),
    ],
)
def test_a_place_is_found_by_its_name_or_code_and_not_mixed_with_another(written, asked):
    rows = [["place", "year", "cases"], [written, 2011, 5], ["Nigeria", 2012, 1], ["Site12", 2013, 1]]
    assert values(delimited(rows, encoding="cp1252"), asked) == {"cases": {2011: 5}}


def test_a_code_page_of_another_script_is_recognised():
    rows = [["place", "year", "cases"], ["Республика Таджикистан", 2011, 5], ["Хатлонская область", 2011, 1]]
    assert values(delimited(rows, encoding="cp1251"), "Республика Таджикистан") == {"cases": {2011: 5}}


def _mondays(n):
    return datetime.date.fromisocalendar(2015, n, 1)


SPELLINGS = {
    12: [
        lambda n: f"2015{n:02}", lambda n: f"2015-{n:02}", lambda n: f"{calendar.month_name[n]} 2015",
        lambda n: f"{calendar.month_abbr[n]}-15", lambda n: f"{n}/2015", lambda n: f"2015M{n:02}",
        lambda n: f"01/{n:02}/2015", lambda n: f"{n}/1/2015", lambda n: datetime.date(2015, n, 1),
        lambda n: f"{calendar.monthrange(2015, n)[1]}/{n}/2015",
    ],
    4: [
        lambda n: f"2015Q{n}", lambda n: f"Q{n} 2015", lambda n: f"Quarter {n}, 2015",
        lambda n: f"{calendar.month_name[3 * n - 2]} - {calendar.month_name[3 * n]} 2015",
        lambda n: datetime.date(2015, 3 * n - 2, 1),
    ],
    2: [lambda n: f"2015S{n}"],
    6: [lambda n: f"2015{n:02}B"],
    53: [
        lambda n: f"2015W{n}", lambda n: f"2015-W{n:02}", lambda n: f"Week {n} 2015", _mondays,
        lambda n: f"Week {n} {_mondays(n)} - {_mondays(n) + datetime.timedelta(6)}",
    ],
    365: [lambda n: f"{datetime.date(2014, 12, 31) + datetime.timedelta(n):%Y%m%d}"],
}  # fmt: skip


@pytest.mark.parametrize(("parts", "spell"), [(parts, x) for parts, found in SPELLINGS.items() for x in found])
def test_parts_are_summed_to_a_year_unless_one_is_absent(parts, spell):
    rows = [["period", "cases"]] + [[spell(n), 1000 - n] for n in range(1, parts + 1)]
    assert values(xlsx(rows)) == {"cases": {2015: 1000 * parts - parts * (parts + 1) / 2}}
    incomplete = reading(delimited(rows[:-1]))
    assert incomplete.series[0].values == {}
    assert "left out" in incomplete.warnings[0]


def test_months_may_run_across_or_down_beside_their_year():
    months, counts = calendar.month_abbr[1:], [100 - n for n in range(12)]
    forms = (
        [["Year", *months, "Total"], [2015, *counts, sum(counts)]],
        [["Month", 2015, 2016], *([month, count, ""] for month, count in zip(months, counts, strict=True))],
        [["Year", "Month", "Value"], *(["" if n else 2015, n + 1, count] for n, count in enumerate(counts))],
        [["", 2015], ["Country", *months], ["Ghana", *counts]],
        [["Organisation unit", *(f"Cases {month} 2015" for month in months)], ["Ghana", *counts]],
    )
    for rows in forms:
        assert values(delimited(rows), measure="cases") == {"cases": {2015: sum(counts)}}, rows[0]


def test_a_population_by_month_is_averaged_and_not_summed():
    text = "period,population\n" + "".join(f"2015-{n:02},{1000 + n}\n" for n in range(1, 13))
    assert values(text) == {"population": {2015: 1006.5}}


@pytest.mark.parametrize(
    ("heading", "measure"),
    [
        ("cases_per_1000", "cases_per_1000"),
        ("Cases/1,000", "cases_per_1000"),
        ("Incidence (per 1000 population at risk)", "cases_per_1000"),
        ("Deaths per 100 000 population", "deaths_per_100000"),
        ("estimated cases per thousand", "estimated_cases_per_1000"),
    ],
)
def test_a_rate_is_never_taken_for_a_count(heading, measure):
    assert values(delimited([["year", heading], [2015, 271]])) == {measure: {2015: 271}}


def test_a_unit_may_stand_under_its_heading():
    assert values("year,cases\n,per 1000\n2011,5\n") == {"cases_per_1000": {2011: 5}}


def test_values_in_thousands_are_scaled():
    assert values("year,Population (thousands),Cases ('000)\n2015,4010.5,12\n") == {
        "cases": {2015: 12_000},
        "population": {2015: 4_010_500},
    }
