"""Every column, title and note is placed, or is put to the user."""

import calendar
import json
import shlex

import pytest
from table_forms import reading, values, xlsx

from malariafit.base.errors import UserError
from malariafit.reader.document import Document
from malariafit.reader.options import Options
from malariafit.reader.reading import read_series

MONTHS = "".join(f"2021,{name},{20 - at}\n" for at, name in enumerate(calendar.month_name[1:]))  # 174 in all
SWAHILI = ["Januari", "Februari", "Machi", "Aprili", "Mei", "Juni", "Julai", "Agosti", "Septemba", "Oktoba", "Novemba"]
DISTRICTS = "Region,District,Year,Cases\nVolta,Ho,2021,50\nVolta,Keta,2021,5\n"


def said(content, place="Volta", **options):
    """The reasons of the doubts, and the warnings."""
    found = reading(content, place, **options)
    return " ".join(doubt.reason for series in found.series for doubt in series.objections), " ".join(found.warnings)


@pytest.mark.parametrize(
    "text",
    [
        "GHANA HEALTH SERVICE\nVolta Regional Health Directorate\nAnnual malaria morbidity report, 2020-2022\n\n"
        "S/N,Year,Cases,Remarks\n1,2021,55,Final\n,Total,55,\n\nSource: DHIMS2\nPrepared by: Kofi, 12 March 2023\n",
        "periodid,periodname,organisationunitid,organisationunitname,organisationunitcode,Confirmed cases\n"
        "2021,2021,ImspTQPwCqd,Volta,OU_525,55\n",
        "Region,Reporting Year,Data Source,Date entered,Entered by,Cases\nVolta,2021,DHIMS2,2022-02-03,Ama,55\n",
        "Ministère de la Santé Publique\nProgramme National de Lutte contre le Paludisme\nAnnée;Cas\n2021;55\n",
        "Region,Year,Cases,Months reported\nVolta,2021,55,12\n",
        "Start date,End date,Cases\n2021-01-01,2021-12-31,55\n",
        "Year,Cases Volta,Cases Oti\n2021,55,30\n",
        "Region,Belt,Year,Cases\nVolta,Coast,2021,55\nCentral,Coast,2021,1\nBono,Forest,2021,1\nOti,Forest,2021,1\n",
        "Region,Year,Cases\nVolta,2021,55\nOti*,2021,5\n* Children only\nRDT: rapid diagnostic test\n",
        "Year,Cases\n2021,55\nSource: GHS, 2023\n",
        "Region,Cases\n2020\nOti,5\n2021\nVolta,55\n",
        "Region,Capital,Year,Cases\nVolta,Ho,2021,55\nOti,Dambai,2021,1\nBono,Sunyani,2021,1\nAhafo,Goaso,2021,1\n",
        "Year,storedby,lastupdatedby,Cases\n2021,kofi,ama,55\n",
    ],
)
def test_what_is_shown_to_be_harmless_raises_no_question(text):
    assert values(text, "Volta", measure="cases") == {"cases": {2021: 55}}
    assert said(text, measure="cases") == ("", "")


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("Region,Tarafa,Year,Cases\nVolta,Keta,2021,55\nOti,Dambai,2021,66\n", "'Keta'"),
        ("Wilaya,Year,Cases\nKeta,2021,55\n", "'Keta'"),
        ("Region,Year,Mwezi,Cases\nVolta,2021,1,55\n", "Mwezi"),
        ("Region,Year,Facility type,Cases\nVolta,2021,Hospital,55\n", "'Hospital'"),
        ("Region,Year,Pregnant,Cases\nVolta,2021,Yes,55\n", "Pregnant"),
        ("Region,Year,Cases,Code\nVolta,2021,55,A01\n", "'A01'"),
        ("Region,Year,Cases,Months reported\nVolta,2021,55,6\n", "Months reported: 6"),
        ("Region,Year,Cases\nVolta,2021,55,Kwashiorkor\n", "Kwashiorkor"),
        ("Group,Region,Year,Cases\nOrphans,Oti,2021,5\n,Volta,2021,55\n", "Orphans"),
        ("Watoto chini ya miaka mitano\nYear,Cases\n2021,55\n", "watoto"),
        ("Keta District\nYear,Cases\n2021,55\n", "keta"),
        ("Prisoners\nOti\nYear,Cases\n2021,5\n\nVolta\nYear,Cases\n2021,55\n", "Prisoners"),
        ("Malaria as of 30 June 2021\nYear,Cases\n2021,55\n", "part of a year"),
        ("Region,Year,Cases\nUnder fives\nVolta,2021,55\n", "Under fives"),
        ("Region,Year,Cases\nVolta,2021,55\nNote:,mission facilities only\n", "mission"),
        ("Region,Year,Cases\nVolta*,2021,55\nOti,2021,5\n* Three districts\n", "Three districts"),
        ("period,cases\n2078,55\n", "another calendar"),
        (f"Year,Month,Cases\n{MONTHS}Total 2021,,999\n", "999, but its parts sum to 174"),
        ("Cases\nRegion,2020,2021,Total\nVolta,5,55,70\n", "70, but its parts sum to 60"),
    ],
)
def test_what_may_narrow_the_values_is_a_doubt_until_the_user_settles_it(text, named):
    assert named in said(text)[0]
    assert said(text, ignore_remarks=True)[0] == ""


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("Year,Male,Female,Total cases\n2021,10,20,31\n", "31, but its parts sum to 30"),
        (f"{DISTRICTS}Volta,Total,2021,56\n", "56, but its parts sum to 55"),
        ("Region,Year,Cases\nVolta,2021,550\nOti,2021,5\nTotal,2021,60\n", "60, but its parts sum to 555"),
        ("Region,Year,Cases\nVR,2020,55\nVolta,2021,5\n", "'VR' are left out"),
        ("Region,Year,Cases\nVolta Reg.,2020,55\nVolta,2021,5\n", "'Volta Reg.' are left out"),
        ("Year,Cases,Source\n2021,55,Korle Bu\n", "'Korle Bu' was not understood"),
        ("Year,Cases\n2018,55\n2019,40\n", "lost Oti"),
        (xlsx(Data=[["Year", "Cases"], [2021, 5]], Notes=[["Inpatients"]]), "'Inpatients' suggests"),
    ],
)
def test_weaker_evidence_is_a_warning(content, warning):
    doubts, warnings = said(content)
    assert warning in warnings
    assert not doubts


