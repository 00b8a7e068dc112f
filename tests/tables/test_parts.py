"""Months, quarters and weeks are stored as they were given, and the years follow from them."""

import math
from pathlib import Path

import pytest
from conftest import ROOT
from table_forms import adding_in

from malariafit.tables.folders import about
from malariafit.tables.last_addition import before, last_addition
from malariafit.tables.store import read_stored

KETA, FOLDER = "--place Keta", Path("data/keta")
SEASON = [50, 40, 45, 60, 90, 120, 150, 130, 100, 80, 70, 65]  # 1,000 in all


@pytest.fixture
def add(tmp_path, malariafit, monkeypatch):
    return adding_in(tmp_path, malariafit, monkeypatch)


def months(first=1, last=12):
    return "month,cases|" + "|".join(f"2020-{month:02},{SEASON[month - 1]}" for month in range(first, last + 1))


def stored():
    return read_stored(FOLDER, "Keta")


def test_two_files_make_a_year_and_a_year_in_progress_is_none(add):
    assert "2020 has cases for 3 of its 12 months" in add(months(1, 3), KETA).err
    assert stored().rows == [] and list(stored().by_month("cases")) == SEASON[:3] and about(FOLDER).format == 2
    result = add(months(4, 12), KETA)
    assert "new      2020 cases: 1,000" in result.out and "of its 12" not in result.err
    assert stored().measures == {"cases": {2020: 1000}}
    assert before(stored(), last_addition(FOLDER, "Keta")["changes"]).rows == []


def test_a_revised_month_is_shown_and_replaces_only_when_asked(add):
    add(months(), KETA)
    result = add("month,cases|2020-04,66", KETA)
    assert "revised  2020-04 cases: 60 -> 66 (not replaced)" in result.out
    assert stored().measures == {"cases": {2020: 1000}}
    assert "revised  2020 cases: 1,000 -> 1,006" in add("", f"{KETA} --cases 66 --months 2020-04 --replace").out
    assert stored().measures == {"cases": {2020: 1006}} and stored().by_month("cases")["2020-04"] == 66


def test_a_total_and_its_months_count_once_and_never_disagree_in_silence(add):
    add("year,cases|2020,900", KETA)
    assert about(FOLDER).format == 1
    assert "revised  2020 cases: 900 -> 1,000 (not replaced)" in add(months(), KETA).out
    assert stored().measures == {"cases": {2020: 900}} and "its parts come to 1,000" in stored().warnings[0]
    add(months(), f"{KETA} --replace")
    assert (stored().measures, stored().warnings) == ({"cases": {2020: 1000}}, [])
    assert "its parts come to 1,000" in add("year,cases|2020,1200", f"{KETA} --replace").err
    assert stored().measures == {"cases": {2020: 1200}} and stored().by_month("cases").sum() == 1000


def test_quarters_give_no_months_but_make_a_year_with_them(add):
    add("period,cases|2020Q1,135", KETA)
    assert stored().by_month("cases").empty
    add(months(4, 12), KETA)
    assert stored().measures == {"cases": {2020: 1000}}
    add("month,cases|2020-01,50|2020-02,40|2020-03,46", KETA)
    assert stored().measures == {"cases": {2020: 1000}}
    assert (
        "its total is 135, but its months come to 136"
        in add("month,cases|2020-01,50|2020-02,40|2020-03,46", f"{KETA} --replace").err
    )


def test_weeks_are_shared_among_the_months_that_they_cover(add):
    add("period,cases|" + "|".join(f"2021W{week},{7 * week}" for week in range(1, 15) if week != 10), KETA)
    add("month,cases|2021-05,9", KETA)
    series = stored().by_month("cases")
    assert list(map(str, series.index)) == ["2021-02", "2021-03", "2021-04", "2021-05"]
    assert series.fillna(-1).tolist() == [7 * (5 + 6 + 7 + 8), -1, -1, 9]  # February 2021 is weeks 5 to 8


def test_running_totals_are_stored_as_months(add):
    add("month,cases|2020-01,50|2020-02,90|2020-03,135", f"{KETA} --cumulative")
    assert list(stored().by_month("cases")) == SEASON[:3]


def test_a_years_reporting_rate_adjusts_its_cases_as_each_months_would(add):
    add(months(), KETA)
    received = [20, 20, 19, 18, 10, 9, 12, 20, 20, 17, 20, 20]
    rows = "|".join(f"2020-{month:02},{count},20" for month, count in enumerate(received, 1))
    add(f"month,Actual reports,Expected reports|{rows}", KETA)
    adjusted = math.fsum(cases * 20 / count for cases, count in zip(SEASON, received, strict=True))
    assert stored().measures["cases"] == {2020: 1000}
    assert 1000 / stored().measures["reporting_rate"][2020] == pytest.approx(adjusted, rel=1e-8)


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("reporting_rate_falls", "reporting fell to 78% in 2023 and 58% in 2024"),
        ("one_month_mistyped", "April 2022 has 9,100 cases, where about 910 are usual"),
    ],
)
def test_add_names_a_fall_in_reporting_and_a_slip_and_nothing_else(add, name, warning):
    told = add((ROOT / f"tests/files/faults/{name}.csv").read_text(), "--place Velora").err
    assert warning in told and told.count("Warning") == 1


def test_a_missing_month_stays_missing_and_a_placeholder_is_no_population(add):
    add("time_period,disease_cases,population|2016-07,5,1|2016-08,NA,1|2016-09,0,1", KETA)
    assert stored().by_month("cases").fillna(-1).tolist() == [5, -1, 0] and stored().measures == {}


def test_campaigns_keep_their_own_months_and_are_no_yearly_measure(add):
    add("first_month,last_month,spraying_percent|2019-12,2022-12,90", KETA)
    for options in ("80% --months 2020-02:2020-03", "70% --months 2020-10", "75% --months 2020-10:2020-11 --replace"):
        assert add("", f"{KETA} --net-campaign {options}").status == 0
    assert [(row.measure, row.months, row.value) for row in stored().rows] == [
        ("net_campaign", ("2020-02", "2020-03"), 0.8),
        ("net_campaign", ("2020-10", "2020-11"), 0.75),
        ("spraying", ("2019-12", "2022-12"), 0.9),
    ]
    assert stored().measures == {}


def test_a_stored_month_that_is_spoilt_by_hand_is_named(add, malariafit):
    add(months(1, 3), KETA)
    table = FOLDER / "parts_of_years.csv"
    table.write_text(table.read_text().replace("2020-03", "Feb-20"))
    assert "row 4: 'Feb-20' is repeated" in add(months(4, 12), KETA).err


def test_malawis_shipped_districts_have_their_months_and_the_countrys_net_use():
    balaka = read_stored(ROOT / "data/malawi", "Balaka")
    assert (balaka.measures["cases"][2016], balaka.measures["net_use"][2018], balaka.warnings) == (122587, 0.791, [])
    assert len(balaka.by_month("cases")) == 84 and "prevalence" not in balaka.held
