"""Survey tables as people lay them out, and the columns that stand beside their values."""

import re
import shlex

import pandas
import pytest
from conftest import ROOT
from table_forms import reading, surveys, values

import malariafit as package
from malariafit.base.errors import UserError
from malariafit.tables.store import read_stored


@pytest.fixture
def add(study, malariafit):
    """Add a table, whose lines are separated by |, to Keta."""

    def call(table, *options, place="Keta"):
        (study / "sent.csv").write_text(table.replace("|", "\n") + "\n", "utf-8")
        return malariafit("add", "sent.csv", "--place", place, *options)

    return call


@pytest.fixture
def keta(study):
    return lambda: read_stored(study / "data/keta", "Keta")


@pytest.mark.parametrize(
    "table",
    [
        "year,examined,positive,prevalence (%)|2019,400,40,10|2022,500,30,6",
        "year,children tested,slide positive,prevalence (%)|2019,400,40,10|2022,500,30,6",
        "year,n,N,prevalence (%)|2019,40,400,10|2022,30,500,6",
        "year,sample size,cases,prevalence (%)|2019,400,40,10|2022,500,30,6",
        "year,survey,tested,positive,prevalence (%)|2019,MIS,400,40,10|2022,DHS,500,30,6",
        "year,examined,number with parasitaemia,prevalence (%)|2019,400,40,10|2022,500,30,6",
        "année;enfants examinés;positifs;prévalence (%)|2019;400;40;10|2022;500;30;6",
        "indicator,2019,2022|examined,400,500|positive,40,30|prevalence (%),10,6",
    ],
)
def test_the_positives_of_a_survey_are_never_cases(add, keta, table):
    result = add(table)
    assert "positives" in result.err and "Warning" not in result.err
    assert keta().measures == {"prevalence": {2019: 0.1, 2022: 0.06}}
    assert list(keta().observations["size"]) == [400, 500]
    assert add(table, "--measure", "cases").status == 2