@pytest.mark.parametrize("heading", ["Author", "Capital", "Contact", "Officer", "USER", "Treated by"])
def test_a_heading_that_may_stand_over_names_hides_no_group(heading):
    def table(cell):
        return f"Region,Year,{heading},Cases\nVolta,2021,{cell},55\n"

    assert f"under '{heading}': 'M' may narrow the values" in said(table("M"))[0]
    assert f"'{heading}: No'" in "".join(said(table("No")))
    for cell in ("Wanawake", "Outpatients"):
        doubts, warnings = said(table(cell))
        assert f"under '{heading}': '{cell}' was not understood" in warnings
        assert (doubts, values(table(cell), "Volta")) == ("", {"cases": {2021: 55}})


@pytest.mark.parametrize("other", ["Oti,2010,1", "Brong Ahafo,2022,1"])
def test_a_file_that_keeps_to_one_map_spans_no_boundary(other):
    assert said(f"Region,Year,Cases\nVolta,2010,55\nVolta,2022,60\n{other}\n") == ("", "")


def test_a_region_of_another_country_spans_no_boundary_of_its_namesake():
    assert said("Country,Region,Year,Cases\nZambia,Western,2018,5\nZambia,Western,2019,6\n", "Western") == ("", "")


def test_content_tells_the_malaria_rows_and_the_whole_from_the_rest():
    diagnoses = "Year,Zork,Cases\n2021,Malaria,55\n2021,Typhoid,3\n2021,Scabies,1\n"
    ages = "Year,Zork,Cases\n2021,0-4,30\n2021,5+,25\n2021,All ages,55\n"
    assert values(diagnoses) == values(ages) == {"cases": {2021: 55}}


