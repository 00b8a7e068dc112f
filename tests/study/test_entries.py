"""From an empty study to an analysis, with no YAML edited by hand."""

import pytest
from conftest import ROOT, edit_config, run_stages

from malariafit.base.settings import read_yaml
from malariafit.base.yaml_editing import with_entry, with_value
from malariafit.study.batches.batch_places import BatchPlaces
from malariafit.study.entries.new_entry import follow_addition
from malariafit.study.job import ANALYSES, Job
from malariafit.study.plan import study_jobs
from malariafit.study.stored.stored_inputs import stored_inputs

VOLTA = {"place": "Volta", "data": "data/volta"}
OF_COUNTS = {"model": "griffin", "observed": ["cases"]}
SURVEYS = ROOT / "data/greater_accra/surveys.csv"


@pytest.fixture
def empty(tmp_path, malariafit, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert malariafit("init", "--empty", ".").status == 0
    return tmp_path


def entries(study):
    return read_yaml(study / ANALYSES)["analyses"]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("s:\n  a: 1  # one\n", "s:\n  a: 1  # one\n  b: 2\n"),
        ("s:\n    a:\n      c: [1,\n  2]", "s:\n    a:\n      c: [1,\n  2]\n    b: 2\n"),
        ("s:\r\n  a: &x 1\r\n\r\n# t\r\nt: *x\r\n", "s:\r\n  a: &x 1\r\n  b: 2\r\n\r\n# t\r\nt: *x\r\n"),
        ("\ufeffs:\n  a: |\n    é\nt: 1\n", "\ufeffs:\n  a: |\n    é\n  b: 2\nt: 1\n"),
        ("s: {}  # none\nt: 1\n", "s:  # none\n  b: 2\nt: 1\n"),
        ("s:\n# t\nt: 1\n", "s:\n  b: 2\n# t\nt: 1\n"),
        ("s: {a: {c: 1}}\n", "s: {a: {c: 1}, b: 2}\n"),
        ("t: 1\n", "t: 1\ns:\n  b: 2\n"),
        ("s: &all\n  a: 1\nt: *all\n", None),  # t would change too
        ("s: [a]\n", None),
    ],
)
def test_an_entry_joins_its_section_and_all_else_stays(before, after):
    assert with_entry(before, "s", "b: 2") == after


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("s:\n  b: {c: 1}  # one\n  a: 1\n", "s:\n  b: {d: 2}  # one\n  a: 1\n"),
        ("s:\n  b:\n    c: '#'\n    e: [1]\n\n  # a\n  a: 1\n", "s:\n  b: {d: 2}\n\n  # a\n  a: 1\n"),
        ("s:\n  b:\n    c: 1  # why\n    e: 1\n", None),
        ("s:\n  b: &b {c: 1}\n  a: *b\n", None),
    ],
)
def test_an_entry_is_changed_only_if_no_comment_and_no_other_entry_is_lost(before, after):
    assert with_value(before, "s", "b", "{d: 2}") == after


def test_an_empty_study_has_the_defaults_and_nothing_of_ghana(empty, malariafit):
    assert read_yaml(empty / ANALYSES) == read_yaml(ROOT / ANALYSES) | {"analyses": {}}
    assert [path.name for path in (empty / "data").iterdir()] == ["README.md"]
    assert "control" not in (empty / "dvc.yaml").read_text() and "replica" not in (empty / "dvc.yaml").read_text()
    result = malariafit("run")
    assert result.status == 2 and "malariafit add" in result.err


def test_add_writes_the_entry_once_and_says_what_is_missing(empty, malariafit):
    def add(*values):
        return malariafit("add", "--place", "Volta", "--year", *values).err

    before = (empty / ANALYSES).read_text("utf-8").removesuffix(" {}\n")
    assert "add cases for 2 years or more," in add(2010, "--population", 10_000) and not entries(empty)
    assert "add cases for 2 years or more," in add(2010, "--cases", 900)
    assert "add the population in or near 2010 and 2011" in add(2011, "--cases", 950)
    assert "Next, run `malariafit run`, or add more" in add(2011, "--population", 10_200)
    assert "No analysis of Volta fits estimated_cases" in add(2011, "--estimated-cases", 2000)
    assert entries(empty) == {"volta": VOLTA | OF_COUNTS} and (empty / ANALYSES).read_text("utf-8").startswith(before)
    assert {"replicate", "control"}.isdisjoint(job.stage for job in study_jobs(empty))