def test_cases_beside_a_survey_and_routine_tests_are_still_read():
    both = values("year,cases,examined,positive,prevalence (%)\n2019,9000,400,40,10\n")
    assert both == {"cases": {2019: 9000}, "prevalence": {2019: 0.1}}
    assert not any(series.objections for series in reading("year,tested,positive\n2019,400,40\n").series)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("year,examined,positive,prevalence (%)|2019,400,140,10", "140 positive of 400 examined is 35.0%"),
        ("year,children examined,slide positive|2019,400,40|2022,500,30", "positives of a survey"),
        ("year,examined,positive|2019,400,40|2022,500,30", "may count a survey's sample"),
        ("year,N,positive|2019,400,40", "may count a survey's sample"),
        ("year,sample size,confirmed cases|2019,400,40", "may count a survey's sample"),
        ("year,examined,number with parasitaemia|2019,400,40", "positives of a survey"),
        ("year,children examined,with parasites|2019,400,40", "positives of a survey"),
        ("year,cases,confirmed|2019,100,1|2020,200,0", "'confirmed: "),
        ("year,cases,agegrp|2019,100,15|2020,200,15", "'agegrp: 15'"),
        ("year,tested,positive,prevalence (%)|2019,400,40,10", "may be that of patients"),
        ("year,prevalence (%),low,high,examined|2022,16,0.12,0.20,500", "0.12% to 0.2%, does not hold its value, 16%"),
        ("year,prevalence (%),low,high|2019,23,18,28|2022,16,12,", "only one end"),
        ("year,fieldwork,prevalence (%)|2019,Apr-Jun 2019,10|2019,May-Jul 2019,30", "is repeated"),
        ("year,prevalence (%)|2019,10|Note: found by RDT", "--test rapid"),
        ("Prevalence by microscopy or RDT|year,prevalence (%)|2019,10", "--test rapid"),
        ("year,prevalence (%),rdt|2019,23,1|2022,16,0", "'rdt: 1' suggests one kind of test"),
        ("year,prevalence (%),RDT positive|2019,23,1|2022,16,0", "suggests one kind of test"),
        ("year,prevalence (%),zork|2019,23,18-28", "at 6-59 months"),
        ("year,cases,under5|2019,100,1|2020,200,1", "'under5: 1' suggests only some"),
        ("year,cases,inpatient|2019,100,1|2020,200,0", "'inpatient: 1' suggests only some"),
        ("year,cases,type|2019,100,2|2020,200,3", "'type: 2' may narrow"),
        ("year,cases,95% CI|2019,100,80-120", "has intervals"),
        ("year,ITN ownership (%)|2019,60", "not net use"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_own_cause_and_no_false_lead(add, study, table, cause):
    result = add(table)
    assert result.status == 2 and cause in result.err
    assert "--select" not in result.err and "whole year" not in result.err
    assert not (study / "data/keta").exists()


def test_owning_a_net_is_never_advised_or_taken_as_using_one(add):
    table, asked = "year,ITN ownership (%)|2019,60", ("--measure", "net_use")
    assert '--select "' not in add(table, *asked).err
    assert add(table, *asked, "--select", "ITN ownership").status == 2
    assert values("ITN ownership and use\nyear,ITN ownership (%),ITN use (%)\n2019,60,40\n") == {"net_use": {2019: 0.4}}


@pytest.mark.parametrize(
    "table",
    [
        "year,prevalence (%),low,high,N|2019,23,18,28,400",
        "year,prevalence (%),95% CI low,95% CI high,N|2019,23,18,28,400",
        "year,prevalence (%),N,rainfall,low,high|2019,23,400,812.5,18,28",
        "year,prevalence (%),95% CI,N|2019,23,18-28,400",
        'year,prevalence (%),95% CI,N|2019,23,"(18.0, 28.0)",400',
        "year,prevalence (%),N,Confidence interval|2019,23,400,18 to 28",
        "année;prévalence (%);IC 95%;N|2019;23,0;[18,0 à 28,0];400",
        "Malaria prevalence (%)|year,value,low,high,N|2019,23,18,28,400",
        "year,prevalence % (95% CI),N|2019,23 (18-28),400",
    ],
)
def test_a_survey_keeps_its_interval_and_size(add, keta, table):
    assert add(table).status == 0
    assert surveys(keta()) == [(2019, None, 0.23, 0.18, 0.28, 400, "slide", "")]


def test_a_column_that_may_set_the_weight_is_asked_about_and_the_advice_works(add, keta):
    table, options = "year,prevalence (%),LCL,UCL,Effectif|2019,23,18,28,400|2022,16,12,20,500", []
    for what in ("interval", "number examined"):
        options += shlex.split(re.search(rf"survey's {what}\. If so, give (.*?)\. If not", add(table, *options).err)[1])
    assert add(table, *options).status == 0
    assert surveys(keta())[0] == (2019, None, 0.23, 0.18, 0.28, 400, "slide", "")


def test_the_bounds_of_a_column_that_is_left_out_are_shown_with_it(add):
    assert re.search("left out.*'rain', 'low', 'high'", add("year,cases,rain,low,high|2019,900,50.5,40,60").err)


def test_small_counts_that_sum_to_the_value_are_no_codes(add, keta):
    assert add("year,male,female,total deaths|2019,2,3,5").status == 0
    assert keta().measures == {"deaths": {2019: 5}}


def test_a_code_is_settled_by_naming_its_column(add, keta):
    assert add("year,cases,type|2019,100,2|2020,200,3", "--column", "type=ignore").status == 0
    assert keta().measures == {"cases": {2019: 100, 2020: 200}}


AUTUMN = (2019, ("2019-09", "2019-11"), 0.23, 0.18, 0.28, 400, "slide", "MIS")


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("30% --months 2019-03:2019-04", [(2019, ("2019-03", "2019-04"), 0.3, None, None, None, "slide", ""), AUTUMN]),
        ("23% --months 2019-03:2019-04", [(2019, ("2019-03", "2019-04"), 0.23, None, None, None, "slide", ""), AUTUMN]),
        ("30% --year 2019 --survey DHS", [(2019, None, 0.3, None, None, None, "slide", "DHS"), AUTUMN]),
        ("30% --year 2019 --test rapid", [(2019, None, 0.3, None, None, None, "rapid", ""), AUTUMN]),
        ("23% --months 2019-09:2019-12", [(2019, ("2019-09", "2019-12"), *AUTUMN[2:])]),
        ("24% --year 2019", [(*AUTUMN[:2], 0.24, None, None, *AUTUMN[5:])]),
    ],
)
def test_another_survey_inherits_nothing_and_a_correction_keeps_the_rest(add, keta, malariafit, typed, expected):
    add("year,fieldwork,prevalence (%),low,high,examined,survey|2019,Sep-Nov 2019,23,18,28,400,MIS")
    result = malariafit("add", "--place", "Keta", "--replace", "--prevalence", *typed.split())
    assert surveys(keta()) == expected
    assert ("now has two surveys" in result.err) == ([survey[6] for survey in expected] == ["slide", "slide"])


@pytest.mark.parametrize(
    ("name", "cause"),
    [("MIS PCR", "without 'pcr'"), ("Keta school study", "without 'school'"), ("17", "and not as 10%, 17")],
)
def test_a_name_that_cannot_be_stored_is_refused_with_its_cause(study, malariafit, name, cause):
    result = malariafit("add", "--place", "Keta", "--prevalence", "10%", "--year", 2019, "--survey", name)
    assert result.status == 2 and cause in result.err


def test_what_read_prints_is_read_back(add, keta, malariafit):
    printed = malariafit("read", ROOT / "data/greater_accra/surveys.csv", "--place", "Keta").out
    assert add(printed).status == 0
    assert keta().rows[0].numbers == (0.112, 0.06, 0.164)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("people", "flagged"), [("regions/regions_census", True), ("old_regions/population", False)])
def test_files_that_keep_to_different_maps_are_flagged(study, malariafit, people, flagged, order):
    files = ["data/old_regions/surveys.csv", f"data/{people}.csv"][::order]
    results = [malariafit("add", file, "--place", "Northern") for file in files]
    assert [(x.status, "lost North East" in x.err) for x in results] == [(0, False), (0, flagged)]


def test_a_fit_says_why_a_prevalence_was_left_out():
    table = pandas.DataFrame({"year": [2019, 2020], "cases": 900, "population": 9000, "prevalence": [0.14, 0.1]})
    with pytest.raises(UserError, match=r"^the DataFrame.*percentage or a share.*prevalence_share or prevalence_perc"):
        package.fit(table, model="griffin", observed=["cases", "prevalence"])
    with pytest.raises(UserError, match=r"^DataFrame 2") as refusal:
        package.fit([table[["year", "population"]], table[["year"]].assign(cases=[0.5, 1.5])])
    assert "malariafit add" not in str(refusal.value)
