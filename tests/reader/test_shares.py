"""Prevalence and net use, from stored tables, files and typed values."""

import csv
import shlex

import pytest
from conftest import ROOT
from table_forms import reading, surveys, values

from malariafit.base.errors import UserError
from malariafit.tables.store import places_in, read_stored


@pytest.mark.parametrize("name", ["ghana", "greater_accra", "old_regions"])
def test_the_shipped_surveys_and_net_use_are_read_whole_with_no_warning(name):
    def rows(table):
        found = csv.DictReader((folder / table).read_text("utf-8").splitlines())
        return [row for row in found if row.get("place", place) == place]

    folder = ROOT / "data" / name
    for place in places_in(folder) or [name.replace("_", " ").title()]:
        stored = read_stored(folder, place)
        assert stored.warnings == []
        expected = {int(row["year"]): float(row["net_use_percent"]) / 100 for row in rows("net_use.csv")}
        assert stored.measures["net_use"] == pytest.approx(expected)
        for survey, row in zip([x for x in stored.rows if x.test], rows("surveys.csv"), strict=True):
            shares = [float(row[key]) / 100 if row[key] else None for key in row if key.endswith("_percent")]
            assert list(survey.numbers) == pytest.approx(shares)
            details = survey.year, *survey.months, int(survey.size or 0) or "", survey.name
            assert list(map(str, details)) == [row[key] for key in row if key != "place" and "_percent" not in key]


def test_the_old_regions_hold_all_of_ghana_at_each_census():
    folder = ROOT / "data/old_regions"
    people = [read_stored(folder, place).measures["population"] for place in places_in(folder)]
    assert [sum(found[year] for found in people) for year in (2010, 2021)] == [24_658_823, 30_832_019]


def test_the_bounds_of_an_estimate_are_stored():
    table = read_stored(ROOT / "data/ghana", "Ghana").observations.set_index(["measure", "year"])
    assert list(table.loc[("estimated_cases", 2023), ["value", "low", "high"]]) == [6551533, 4728000, 8786000]


@pytest.mark.parametrize(
    "text",
    [
        "Year,Prevalence\n2014,26.7%\n",
        "Year,Prevalence\n2014,26.7\n",
        "Year;Prévalence (%)\n2014;26,7\n",
        "Year,Prevalence (proportion)\n2014,0.267\n",
        "Malaria prevalence by microscopy (%)\nCountry,2014\nGhana,26.7\n",
        "Year,Test,Age,Prevalence\n2014,Microscopy,6-59 months,26.7%\n2014,Microscopy,5-14,40%\n",
    ],
)
def test_a_prevalence_is_read_as_a_share(text):
    (series,) = reading(text).series
    assert (series.measure, series.values[2014].value, series.objections) == ("prevalence", 0.267, ())


def test_a_survey_keeps_its_details_in_another_layout():
    text = "Year,Fieldwork,Prevalence (%),95% CI,Number of children\n2022,Oct 2022 - Jan 2023,10.1,5.5-14.8,455\n"
    (series,) = reading(text).series
    assert series.values == {2022: (0.101, 0.055, 0.148)}
    assert [(row.months, row.size) for row in series.observations] == [(("2022-10", "2023-01"), 455)]


def test_a_share_and_a_percentage_are_never_taken_for_each_other():
    with pytest.raises(UserError, match="could be a percentage or a share"):
        reading("year,prevalence\n2014,0.8\n")
    assert values("year,prevalence\n2014,0.8\n", unit="percent") == {"prevalence": {2014: 0.008}}
    assert values("year,net use\n2014,0.8\n", unit="share") == {"net_use": {2014: 0.8}}
    assert "may be shares" in reading("year,Prevalence (%)\n2014,0.267\n").series[0].objection.reason
    with pytest.raises(UserError, match="no share"):
        reading("year,prevalence share\n2014,26.7\n")
    beside_counts = reading("year,cases,prevalence\n2014,5,0.8\n")
    assert [series.measure for series in beside_counts.series] == ["cases"]
    assert "left out" in beside_counts.warnings[0]


