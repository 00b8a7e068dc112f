"""Made-up files in the layouts in which surveys and counts are published."""

import shlex

import pytest
from conftest import ROOT
from table_forms import delimited, reading, surveys, values, xlsx

from malariafit.base.errors import UserError
from malariafit.tables.store import places_in, read_stored

EXPORTS = ROOT / "tests/files/exports"
SLIDE, RAPID = (f"Malaria prevalence according to {test}" for test in ("microscopy", "RDT"))
SUM_OF_THREE = "--sum simples --sum graves"


@pytest.fixture
def command(study, malariafit):
    def call(text):
        verb, file, *options = shlex.split(text)
        return malariafit(verb, EXPORTS / f"{file}.csv", *options)

    return call


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"add simple_and_severe --place Velora {SUM_OF_THREE}", "2021 cases: 8,000\n"),
        ("add species --place Velora --measure cases --sum PV --sum PF", "2020 cases: 1,000\n"),
        (
            "add estimate_median --place Velora --select 'No. of cases_median'",
            "2020 estimated_cases: 51,000 (40,000 to 66,000)\n",
        ),
        ("read statcompiler_ci --place Velora", "2021,prevalence,0.124,0.091,0.157\n"),
        ("read annex_source_year --place Velora", "2021,prevalence,0.182,,\n"),
        ("read annex_source_year --place Velora --column Source=year", "2021,net_use,0.475,,\n"),
        ("add dhs_api_codes --place Tamsa", "2014 prevalence: 14.2% (9% to 19.4%), DHS 2014, 420 examined\n"),
        ("add dhs_api_low --place Tamsa", "2014 prevalence: 0.8% (0% to 1.9%)"),
        ("add dhs_api_dead_end --place Tamsa", "2010 prevalence: 14.2% (9% to 19.4%), DHS 2010-11, 420 examined\n"),
        ("add survey_label_2010-11 --place Tamsa", "2010 prevalence: 14.2% (9% to 19.4%), DHS 2010-11, 420 examined\n"),
        ("read survey_span_year --place Velora", "2018,prevalence,0.185,,\n"),
        ("add rdt_only --place Velora", "2021 prevalence: 22.5%, by rapid test\n"),
        ("add codes_and_count_column --place Tamsa", "2020 cases: 900\n"),
        ("add codes_and_count_column --place Velora --sum-parts", "2020 cases: 1,900\n"),
        ("read decimal_years --place Velora", "2020,cases,1362,,\n"),
        ("read map_export --place Tamsa --measure estimated_cases", "2020,estimated_cases_per_1000,210.55,,\n"),
        ("read population_overlapping_parts --place Velora", "2020,population,100000,,\n"),
        ("read own_surveys_table --place Velora", "2012,prevalence,0.305,,\n"),
        (
            "add select_loop --place VLR --measure estimated_cases --select 'MALARIA002 / Numeric'",
            "2013 estimated_cases: 48,000 (37,000 to 61,000)\n",
        ),
    ],
)
def test_an_export_gives_its_right_value_and_no_warning(command, text, expected):
    result = command(text)
    assert expected in result.out, result.err
    warnings = [line for line in result.err.splitlines() if line.startswith("Warning")]
    assert [line for line in warnings if "no population" not in line and "missing for 2011-2012" not in line] == []


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        ("add simple_and_severe --place Velora --select 'Cas simples confirmes'", "4,000", "one kind of case"),
        ("add simple_and_severe --place Velora --sum simples --sum 'Moins 5'", "5,500", "leaves out 'Cas graves"),
        ("add species --place Velora --measure cases --select PV", "cases: 300", "is of falciparum"),
        ("read 52_of_53_weeks --place Velora --accept-52-weeks", "2020,cases,338,", "52 of its 53 weeks"),
        ("read map_export --place Tamsa", "2020,deaths_per_100000,40.15,", "modelled estimates"),
        ("add fractional_counts --place Tamsa --unit count", "2020 cases: 4,100\n", "rounded"),
    ],
)
def test_a_part_or_an_estimate_is_given_only_with_a_warning(command, text, expected, warning):
    result = command(text)
    assert (result.status, expected in result.out, warning in result.err) == (0, True, True), result.err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("add simple_and_severe --place Velora", '--sum "Cas simples confirmes" --sum "Cas graves'),
        ("add species --place Velora --measure cases", '--sum "PV" --sum "PF"'),
        ("add estimate_median --place Velora", "--measure estimated_cases"),
        ("add zero_years --place Velora", "zero for all of 2020 and 2021"),
        ("read 52_of_53_weeks --place Velora", "give --accept-52-weeks"),
        ("add species --place Velora --sum PV --sum PF", "Give --measure"),
        ("add simple_and_severe --place Velora --sum simples", "needs two"),
        ("add batch_upa_name --place Tamsa --sum CASE --sum Population", "count different things"),
    ],
)
def test_a_refusal_names_the_way_forward(command, text, cause):
    result = command(text)
    assert (result.status, cause in result.err) == (2, True), result.err


def test_a_total_is_never_summed_with_its_own_parts():
    with pytest.raises(UserError, match="named as all cases"):
        reading("year,cases,severe cases\n2020,100,10\n", sum=("cases", "severe cases"))


