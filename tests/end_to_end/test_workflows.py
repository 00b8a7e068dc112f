"""The documented workflows, with real git and DVC, on one analysis that is too short for a backtest."""

import json
import pkgutil
import re
import shutil

import pytest
from conftest import ROOT, edit_config
from table_forms import xlsx
from workflows import BRIEF, call, changed, commands_in, commit, ran

from malariafit.base.settings import read_yaml
from malariafit.study.plan import study_jobs
from malariafit.study.stages import STAGES


@pytest.fixture(scope="module")
def _own(tmp_path_factory):
    study = tmp_path_factory.mktemp("own")
    call(study, "malariafit init --empty .")
    sent = tmp_path_factory.mktemp("sent") / "accra.csv"
    sent.write_text("year,cases,population\n2009,700000,3900000\n2010,800000,4000000\n2011,928220,4100000\n")
    call(study, f"malariafit add {sent.as_posix()} --place 'Greater Accra'")
    skipped = ["series", "alternatives", "backtest", "outside", "addition", "project"]
    quickly = {"greater_accra": {"model": "seirs_sei"}}
    edit_config(study, {"defaults": {"sampling": BRIEF, "skip": skipped}, "analyses": quickly})
    call(study, "malariafit run greater_accra")
    commit(study)
    assert ran(study, "dvc repro", own_process=True) == {"audit", "compare", "page"}
    return study


@pytest.fixture
def own(_own, tmp_path):
    """A study of one's own place, begun with `malariafit run`, committed, and finished by DVC."""
    return shutil.copytree(_own, tmp_path / "own")


def test_the_manual_on_adding_data_works_as_written(own):
    assert "Ghana" not in (own / "outputs/report.html").read_text("utf-8")
    (own / "returns.xlsx").write_bytes(xlsx([["Region", "Year", "Cases"], ["Greater Accra", 2012, 990_000]]))
    (own / "who_cases.csv").write_text("year,cases\n2010,900\n2011,950\n")
    (own / "world_bank_population.csv").write_text("year,population\n2010,10000\n2011,10200\n")
    (own / "statcompiler.xlsx").write_bytes(xlsx([["Year", "Prevalence (%)", "Examined"], [2011, 27.5, 4000]]))
    printed = {command: call(own, command) for command in commands_in("data.md", "Add a new year")}
    assert "2012 cases: none -> 990,000" in printed["malariafit diff"] and "OUT OF DATE" not in str(printed)
    assert not re.search(r"\.(nc|png|html)$", call(own, "git ls-files"), re.MULTILINE)
    for command in commands_in("data.md", "Add a new place"):
        if command.startswith("malariafit add"):  # the fixture has run the others
            call(own, command)
    assert "ghana: not run yet" in call(own, "malariafit diff")
    assert {name for name in changed(own) if name.endswith("@ghana")} == {
        f"{stage}@ghana" for stage in ("ingest", "fit", "sample", "report", "check")
    }


def test_dvc_decides_what_runs_and_caches_the_draws(own):
    assert ran(own, "malariafit run") == ran(own, "dvc repro") == set()
    assert ran(own, "dvc repro --force --single-item sample@greater_accra") == {"sample@greater_accra"}
    draws = own / "outputs/greater_accra/posterior.nc"
    content = draws.read_bytes()
    draws.unlink()
    call(own, "dvc checkout")
    assert draws.read_bytes() == content and changed(own) == set()

    pipeline, command = own / "dvc.yaml", "      cmd: malariafit stage fit\n"
    pipeline.write_text(pipeline.read_text().replace(command, f"{command}      frozen: true\n"))
    assert ran(own, "dvc repro --force fit") == set()
    (own / "outputs/provenance/fit/greater_accra.json").unlink()
    assert ran(own, "malariafit run greater_accra") == set()


def freeze(study, stage):
    """Returns a function that thaws it."""
    pipeline, command, frozen = study / "dvc.yaml", f"      cmd: malariafit stage {stage}\n", "      frozen: true\n"
    pipeline.write_text(pipeline.read_text().replace(command, command + frozen))
    return lambda: pipeline.write_text(pipeline.read_text().replace(frozen, ""))


ADD_A_YEAR = "malariafit add --place 'Greater Accra' --year 2012 --cases 990000 --population 4200000"


def test_a_year_that_is_added_while_ingest_is_frozen_is_not_recorded_as_fitted(own):
    thaw = freeze(own, "ingest")
    call(own, ADD_A_YEAR)
    summary = call(own, "malariafit summary")
    assert "OUT OF DATE: greater_accra. data/greater_accra: has changed" in summary and "`frozen: true`" in summary
    assert "OUT OF DATE" in call(own, "malariafit run")
    thaw()
    assert "ingest@greater_accra" in changed(own)


