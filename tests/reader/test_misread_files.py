"""Small files that a reader could get wrong without a word, each with its right result."""

import csv
import shlex
import subprocess
import sys

import pytest
from conftest import ROOT

FILES = ROOT / "tests/files/misread"
UPPER_EAST = {2021: 32000, 2022: 34000}
VOLTA = "--place Volta --measure cases"


def values_in(result):
    return {int(row[1]): float(row[3]) for row in csv.reader(result.out.splitlines()[1:]) if row[2] != "deaths"}


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("reporting_month.csv --place Volta", {2022: 7300}),
        ("pt_months.csv --place Niassa", {2022: 7300}),
        ("timedim_stamp_years.csv --place Ghana --measure cases", {2017: 410000, 2018: 430000, 2019: 450000}),
        ("dhis2_november_years.csv --place Keta --financial-year end", {2023: 100, 2024: 200}),
        ("dhis2_november_years.csv --place Keta --financial-year start", {2022: 100, 2023: 200}),
        ("dhis2_september_years.csv --place Keta --financial-year start", {2023: 100, 2024: 200}),
        ("two_row_upper.csv --place 'Upper East' --measure cases", UPPER_EAST),
        ("dhis_pivot_upper.csv --place 'Upper East' --measure cases", UPPER_EAST),
        ("ten_regions_across.csv --place 'Upper East'", UPPER_EAST),
        ("gt_accra.csv --place 'Greater Accra' --also 'Gt. Accra'", {2020: 41000, 2021: 43000, 2022: 45000}),
        ("who_region_codes.csv --place Ghana --measure cases", {2021: 410000, 2022: 430000}),
        ("gho_odata.csv --place Ghana --measure cases", {2019: 410000, 2020: 430000}),
        ("pop_glued_years.csv --place Keta --measure population", {2020: 81000, 2021: 82500, 2022: 84000}),
        ("tableau_codes.csv --place 'Vila Alta' --measure cases", {2021: 510, 2022: 530}),
        ("one_year_in_title.csv --place Ghana --measure cases --year 2022", {2022: 410000}),
        ("one_year_in_title.csv --place Ghana --measure cases", {2022: 410000}),
        ("week_ranges.csv --place Keta --measure cases", {2021: 5301}),
        ("sunday_weeks_2026.csv --place Keta --measure cases", {2026: 5303}),
        ("biweeks.csv --place Keta --measure cases", {2022: 5251}),
        ("districts.csv --place Volta --sum-parts", {2021: 8200, 2022: 8600}),
        ("dhis_html.xls --place Volta", {2021: 51000, 2022: 53000}),
        ("dhis_analytics.json --place Volta", {2021: 51000, 2022: 53000}),
        ("empty_place_column.csv --place Volta", {2021: 4100, 2022: 4300}),
    ],
)
def test_an_ordinary_file_is_read_with_no_warning(malariafit, monkeypatch, command, expected):
    monkeypatch.chdir(FILES)
    result = malariafit("read", *shlex.split(command))
    assert values_in(result) == expected
    assert "Warning" not in result.err