@pytest.mark.parametrize(
    ("measure", "text"),
    [
        ("prevalence", "Year,PCR prevalence (%)\n2014,36\n"),
        ("prevalence", "Year,Prevalence (%) all ages\n2014,36\n"),
        ("prevalence", "Year,PfPR2-10 (%)\n2014,36\n"),
        ("prevalence", "Year,Anaemia prevalence (%)\n2014,36\n"),
        ("prevalence", "Year,Test positivity (%)\n2014,36\n"),
        ("prevalence", "Year,Zork,prevalence_percent\n2014,PCR,36\n"),
        ("prevalence", "PCR results\nYear,Prevalence (%)\n2014,36\n"),
        ("prevalence", "Year,Prevalence (%)\n2014,36\nNote: children aged 5-14 years\n"),
        ("net_use", "Year,Children under 5 who slept under an ITN (%)\n2014,36\n"),
        ("net_use", "Year,Households with a net (%)\n2014,36\n"),
    ],
)
def test_another_test_or_age_group_is_never_given(tmp_path, malariafit, measure, text):
    (tmp_path / "a.csv").write_text(text)
    heading = text.partition("\n2014")[0].rpartition(",")[2]
    for options in ((), ("--measure", measure, "--select", heading), ("--column", f"{heading}={measure}")):
        result = malariafit("read", tmp_path / "a.csv", *options)
        assert (result.status, result.out) == (2, ""), options
    (tmp_path / "b.csv").write_text("year,cases\n2014,5\n")
    assert list(read_stored(tmp_path, "Ghana").measures) == ["cases"]


def test_the_share_of_positive_tests_is_not_taken_for_a_survey():
    assert values("Year,Cases,Tested,Prevalence (%)\n2021,5,10,50\n") == {"cases": {2021: 5}, "tested": {2021: 10}}


def test_a_typed_survey_keeps_its_months_interval_and_size(study, malariafit):
    typed = "--place Keta --prevalence 8.6% --months 2022-10:2023-01 --interval 7.1%:10.2% --examined 4,397"
    result = malariafit("add", *shlex.split(typed), "--survey", "=DHS", "--net-use", "39.6%")
    assert "2022 prevalence: 8.6% (7.1% to 10.2%), =DHS, 2022-10 to 2023-01, 4,397 examined" in result.out
    stored = read_stored(study / "data/keta", "Keta")
    assert surveys(stored) == [(2022, ("2022-10", "2023-01"), 0.086, 0.071, 0.102, 4397, "slide", "=DHS")]
    assert (stored.measures["net_use"], stored.warnings) == ({2022: 0.396}, [])
    assert ",'=DHS" in (study / "data/keta/surveys.csv").read_text()
    assert "1 unchanged" in malariafit("add", "--place", "Keta", "--year", 2022, "--prevalence", "8.6%").out
    malariafit("add", "--place", "Keta", "--year", 2022, "--prevalence", "8.6%", "--examined", 4000, "--replace")
    assert read_stored(study / "data/keta", "Keta").rows == [stored.rows[0], stored.rows[1].changed(size=4000)]


def test_a_file_of_surveys_is_added_whole(study, malariafit):
    for table in ("surveys.csv", "net_use.csv"):
        assert malariafit("add", f"data/old_regions/{table}", "--place", "Northern").status == 0
    added, source = (read_stored(study / "data" / name, "Northern") for name in ("northern", "old_regions"))
    assert added.rows == [row for row in source.rows if row.measure != "population"]


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("--year 2023 --prevalence 0.8", "percentage or a share"),
        ("--year 2023 --net-use 120%", "above 100%"),
        ("--year 2023 --prevalence 8% --interval 9%:12%", "interval that holds it"),
        ("--year 2023 --prevalence 8% --interval 9%", "interval that holds it"),
        ("--year 2023 --prevalence 8% --months 2021-01:2021-03", "outside 2023"),
        ("--prevalence 8% --months 2023-09:2023-02", "--months"),
        ("--year 2023 --prevalence 8% --examined 0", "--examined"),
        ("--year 2023 --cases 5 --examined 20", "needs its --prevalence"),
    ],
)
def test_a_faulty_typed_survey_is_refused(study, malariafit, typed, cause):
    result = malariafit("add", "--place", "Ghana", *typed.split())
    assert result.status == 2
    assert cause in result.err