def test_a_place_whose_name_begins_like_a_bound_is_a_place():
    text = "Cases\nYear,Central River,Lower River,Upper River\n2021,50,30,70\n"
    assert reading(text, "Central River").series[0].values == {2021: (50, None, None)}
    assert values(text, "Lower River") == {"cases": {2021: 30}}


@pytest.mark.parametrize(
    "text",
    [
        "Year,Mwezi,Cases\n2021,Januari,5\n2021,Februari,6\n",
        "Year,Cases <5,Cases >5\n2021,5,6\n",
        "Year,Typhoid cases,Cholera cases\n2021,5,6\n",
        "Year,Oti\n2021,5\n",
    ],
)
def test_no_message_advises_a_selection_that_is_known_not_to_be_the_whole(text):
    with pytest.raises(UserError) as refusal:
        reading(text, "Volta", measure="cases")
    assert '--select "' not in str(refusal.value)


def test_parts_are_summed_once_and_an_absent_one_is_named():
    text = f"{DISTRICTS}Volta,Total,2021,55\nOti,Jasikan,2021,9\nVolta,Ho,2022,60\n"
    assert values(text, "Volta", sum_parts=True) == {"cases": {2021: 55, 2022: 60}}
    assert "missing for 'Keta' in 2022" in said(text, sum_parts=True)[1]
    assert "'Votla' are left out" in said(f"{DISTRICTS}Votla,Ho,2022,60\n", sum_parts=True)[1]
    levels = "orgunitlevel2,orgunitlevel3,organisationunitname,Year,Cases\nVolta,,Volta,2021,55\n"
    levels += "Volta,Ho,Ho,2021,50\nVolta,Ho,Ho Polyclinic,2021,20\nVolta,Keta,Keta Hospital,2021,5\n"
    assert values(levels, "Volta", sum_parts=True) == {"cases": {2021: 55}}
    assert values(DISTRICTS.replace("Ho", "Volta"), "Volta", sum_parts=True) == {"cases": {2021: 55}}
    for refused in (
        DISTRICTS.replace("Cases", "Cases per 1000"),
        DISTRICTS.replace("Volta", "Oti"),
        "Oti Region\nDistrict,Year,Cases\nJasikan,2021,9\n",
    ):
        with pytest.raises(UserError):
            reading(refused, "Volta", sum_parts=True)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("地区,年份,病例\n云南,2021,55\n海南,2021,3\n", ("病例=cases",)),
        ("2021,55\n", ("A=year", "B=cases")),
        ("Year,Census,Cases,Visa\n2020,2021,9,55\n", ("Census=year", "Year=ignore", "Visa=cases")),
        ("Eneo,Visa 2021\n云南,55\n", ("Eneo=place", "Visa=cases")),
        ("Year,Zork (thousands)\n2021,0.055000\n", ("B=cases",)),
    ],
)
def test_named_columns_are_read_in_any_language(text, columns):
    (series,) = read_series(Document(text.encode(), "sent.csv", columns=columns), "云南", Options()).series
    assert (series.measure, series.values, series.objections) == ("cases", {2021: (55, None, None)}, ())


@pytest.mark.parametrize(
    ("column", "cause"), [("Visa", "needs a heading"), ("Visa=case", "'cases'"), ("Vsa=cases", "'Visa'")]
)
def test_a_mistaken_name_is_refused(column, cause):
    with pytest.raises(UserError, match=cause):
        Document(b"Year,Visa\n2021,5\n", "sent.csv", columns=(column,))


