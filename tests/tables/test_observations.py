"""A year may hold several surveys, and a survey two tests."""

import csv
import datetime

import pytest
from table_forms import reading, surveys

from malariafit.tables.last_addition import before, last_addition
from malariafit.tables.store import read_stored

SEASONS = """year,first_month,last_month,test,prevalence_percent,examined
2018,2018-04,2018-05,microscopy,22,900
2018,2018-10,2018-11,,48,800
2018,2018-10,2018-11,rapid,48,700
2019,,,RDT,19,
"""
EXPECTED = [
    (2018, ("2018-04", "2018-05"), 0.22, None, None, 900, "slide", ""),
    (2018, ("2018-10", "2018-11"), 0.48, None, None, 800, "slide", ""),
    (2018, ("2018-10", "2018-11"), 0.48, None, None, 700, "rapid", ""),
    (2019, None, 0.19, None, None, None, "rapid", ""),
]
KETA = ("--place", "Keta")


@pytest.fixture
def keta(study, malariafit):
    (study / "sent.csv").write_text(SEASONS)
    assert "4 new" in malariafit("add", "sent.csv", *KETA).out
    return study / "data/keta"


def test_a_folder_gives_one_dated_row_for_each_count_and_survey(tmp_path):
    (tmp_path / "surveys.csv").write_text(SEASONS)
    (tmp_path / "cases.csv").write_text("year,cases,tested\n2018,50,200\n")
    stored = read_stored(tmp_path, "Keta")
    assert (surveys(stored), stored.warnings) == (EXPECTED, [])
    table = stored.observations
    assert list(table["measure"]) == ["cases", *["prevalence"] * 4, "tested"]
    days = [(2018, 12, 31), (2018, 5, 31), (2018, 11, 30), (2018, 11, 30), (2019, 12, 31), (2018, 12, 31)]
    assert list(table["end"]) == [datetime.date(*day) for day in days]


@pytest.mark.parametrize(
    "text",
    [
        "Survey,Malaria prevalence according to RDT,Malaria prevalence according to microscopy\n2014 DHS,36,26.7\n",
        "Year,Method,Prevalence\n2014,Rapid test,36%\n2014,Slide,26.7%\n",
        "Year,Method,Prevalence\n2014,RDT,36%\n2014,Microscopy,26.7%\n2014,PCR,50%\n",
        "Prevalence by RDT (%)\nYear,Value\n2014,36\n\nPrevalence by microscopy (%)\nYear,Value\n2014,26.7\n",
        "place,year,measure,value,low,high\nGhana,2014,prevalence,0.267,,\nGhana,2014,prevalence_rapid_test,0.36,,\n",
    ],
)
def test_each_result_keeps_its_own_test(text):
    found = reading(text).series
    assert {row.test: row.value for series in found for row in series.observations} == {"slide": 0.267, "rapid": 0.36}
    assert not any(series.objections for series in found)


def test_the_user_names_the_test_that_only_a_note_gives():
    text = "year,prevalence (%)\n2019,10\nNote: by RDT\n"
    assert reading(text).series[0].observations == []
    assert reading(text, test="rapid").series[0].observations[0].test == "rapid"


def test_surveys_are_added_once_and_revised_one_at_a_time(keta, malariafit):
    assert surveys(read_stored(keta, "Keta")) == EXPECTED
    assert "4 unchanged" in malariafit("add", "sent.csv", *KETA).out
    assert "could revise any" in malariafit("add", *KETA, "--year", 2018, "--prevalence", "50%", "--replace").err
    malariafit("add", *KETA, "--months", "2018-10:2018-11", "--prevalence", "50%", "--test", "rapid", "--replace")
    stored = read_stored(keta, "Keta")
    assert list(stored.observations["value"]) == [0.22, 0.48, 0.5, 0.19]
    assert surveys(before(stored, last_addition(keta, "Keta")["changes"])) == EXPECTED


def test_the_last_addition_is_told_from_a_survey_of_the_same_year_and_value(keta, malariafit):
    malariafit("add", *KETA, "--months", "2018-12", "--prevalence", "48%")
    stored = read_stored(keta, "Keta")
    assert len(stored.rows) == 5
    assert surveys(before(stored, last_addition(keta, "Keta")["changes"])) == EXPECTED


def test_tables_and_records_of_the_first_format_are_added_to(study, malariafit):
    folder = study / "data/keta"
    folder.mkdir()
    (folder / "place.yaml").write_text("place: Keta\n")
    (folder / "surveys.csv").write_text("year,first_month,last_month,prevalence_percent\n2018,2018-04,2018-05,22\n")
    (folder / "sources.csv").write_text(
        "format,date,place,measure,year,value,replaced,source,file,sha256,note\n"
        '1,2025-01-01,Keta,prevalence,2018,0.22,,"GHS,\nAccra",,,\n'
    )
    assert before(read_stored(folder, "Keta"), last_addition(folder, "Keta")["changes"]).rows == []
    malariafit("add", *KETA, "--year", 2018, "--prevalence", "30%", "--test", "rapid")
    assert [(row.test, row.value) for row in read_stored(folder, "Keta").rows] == [("rapid", 0.3), ("slide", 0.22)]
    with (folder / "sources.csv").open(newline="") as record:
        rows = [(row["format"], row["source"], row["test"]) for row in csv.DictReader(record)]
    assert rows == [("1", "GHS,\nAccra", ""), ("2", "typed in", "rapid")]