@pytest.mark.parametrize(
    ("command", "warning", "added"),
    [
        ("diagnosis_column.csv --place Volta", "'Typhoid fever' suggests another disease", False),
        ("diagnosis_column.csv --place Volta --select Typhoid --ignore-remarks", "another disease", False),
        ("fr_title_under5.csv --place Kaya", "only some people", False),
        (f"total_row_disagrees.csv {VOLTA}", "is 9,300, but its parts sum to 7,300", False),
        (f"merged_two_places.xlsx {VOLTA}", "'61000' is merged", False),
        ("stamp_estimates.csv --place Ghana --measure cases", "has intervals", False),
        ("gt_accra.csv --place 'Greater Accra'", "'Gt. Accra' are left out", True),
        ("region_split.csv --place Volta", "lost Oti", True),
        (f"hidden_row.xlsx {VOLTA}", "hidden row.", True),
        (f"hidden_column.xlsx {VOLTA}", "'Confirmed cases (revised)'.", True),
        (f"raised_digit.xls {VOLTA}", "'43000¹' has a footnote mark", True),
        ("dhis_zero_year.csv --place Keta", "zero for all of 2021", False),
    ],
)
def test_read_names_what_is_doubtful_and_add_refuses_the_worst(study, malariafit, command, warning, added):
    file, *options = shlex.split(command)
    result = malariafit("read", FILES / file, *options)
    assert values_in(result)
    assert warning in result.err.partition("Warning")[2]
    result = malariafit("add", FILES / file, *options, "--dry-run")
    assert warning in result.err
    assert result.status == (0 if added else 2)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("reporting_month_one.csv --place Volta", "1 of its 12 months"),
        ("reporting_month.csv --place Volta --select January", "1 of its 12 months"),
        ("pt_months.csv --place Niassa --select Janeiro", "1 of its 12 months"),
        ("health_district.csv --place Ho", "It names 'Keta'"),
        ("fr_one_other.csv --place Kaya", "It names 'Dori'"),
        (f"error_cell.xls {VOLTA}", "row 3, under 'Cases': '#REF!'"),
        (f"failed_formula.ods {VOLTA}", "row 3, under 'Cases': '#REF!'"),
        ("districts.csv --place Volta", "--sum-parts"),
        ("ethiopian_months.csv --place Amhara --ignore-remarks", "'Meskerem 2014' is a month of the Ethiopian"),
        ("stata.dta --place Volta", "is a Stata file. In Stata, save it as CSV"),
    ],
)
def test_a_file_is_refused_with_its_cause(malariafit, monkeypatch, command, cause):
    monkeypatch.chdir(FILES)
    result = malariafit("read", *shlex.split(command))
    assert (result.status, result.out) == (2, "")
    assert cause in result.err


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a limit on the address space")
def test_far_cells_in_a_legacy_workbook_are_refused_within_two_gigabytes():
    code = "import resource as r; r.setrlimit(r.RLIMIT_AS, (2 * 10**9,) * 2); from malariafit import cli; cli.main()"
    done = subprocess.run([sys.executable, "-c", code, "read", FILES / "eight_far_cells.xls"], capture_output=True)
    assert done.returncode == 2
    assert b"2,000,000 cells" in done.stderr


@pytest.mark.parametrize(
    "command",
    [
        "add --place Ghana --year 2012 --cases 990000 --year 2013 --cases 1010000",
        "add --place Ghana --year 2012 --cases=990000 --cases 995000",
        "read a.csv --cumulative --not-cumulative",
        "run --cores 1 --cores 2",
    ],
)
def test_a_repeated_option_is_refused(study, malariafit, command):
    result = malariafit(*command.split())
    assert result.status == 2
    assert "more than once" in result.err


def test_a_config_in_a_windows_code_page_has_its_line_named(study, malariafit):
    config = study / "configs/analyses.yaml"
    config.write_bytes("format: 1\n# Cas confirmés\n".encode("cp1252") + config.read_bytes().replace(b"format: 1", b""))
    assert "line 2: is not UTF-8" in malariafit("stage", "ingest@accra").err


@pytest.mark.parametrize(
    ("first", "second", "within", "added"),
    [
        ("Upper East", "Upper West", (), True),
        ("Ketu North", "Ketu South", ("--within", "Ghana"), True),
        ("Ketu North", "Ketu South", (), False),
        ("Ketu North", "Ketu Norht", (), False),
        ("Upper East", "Uper East", ("--within", "Ghana"), False),
    ],
)
def test_a_new_place_is_told_from_a_slip(study, malariafit, first, second, within, added):
    typed = ("--year", 2021, "--population", 900_000, "--cases", 200_000)
    malariafit("add", "--place", first, *typed)
    assert malariafit("add", "--place", second, *within, *typed).status == (0 if added else 2)
