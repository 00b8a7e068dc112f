"""dvc.yaml and the fingerprints, as they follow from a study's configs."""

import pytest
from conftest import edit_config, run_stages

from malariafit.base.settings import read_yaml
from malariafit.study import job
from malariafit.study.dvc import dvc_project
from malariafit.study.dvc.dvc_yaml import Pipeline
from malariafit.study.job import Job
from malariafit.study.plan import study_jobs


def stages(study):
    return read_yaml(study / "dvc.yaml")["stages"]


def test_upgrade_keeps_the_users_own_sections_and_rules(study, malariafit):
    (study / "dvc.yaml").write_text("stages:\n  fit:\n    cmd: python fit.py\n")
    assert "your stage 'fit'" in malariafit("upgrade").err
    mine = "  # First\n  # of two\n  a:\n    cmd: x\n  # Second\n  b:\n    cmd: y\nplots:\n  - mine.csv  # why\n"
    (study / "dvc.yaml").write_text(f"stages:\n  fit:\n    cmd: malariafit stage fit\n    frozen: true\n{mine}")
    (study / ".gitignore").write_text("secret")
    assert malariafit("upgrade").status == 0 and "up to date" in malariafit("upgrade").err
    assert (study / "dvc.yaml").read_text() == Pipeline(study).text(frozen=["fit"]) + mine
    assert stages(study)["fit"]["do"]["frozen"] is True
    assert (study / ".gitignore").read_text().endswith("\nsecret")


def test_upgrade_keeps_the_variables_that_the_users_stages_use(study, malariafit):
    (study / "dvc.yaml").write_text("vars: [configs/analyses.yaml]\nstages:\n  a:\n    cmd: echo ${defaults.seed}\n")
    malariafit("upgrade")
    assert read_yaml(study / "dvc.yaml")["vars"] == ["configs/analyses.yaml"]


def test_a_skipped_stage_leaves_dvc_yaml_and_outputs_and_refits_nothing(study, malariafit):
    edit_config(study, {"analyses": {"ghana": {"skip": []}}}, keep=["accra", "ghana"])
    malariafit("upgrade")
    run_stages(study, "accra", "ingest", "series")
    inputs = (study / "outputs/accra/inputs.json").read_bytes()
    edit_config(study, {"analyses": {"accra": {"skip": ["series"]}}})
    assert "Run DVC again" in malariafit("plan").err and malariafit("plan").status == 0
    assert list(stages(study)["series"]["foreach"]) == ["ghana"]
    assert "series@accra" not in map(str, study_jobs(study))
    assert not (study / "outputs/accra/seir.csv").exists()
    run_stages(study, "accra", "ingest")
    assert (study / "outputs/accra/inputs.json").read_bytes() == inputs


@pytest.mark.parametrize(
    ("skip", "cause"),
    [(["sample"], "'sample' cannot be skipped"), (["backtests"], "Did you mean 'backtest'"), ("project", "a list")],
)
def test_a_mistake_under_skip_is_named(study, malariafit, skip, cause):
    edit_config(study, {"analyses": {"accra": {"skip": skip}}})
    result = malariafit("run")
    assert result.status == 2 and "accra: skip" in result.err and cause in result.err


@pytest.mark.parametrize("command", ["run", "plan"])
def test_a_study_without_its_scenarios_says_so_before_any_fit(study, malariafit, command):
    (study / "configs/scenarios.yaml").unlink()
    result = malariafit(command)
    assert result.status == 2 and "list project under `skip`" in result.err and "Running" not in result.err


def test_the_fingerprints_follow_the_values_of_a_config_that_a_stage_consults(study):
    before = dvc_project.plan_files(study)
    with (study / "configs/scenarios.yaml").open("a") as scenarios:
        scenarios.write("# A remark\n")
    assert dvc_project.plan_files(study) == before
    edit_config(study, {"years": 3}, "configs/scenarios.yaml")
    changed = [name for name, content in dvc_project.plan_files(study).items() if content != before[name]]
    assert changed == ["outputs/provenance/code/outside.txt", "outputs/provenance/code/project.txt"]


def test_each_stage_depends_on_the_folder_that_it_reads(study, malariafit):
    awkward = "data/a: ${b} #c"
    edit_config(study, {"analyses": {"accra": {"data": awkward}}})
    malariafit("upgrade")
    folders = stages(study)["outside"]["foreach"]
    assert folders["ghana_2017_vintage"] == {"data": "data/ghana"}  # an earlier vintage is judged by today's surveys
    assert folders["accra"] == {"data": awkward.replace("$", r"\$")}


def test_a_new_version_of_a_library_is_noticed_by_the_records_and_the_fingerprints(study, monkeypatch):
    run_stages(study, "accra", "ingest")
    before, used = dvc_project.plan_files(study), job.versions()["scipy"]
    monkeypatch.setitem(job.versions(), "python", "4.0")
    assert Job(study, "ingest", "accra").problems() == []
    monkeypatch.setitem(job.versions(), "scipy", "99.0")
    (problem,) = Job(study, "ingest", "accra").problems()
    assert problem.startswith("scipy: is now at version 99.0") and used in problem
    name = "outputs/provenance/code/sample.txt"
    assert dvc_project.plan_files(study)[name] != before[name]