def test_read_tells_how_it_understood_the_file(study, malariafit):
    (study / "a.csv").write_text("Region,Year,Cases,Rainfall,Status\nVolta,2021,55,900.5,Final\n")
    result = malariafit("read", "a.csv", "--measure", "cases")
    lines = [" ".join(line.split()) for line in result.err.splitlines()[1:]]
    assert lines[:3] == ["place 'Region' ('Volta')", "period 'Year'", "cases 'Cases'"]
    assert lines[3:] == ["left out 'Rainfall' (other values)", "left out 'Status' ('Final')"]
    assert result.out == "place,year,measure,value,low,high\nVolta,2021,cases,55,,\n"


def test_next_years_file_needs_no_options_but_its_new_remarks_are_weighed(study, malariafit):
    def send(year, title="Ripoti ya mwaka"):
        rows = "".join(f"Kibaha,{year},{month},{20 - at}\n" for at, month in enumerate([*SWAHILI, "Desemba"]))
        (study / "a.csv").write_text(f"{title} {year}\nWilaya,Mwaka,Mwezi,Visa\n{rows}")

    send(2021)
    options = "--column Wilaya=place --column Mwezi=month --column Visa=cases --ignore-remarks"
    assert "2021 cases: 174" in malariafit("add", "a.csv", *shlex.split(options)).out
    send(2022)
    result = malariafit("add", "a.csv")
    assert "2022 cases: 174" in result.out
    assert "data/choices.yaml" in result.err
    send(2023, "Watoto wadogo")
    assert "'watoto'" in malariafit("add", "a.csv").err


def test_a_selection_is_remembered_for_its_own_place_and_yields_to_new_options(study, malariafit):
    (study / "a.csv").write_text("Year,Outpatient cases,Confirmed cases,Deaths\n2021,90,55,1\n")
    malariafit("add", "a.csv", "--place", "Keta", "--select", "Confirmed")
    assert "Keta,2021,cases,55" in malariafit("read", "a.csv", "--place", "Keta").out
    assert "Keta,2021,deaths,1" in malariafit("read", "a.csv", "--place", "Keta", "--measure", "deaths").out
    assert malariafit("read", "a.csv", "--place", "Ho").status == 2


def test_a_remembered_selection_does_not_hold_up_another_indicator(study, malariafit):
    (study / "a.csv").write_text("Indicator,Year,Value\nSuspected cases,2021,90\nConfirmed cases,2021,55\n")
    malariafit("add", "a.csv", "--place", "Keta", "--select", "Confirmed")
    (study / "a.csv").write_text("Indicator,Year,Value\nDeaths,2021,2\n")
    assert "2021 deaths: 2" in malariafit("add", "a.csv", "--place", "Keta").out


def test_a_filter_of_dhis2_and_a_list_of_records_are_read():
    names = {"a": "Malaria cases", "v": "Volta", "g": "Age", "u": "Under 5"}
    about = {"items": {key: {"name": name} for key, name in names.items()}, "dimensions": {"dx": ["a"], "ou": ["v"]}}
    reply = {"headers": [{"name": "pe"}, {"name": "value"}], "rows": [["2021", "55.0"]], "metaData": about}
    assert values(json.dumps(reply), "Volta") == {"cases": {2021: 55}}
    about["dimensions"]["g"] = ["u"]
    assert "Under 5" in said(json.dumps(reply))[0]
    record = {"Id": 1, "IndicatorCode": "MALARIA_CONF_CASES", "SpatialDimType": "COUNTRY", "SpatialDim": "GHA"}
    record |= {"ParentLocation": "Africa", "TimeDim": 2021, "Dim1": None, "Value": "55", "NumericValue": 55.0}
    assert values(json.dumps({"value": [record]})) == {"cases": {2021: 55}}


def test_a_web_page_keeps_its_titles_spans_and_raised_marks():
    page = "<html><h3>Malaria cases</h3><table><tr><th>Region<th>Year<th>Value<tr><td rowspan=2>Volta<td>2020<td>5"
    page += "<tr><td>2021<td>55<sup>1</sup></table><p>1 Children</p></html>"
    assert values(page, "Volta") == {"cases": {2020: 5, 2021: 55}}
    assert "'1 Children' suggests" in said(page)[0]
