"""What the reader refuses or leaves out, and what it says."""

import re

import pytest
from table_forms import reading, values, xlsx

from malariafit.base.errors import UserError

RUNNING = "period,cases\n" + "".join(f"2015-{n:02},{10 * n}\n" for n in range(1, 13))


@pytest.mark.parametrize(
    ("text", "named", "options", "expected"),
    [
        ("year,cases\n2015,1.234\n", "--decimal", {"decimal": "comma"}, 1234),
        ('year,cases per 1000\n2015,"1,234"\n', "--decimal", {"decimal": "comma"}, 1.234),
        ("year,cases reported,suspected cases\n2015,1,2\n", "--select", {"select": ("suspected",)}, 2),
        ("year,cases <5,cases >5\n2015,1,2\n", "--select", {"select": (">5",)}, 2),
        ("year,ward,cases\n2015,A,1\n2015,B,2\n", "--select", {"select": ("B",)}, 2),
        ("year,sex,cases\n2015,Male,1\n2015,Female,2\n", "--select", {"select": ("male",)}, 1),
        ("year,cases\n2014/15,3\n", "--financial-year", {"financial_year": "end"}, 3),
        ("period,cases\n2015April,3\n", "--financial-year", {"financial_year": "start"}, 3),
        ("period,cases\nJuly 2015 - June 2016,3\n", "--financial-year", {"financial_year": "start"}, 3),
        ("year,cases\n2011-12,1\n2014-15,3\n", "--financial-year", {"financial_year": "end"}, 3),
        ("year,incidence\n2015,271\n", "--unit", {"unit": "per-1000"}, 271),
        ("year,cases\n2015,270.8\n", "--unit", {"unit": "per-1000"}, 270.8),
        ("Figures in thousands\nyear,cases\n2015,3\n", "--unit", {"unit": "thousands"}, 3000),
        ("Malaria per 1000\nyear,cases\n2015,3\n", "--unit", {"unit": "count"}, 3),
        ("Cases and deaths\nCountry,2015\nGhana,3\n", "--measure", {"measure": "cases"}, 3),
        ("Country,2015\nCases\nGhana,3\nSuspected cases\nGhana,9\n", "--select", {"select": ("suspected cases",)}, 9),
        ("year,value\n2015,3\n", "--measure", {"measure": "cases"}, 3),
        ("Country,Cases\nGhana,3\n", "--year", {"year": 2015}, 3),
        (RUNNING, "--cumulative", {"cumulative": True}, 120),
        (RUNNING, "--not-cumulative", {"cumulative": False}, 780),
    ],
)
def test_two_readings_are_refused_with_the_option_that_settles_them(text, named, options, expected):
    with pytest.raises(UserError, match=named):
        reading(text)
    assert reading(text, **options).series[0].values[2015].value == expected


def test_the_mark_before_an_exponent_begins_decimals():
    assert values("year,cases\n2011,5.100E+03\n") == {"cases": {2011: 5100}}


def test_other_cells_of_a_series_settle_its_decimal_mark():
    assert values("year;cases\n2011;1.234\n2012;1.234.567\n") == {"cases": {2011: 1234, 2012: 1234567}}
    assert values("year,cases per 1000\n2011,1.234\n2012,472.812\n")["cases_per_1000"][2011] == 1.234
    assert values(xlsx([["year", "cases per 1000"], [2011, 1.234]]))["cases_per_1000"][2011] == 1.234


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("year,cases\n2011,-5\n", "row 2.*negative"),
        ("year,cases\n2010,4\n2011,5O\n", "row 3.*'5O' is not a number"),
        ("year,cases\n2010,4\n2011,<10\n", "not a number"),
        ("year,cases\n2010,4\n2011,12%\n", "not a number"),
        ("year,cases\n2010,4\n2011,1e99\n", "too large"),
        ("year,cases\n2011,5\n2011,5\n", "row 3: 2011 is repeated"),
        ("year,cases,cases\n2011,5,6\n", "repeated"),
        ("year,cases\n2010,4\n20l1,5\n", "row 3: '20l1' is not a year"),
        ("year,cases,deaths\n2011,928,220,7389\n", "row 2: has more cells"),
        ("year,cases,deaths\n2010,5,1\n2011,928,220,\n", "row 3: has more cells"),
        ('year,cases\n2010,4\n2011,"5\n2012,6\n', "row 3.*quotation mark"),
        ("year,cases,,year,population\n2011,5,,2010,900\n", "side by side"),
        ("period,cases\n2015S1,3\n2015S2,2\n2015,6\n", "5 by half-year but 6 by year"),
        ("period,cases per 1000\n2015S1,3\n2015S2,2\n", "cannot be summed"),
        ("year,population\n2011,1\n", "implausible"),
        ("year,cases per 1000 tested\n2011,300\n", "rate among patients"),
        ("year,deaths per 100000 live births\n2011,30\n", "rate among patients"),
        ("Financial year,cases\n2011-12,5\n", "--financial-year"),
        ("Country,Region,Year,Cases\nGhana,Volta,2011,1\n", "parts of Ghana, which are never added"),
        (xlsx([["year", "cases", "deaths"], [2011, "#REF!", 1]]), "'#REF!' is not a number"),
        (xlsx([["year", "cases", "deaths"], [2011, "=2+3", 1]]), "formula with no saved value"),
        ("place,year,cases\nGhanna,2011,5\nTogo,2011,1\n", "Did you mean 'Ghanna'"),
        ("", "is empty"),
        ("year,cases\n2011,5\0\n", "row 2: holds a NUL"),
        ("year,cases\n", "holds no table"),
        ("2011,5\n2012,7\n", "holds no table"),
        ("<html><table></table></html>", "is not a CSV"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0 cut short", "damaged"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(content, cause):
    with pytest.raises(UserError, match=cause):
        reading(content)


def test_a_percentage_is_not_read_even_when_selected():
    with pytest.raises(UserError, match="percentage"):
        reading("year,% of cases confirmed\n2011,71\n", measure="cases", select=("confirmed",))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("year,cases,detahs\n2011,50,12\n", "not read.*detahs"),
        ("year,cases\n2011,5\n,7\n", "row 3: has a value but no year"),
        ("year,cases,deaths\n2011,5,1\n2012,9", "row 3: has fewer cells"),
        ("place,year,cases\nGhana,2010,1\nGhanna,2011,1\nGhana,2012,1\n", "misspelt"),
        ("year,place,cases\n2010,Ghana,1\n2011,,1\n", "row 3: names no place"),
        ("period,cases\n2011Q1,900\n2011Q2,800\n2011Q3,0\n2011Q4,0\n", "0 in the last quarter"),
    ],
)
def test_what_is_left_out_is_reported(text, warning):
    assert any(re.search(warning, found) for found in reading(text).warnings)
