import csv

import pytest
from conftest import ROOT

PUBLISHED = ROOT.parent / "shared/data/published"
pytestmark = pytest.mark.skipif(not PUBLISHED.is_dir(), reason="the publishers' files are not part of the project")
ESTIMATE = "estimated_cases,5396652,3833000,7371000"


@pytest.mark.parametrize(
    ("file", "options", "expected"),
    [
        (
            "worldbank_population_wide.csv",
            "GHA|population",
            {2000: "population,19637087,,", 2024: "population,34427414,,"},
        ),
        ("who_hdx_hxl_ghana.csv", "Ghana|cases|MALARIA_CONF_CASES", {2015: "cases,5657096,,", 2023: "cases,5693888,,"}),
        ("who_gho_wide_estimated_cases.csv", "Ghana|estimated_cases", {2021: ESTIMATE}),
        (
            "who_gho_portal_estimated_cases.csv",
            "Ghana|estimated_cases",
            {2021: ESTIMATE, 2015: "estimated_cases,7999986,"},
        ),
        ("who_data_incidence_rates.csv", "Ghana|cases", {2015: "estimated_cases_per_1000,270.84608,"}),
        ("wmr2023_annex_4h.xlsx", "Ghana|cases|Confirmed", {2013: "cases,1643642,,", 2017: "cases,7003155,,"}),
        ("wmr2024_annex_4f.xlsx", "Ghana|estimated_cases", {2023: "estimated_cases,6551533,4728000,8786000"}),
        ("kaggle_reported_numbers.csv", "Ghana|cases", {2016: "cases,4535167,,", 2000: None, 2003: None}),
        ("kaggle_reported_numbers.csv", "Ghana|deaths", {2016: "deaths,1264,,"}),
        ("owid_estimated_deaths.csv", "Ghana|deaths", {2000: "deaths,18647,,", 2021: "deaths,12557,,"}),
        (
            "dhis2_zambia_monthly.xls",
            "Zambia Ministry of Health|cases|Malaria Confirmed Cases",
            {2014: "cases,4019906,,", 2021: "cases,5703017,,", 2022: None},
        ),
        ("ghana_census_regions.csv", "Greater Accra Region|population", {2021: "population,5455692,,"}),
        ("who_gho_codes_cases.csv", "Ghana|cases", {2012: "cases,3755166,,"}),
        ("who_gho_odata_cases.csv", "Ghana", {2020: "cases,5172803,,"}),
        ("wmr2023_annex_4g.xlsx", "Ghana|population", {2022: "population,33475870,,"}),
        ("benin_population_wide.csv", "abomey", {2013: "population,92823,,"}),
        ("brazil_municipal_cases.xlsx", "Ariquemes|cases", {2024: "cases,258,,"}),
    ],
)
def test_a_published_file_gives_its_right_values(malariafit, tmp_path, monkeypatch, file, options, expected):
    monkeypatch.chdir(tmp_path)
    pairs = zip(("--place", "--measure", "--select"), options.split("|"), strict=False)
    result = malariafit("read", PUBLISHED / file, *(part for pair in pairs for part in pair))
    found = {int(row[1]): ",".join(row[2:]) for row in csv.reader(result.out.splitlines()[1:])}
    for year, start in expected.items():
        assert found[year].startswith(start) if start else year not in found
    assert "could not be placed" not in result.err


def test_a_nested_region_of_a_real_survey_export_is_added_with_no_option(study, malariafit):
    result = malariafit("add", PUBLISHED / "dhs_hdx_senegal.csv", "--place", "Tambacounda (2010)")
    assert "2010 prevalence: 6.7% (1.6% to 11.7%), DHS 2010-11, 296 examined\n" in result.out
    assert "4 new" in result.out and "Warning" not in result.err


def test_dengue_is_listed_as_that_and_never_added(study, malariafit):
    file = PUBLISHED / "dhis2_analytics.json"
    assert "Dengue Fever (Suspected cases)" in malariafit("read", file).err
    result = malariafit("add", file, "--place", "10 Vientiane", "--select", "Dengue", "--ignore-remarks")
    assert result.status == 2
    assert "suggests another disease" in result.err


@pytest.mark.parametrize("file", ["ghana_regions.geojson", "ghana_old_regions.geojson", "hay_2005_eir_prevalence.csv"])
def test_a_file_with_no_series_gives_no_values(malariafit, file):
    result = malariafit("read", PUBLISHED / file, "--place", "Volta")
    assert (result.status, result.out) == (2, "")


def test_a_clinics_months_are_summed_and_its_placeholder_population_refused(malariafit):
    file, place = PUBLISHED / "chap_clinics_monthly.csv", "CSB1 AMBALAVOLO"
    rows = [row for row in csv.DictReader(file.read_text("utf-8").splitlines()) if row["location"] == place]
    total = sum(int(row["disease_cases"]) for row in rows if row["time_period"].startswith("2020"))
    result = malariafit("read", file, "--place", place, "--measure", "cases")
    assert f"2020,cases,{total},," in result.out
    assert "2016 has cases for 6 of its 12 months" in result.err
    assert "implausible" in malariafit("read", file, "--place", place, "--measure", "population").err