def test_the_atlas_projects_cases_are_added_and_its_deaths_left_out(command, malariafit, study):
    malariafit("add", "--place", "Tamsa", "--year", 2020, "--population", 100_000)
    assert command("add map_export --place Tamsa").status == 0
    found = read_stored(study / "data/tamsa", "Tamsa").measures
    assert found == {"estimated_cases": {2020: 21055}, "population": {2020: 100_000}}


def test_an_indicator_that_is_not_read_is_named(study, malariafit):
    (study / "a.csv").write_text(f"Indicator,Value,SurveyYear\n{SLIDE},12,2021\nChildren with any anemia,60,2021\n")
    result = malariafit("read", "a.csv", "--place", "Velora")
    assert "left out   'Children with any anemia'" in result.err and "0.6" not in result.out


def test_the_units_of_a_boundary_file_are_found_as_places(tmp_path):
    (tmp_path / "a.csv").write_bytes((EXPORTS / "batch_upa_name.csv").read_bytes())
    assert places_in(tmp_path) == ["Orrin", "Tamsa"]
    assert read_stored(tmp_path, "Orrin").measures["cases"] == {2020: 900, 2021: 910, 2022: 920}


def test_statcompiler_gives_each_region_its_own_tests_and_unweighted_sizes(tmp_path):
    tested = "Number of children 6-59 months tested using"
    sizes = [f"{tested} RDT (unweighted)", f"{tested} microscopy", f"{tested} microscopy (unweighted)"]
    rows = [
        ["Country", "Survey", "Characteristic", RAPID, SLIDE, *sizes],
        ["Velora", "2010-11 DHS", "Total", 20, 10, 3100, 2900, 3000],
        ["Velora", "2010-11 DHS", "Residence : Urban", 9, 4, 1100, 900, 1000],
        ["Velora", "2010-11 DHS", "Region : North", "*", "(30.5)", 20, 60, 40],
        ["Velora", "2010-11 DHS", "Region : ..Tamsa", "0.9 (CI: 0.1 - 1.7)", "", 310, "", ""],
        [],
        [SLIDE, "Percentage of children who are positive"],
        ["ICF, 2015. The DHS Program STATcompiler."],
    ]
    (tmp_path / "a.xlsx").write_bytes(xlsx(rows))
    found = {place: surveys(read_stored(tmp_path, place)) for place in places_in(tmp_path)}
    assert {place: {row[6]: row[2:6] for row in own} for place, own in found.items()} == {
        "Velora": {"slide": (0.1, None, None, 3000), "rapid": (0.2, None, None, 3100)},
        "North": {"slide": (0.305, None, None, 40)},
        "Tamsa": {"rapid": (0.009, 0.001, 0.017, 310)},
    }
    assert {row[:2] for own in found.values() for row in own} == {(2010, None)}


def test_whos_annex_is_read_through_its_two_lines_of_headings():
    rows = [
        ["Annex 4 - Ea. Household survey results, 2017-2022"],
        ["WHO region\nCountry/area", "Source", "% of population", "", "% of children <5 years", ""],
        ["", "", "with access to an ITN", "who slept under an ITN last night", "who slept under an ITN"],
        ["AFRICAN"],
        ["Velora", "DHS 2017–2018", 60, 41, 55, 24.5],
        ["", "MIS 2021", 62, "–", 58, 18.2],
    ]
    rows[2].append("with a positive microscopy blood smear")
    assert values(xlsx(rows), "Velora") == {"prevalence": {2017: 0.245, 2021: 0.182}, "net_use": {2017: 0.41}}


def test_what_a_user_adds_to_an_export_is_still_weighed():
    titled = [["Urban areas only"], ["Country", "Survey", SLIDE], ["Velora", "2021 MIS", "12%"]]
    assert values(delimited(titled), "Velora") == {}
    with pytest.raises(UserError, match="holds only"):
        reading(delimited([["Country", "Survey", "Age", SLIDE], ["Velora", "2021 MIS", "5-14 years", "12%"]]), "Velora")


@pytest.mark.parametrize(
    ("text", "months"),
    [
        ("Survey year,Prevalence (%)\n2010-11,14\n", None),
        ("Period,Prevalence (%)\n2010-11,14\n2016,9\n", None),
        ("Period,Prevalence (%)\n2010-11,14\n2016-03,9\n", ("2010-11", "2010-11")),
        ("Month,Prevalence (%)\n2010-11,14\n", ("2010-11", "2010-11")),
    ],
)
def test_a_label_of_two_years_is_november_only_among_months(text, months):
    first = reading(text).series[0].observations[0]
    assert (first.year, first.months) == (2010, months)


@pytest.mark.parametrize(
    "times",
    [
        ["2020", "2020.25", "2020.5", "2020.75"],
        [f"{2020 + month / 12:.3f}" for month in range(12)],
        [f"2020.{month}" for month in range(1, 13)],
    ],
)
def test_decimal_years_are_told_from_months_after_a_point(times):
    text = "time,cases\n" + "".join(f"{time},7\n" for time in times)
    assert values(text) == {"cases": {2020: 7 * len(times)}}