def test_a_place_with_only_estimates_gets_an_entry_that_works(empty, malariafit):
    (empty / "new.csv").write_text("year,estimated_cases,population\n2010,900,10000\n2011,950,10200\n")
    malariafit("add", "new.csv", "--place", "Provenance")
    run_stages(empty, "provenance_2", "ingest", "series")
    assert entries(empty)["provenance_2"]["observed"] == ["estimated_cases"]


@pytest.mark.parametrize("with_cases", [False, True])
def test_a_first_survey_leaves_one_entry_that_fits_it(empty, malariafit, with_cases):
    if with_cases:
        malariafit("add", "--place", "Volta", "--year", 2010, "--cases", 900)
    (empty / "data/volta").mkdir(exist_ok=True)
    (empty / "data/volta/surveys.csv").write_bytes(SURVEYS.read_bytes())
    for _ in range(2):
        follow_addition(empty, (empty / "data/volta").relative_to(empty), "Volta", {"prevalence": range(2000, 2030)})
    surveys = VOLTA | {"model": "griffin", "observed": ["cases"] * with_cases + ["prevalence"]}
    assert entries(empty) == {"volta": surveys}


@pytest.mark.parametrize("measure", ["cases", "estimated_cases"])
def test_the_same_counts_get_the_same_model_as_a_place_and_in_a_batch(empty, malariafit, measure):
    (empty / "new.csv").write_text(f"district,year,{measure},population\nHo,2010,900,10000\nHo,2011,950,10200\n")
    malariafit("add", "new.csv", "--place", "Ho")
    malariafit("add", "new.csv", "--batch", "districts")
    run_stages(empty, "ho", "ingest")
    alone, (among, _) = stored_inputs(Job(empty, "", "ho")), BatchPlaces(empty, "districts").prepared("Ho")
    assert alone.model.name == "griffin"
    assert alone.analysis.model_dump(exclude={"data"}) == among.analysis.model_dump(exclude={"data"})


def test_a_stored_entry_keeps_its_model_as_counts_are_added(empty, malariafit):
    malariafit("add", "--place", "Volta", "--year", 2010, "--estimated-cases", 2000)
    stored = VOLTA | {"observed": ["estimated_cases"], "start": {"series": "estimated_cases"}}
    edit_config(empty, {"analyses": None})
    edit_config(empty, {"analyses": {"volta": stored}})
    malariafit("add", "--place", "Volta", "--year", 2010, "--cases", 900)
    assert entries(empty) == {"volta": VOLTA}


def test_a_place_of_a_batch_gets_no_analysis(study, malariafit):
    before = entries(study)
    follow_addition(study, (study / "data/regions").relative_to(study), "Ahafo", {"estimated_cases": [2022]})
    assert entries(study) == before


@pytest.mark.parametrize("edit", [{}, {"seed": 3}, {"parameters": {}}])
def test_cases_join_the_entry_for_surveys_unless_the_user_set_its_model_up(empty, malariafit, edit):
    malariafit("add", SURVEYS, "--place", "Volta")
    keys = "".join(f", {key}: {value}" for key, value in edit.items())
    text = (empty / ANALYSES).read_text("utf-8")
    (empty / ANALYSES).write_text(text.replace("[prevalence]}", f"[prevalence]{keys}}}"), "utf-8")
    result = malariafit("add", "--place", "Volta", "--year", 2016, "--cases", 900)
    set_up = "parameters" in edit
    observed = ["prevalence"] if set_up else ["cases", "prevalence"]
    assert entries(empty) == {"volta": VOLTA | {"model": "griffin", "observed": observed} | edit}
    assert ("No analysis of Volta fits cases" in result.err) == set_up


def test_add_says_what_a_fit_will_assume_of_a_bare_survey(empty, malariafit):
    typed = ("add", "--place", "Volta", "--prevalence", "10%")
    bare = malariafit(*typed, "--year", 2016).err
    assert "Surveys of 2016 have no months" in bare and "as 500 children" in bare and "falciparum" in bare
    assert "Surveys of" not in malariafit(*typed, "--months", "2019-09:2019-11", "--interval", "8%:12%").err