@pytest.mark.parametrize("during", ["malariafit.study.stages.audit_stage.run", "malariafit.study.dvc.recording._dvc"])
def test_a_year_that_is_added_during_a_run_is_not_recorded_as_fitted(own, monkeypatch, during):
    def after_an_addition(*arguments):
        if arguments[1:2] != ("status",):
            with (own / "data/greater_accra/cases.csv").open("a") as table:
                table.write("2012,990000\n")
        return original(*arguments)

    original = pkgutil.resolve_name(during)
    monkeypatch.setattr(during, after_an_addition)
    (own / "data/greater_accra/notes.txt").write_text("This makes ingest run again.")
    printed = call(own, "malariafit run")
    assert "in the course of this run" in printed and "are up to date" not in printed
    assert "ingest@greater_accra" in changed(own)


def test_a_stage_whose_data_change_under_dvc_fails_so_that_dvc_does_not_record_it(own, monkeypatch, malariafit):
    def with_a_change(*arguments):
        (own / "data/greater_accra/notes.txt").write_text("New")
        return []

    monkeypatch.chdir(own)
    monkeypatch.setenv("DVC_STAGE", "ingest@greater_accra")
    monkeypatch.setattr("malariafit.study.stages.ingest_stage.check_inputs", with_a_change)
    refusal = malariafit("stage", "ingest")
    assert refusal.status == 2 and "while the stage was running" in refusal.err


def test_the_advice_on_missing_draws_works(own, tmp_path):
    thaw = freeze(own, "sample")
    shutil.rmtree(own / ".dvc/cache")
    (own / "outputs/greater_accra/posterior.nc").unlink()
    assert "OUT OF DATE" not in call(own, "malariafit summary")
    advice = call(own, "malariafit run", fails=True)
    assert "emove `frozen: true` from sample in dvc.yaml" in advice and "dvc pull" not in advice
    call(own, f"dvc remote add --default store {(tmp_path / 'store').as_posix()}")
    assert "Run `dvc pull`" in call(own, "malariafit run", fails=True)
    thaw()
    assert "sample@greater_accra" in ran(own, "malariafit run greater_accra", own_process=True)
    assert "sample@greater_accra" not in changed(own)


def test_both_runners_and_verify_agree_on_what_is_stale(own):
    shutil.copy(ROOT / "pipeline/malariafit/models/catalogue/seirs_sei.yaml", own / "mine.yaml")
    entry = read_yaml(own / "configs/analyses.yaml")["analyses"]["greater_accra"]
    del entry["model"]
    edit_config(own, {"defaults": {"data": entry.pop("data"), "model": "mine.yaml"}, "analyses": None})
    edit_config(own, {"analyses": {"greater_accra": entry}})
    call(own, "malariafit upgrade")
    assert ran(own, "dvc repro ingest") == {"ingest@greater_accra"}
    with (own / "mine.yaml").open("a") as model:
        model.write("# edited\n")
    assert "mine.yaml: has changed" in call(own, "malariafit verify", fails=True)
    assert ran(own, "dvc repro ingest") == {"ingest@greater_accra"}


def test_an_override_changes_the_prior_named_and_no_other(own):
    def analysis():
        return json.loads((own / "outputs/greater_accra/inputs.json").read_bytes())["analysis"]

    commit(own)
    expected, config = analysis(), read_yaml(own / "configs/analyses.yaml")
    (command,) = (x for x in commands_in("studies.md", "Trying another prior") if x.startswith("dvc exp run"))
    call(own, f"{command} ingest")
    for settings in (expected, config["defaults"]):
        settings["series"]["cases"]["noise"]["median"] = 0.5
    assert (analysis(), read_yaml(own / "configs/analyses.yaml")) == (expected, config)
    assert ran(own, "dvc exp run --temp --force ingest") == {"ingest@greater_accra"}


def test_the_shipped_study_names_the_analysis_that_was_edited_and_can_be_trimmed(tmp_path):
    call(tmp_path, "malariafit init .")
    call(tmp_path, "malariafit plan")
    for job in study_jobs(tmp_path):  # empty results, which take no fits
        job.write(dict.fromkeys([*STAGES[job.stage].writes, *STAGES[job.stage].cached], b""))
    call(tmp_path, "dvc commit --force")
    commit(tmp_path)
    edit_config(tmp_path, {"analyses": {"accra": {"first_year": 2001}}})
    assert changed(tmp_path) == {"code", "ingest@accra"}
    edit_config(tmp_path, {"years": 3}, "configs/scenarios.yaml")
    differences = json.loads(call(tmp_path, "dvc params diff --json"))
    assert differences["configs/scenarios.yaml"]["years"]["new"] == 3
    assert list(differences["configs/analyses.yaml"]) == ["analyses.accra.first_year"]

    (tmp_path / "configs/control.yaml").unlink()
    edit_config(tmp_path, {}, keep=["ghana"])
    refusal = call(tmp_path, "dvc repro", fails=True)
    assert "Run DVC again" in refusal and refusal.count("Running stage") == 1
    stages = call(tmp_path, "dvc stage list --name-only").split()
    assert "page" in stages and "control" not in stages
    assert {name.partition("@")[2] for name in stages} == {"", "ghana"}
