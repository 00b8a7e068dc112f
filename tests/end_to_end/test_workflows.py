"""The documented workflows, with real git and DVC, on one analysis that is too short for a backtest."""

import io
import json
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import tarfile
from contextlib import chdir
from pathlib import Path
from unittest import mock

import pytest
from conftest import ROOT, command_line, edit_config
from table_forms import xlsx

from malariafit import results
from malariafit.base.settings import read_yaml
from malariafit.study.plan import study_jobs
from malariafit.study.stages import STAGES

FIRST_RELEASE, SECOND_RELEASE = "689649b", "0b8b698"
RELEASED = ("pipeline", "configs", "data", "dvc.yaml")
BRIEF = {"walkers": 32, "most_steps": 32, "starts": 1}
SHORT = {
    "place": "Greater Accra",
    "data": "data/greater_accra",
    "first_year": 2009,
    "observed": ["cases"],
    "r0": {"knots": 1},
}
UP_TO_THE_REPORT = """from malariafit.cli import app
for stage in ("ingest", "series", "fit", "sample", "report"):
    app(["stage", f"{stage}@accra"], standalone_mode=False)
"""
ENVIRONMENT = os.environ | {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    "MALARIAFIT_CORES": "1",
    "GIT_CONFIG_GLOBAL": os.devnull,
    **{f"GIT_{who}_{what}": "a@example.org" for who in ("AUTHOR", "COMMITTER") for what in ("NAME", "EMAIL")},
}


def call(study, command, fails=False, **environment):
    """Git, DVC, the stages that DVC starts and earlier releases are real processes. The rest are spared a start-up."""
    words = shlex.split(command)
    if words[0] == "malariafit" and not environment:
        with chdir(study), mock.patch.dict(os.environ, ENVIRONMENT):
            found = command_line(*words[1:], one_stream=True)
        status, printed = found.status, found.out
    else:
        done = subprocess.run(words, cwd=study, env=ENVIRONMENT | environment, capture_output=True, encoding="utf-8")
        status, printed = done.returncode, done.stdout + done.stderr
    assert bool(status) == fails, f"{command}\n{printed}"
    return printed


def ran(study, command, **environment):
    return set(re.findall(r"\] Running (\S+)", call(study, command, **environment)))


def commit(study):
    call(study, "git add -A")
    call(study, "git commit -m Results")


def few_scenarios(study):
    changes = {"years": 3, "draws": 32, "sensitivity": {"samples": 64}}
    edit_config(study, changes, "configs/scenarios.yaml")


def commands_in(page, heading):
    section = (ROOT / "docs" / page).read_text("utf-8").partition(f"## {heading}\n")[2].partition("\n## ")[0]
    return re.findall(r"^ *((?:git|dvc|malariafit) .*)$", "".join(section.split("```")[1::2]), re.MULTILINE)


def changed(study):
    """The stages that `dvc status` names."""
    return set(json.loads(call(study, "dvc status --json")))


@pytest.fixture(scope="module")
def _own(tmp_path_factory):
    study = tmp_path_factory.mktemp("own")
    call(study, "malariafit init --empty .")
    sent = tmp_path_factory.mktemp("sent") / "accra.csv"
    sent.write_text("year,cases,population\n2009,700000,3900000\n2010,800000,4000000\n2011,928220,4100000\n")
    call(study, f"malariafit add {sent.as_posix()} --place 'Greater Accra'")
    skipped = ["series", "alternatives", "backtest", "outside", "addition", "project"]
    edit_config(study, {"defaults": {"sampling": BRIEF, "skip": skipped}})
    call(study, "malariafit run greater_accra")
    commit(study)
    assert ran(study, "dvc repro") == {"audit", "compare", "page"}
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


def test_both_runners_and_verify_agree_on_what_is_stale(own):
    shutil.copy(ROOT / "pipeline/malariafit/models/catalogue/seirs_sei.yaml", own / "mine.yaml")
    entry = read_yaml(own / "configs/analyses.yaml")["analyses"]["greater_accra"]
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


def study_of(release, folder, sampling):
    """One short analysis, with a year added, that the release itself has fitted and that is committed."""
    archive = subprocess.run(["git", "archive", release, *RELEASED], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"This copy of the repository lacks commit {release}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "release", filter="data")
    study, its_code = folder / "study", {"PYTHONPATH": str(folder / "release/pipeline")}
    call(folder, "malariafit init study", **its_code)
    edit_config(study, {"analyses": None})
    edit_config(study, {"analyses": {"accra": SHORT | {"sampling": sampling}}})
    edit_config(study, {"reference": {"variations": None}}, "configs/control.yaml")
    edit_config(study, {"reference": {"variations": {}}}, "configs/control.yaml")
    few_scenarios(study)
    call(study, "malariafit add --place 'Greater Accra' --year 2012 --cases 990000", **its_code)
    (folder / "fit.py").write_text(UP_TO_THE_REPORT)
    call(study, shlex.join([sys.executable, str(folder / "fit.py")]), **its_code)
    commit(study)
    return study


def opened(study):
    with pytest.warns(UserWarning, match="the code of .* has changed"):
        found = results("accra", study)
    assert list(found.r0.index) == list(found.draws["posterior"]["year"]) == [*range(2009, 2013)]
    return found


def check_upgrade(study):
    """It keeps the user's stage and every result, and leaves DVC nothing else to do."""
    assert (study / "outputs/report.html").is_file() and ran(study, "malariafit run") == set()
    call(study, "git add --force outputs")
    mine = "  # Mine\n  copy:\n    cmd: echo mine > mine.txt\n    deps: [outputs/accra/r0.csv]\n"
    with (study / "dvc.yaml").open("a") as pipeline:
        pipeline.write(mine)
    commit(study)
    assert "+    cmd: malariafit plan" in call(study, "malariafit upgrade")
    assert "up to date" in call(study, "malariafit upgrade") and call(study, "git status --short configs data") == ""
    assert mine in (study / "dvc.yaml").read_text()
    commit(study)
    assert ran(study, "malariafit run") == set() and changed(study) == {"copy"}
    assert ran(study, "dvc repro") == set() and (study / "mine.txt").exists()


def test_a_study_of_the_first_release_opens_runs_and_upgrades(tmp_path):
    study = study_of(FIRST_RELEASE, tmp_path, {"walkers": 64, "starts": 2})  # which kept its draws in git
    before = opened(study)
    assert before.converged
    assert "posterior.nc: leaves git" in call(study, "malariafit upgrade --dry-run")
    assert "`malariafit upgrade`" in call(study, "dvc repro sample", fails=True)
    call(study, "git rm -r --cached outputs")
    call(study, "dvc repro")
    after = results("accra", study)
    for part in ("r0", "parameters"):
        assert before.summary[part].keys() == after.summary[part].keys()
        for name, old in before.summary[part].items():
            new = after.summary[part][name]
            for key, error in old["monte_carlo_error"].items():
                assert abs(new[key] - old[key]) <= 4 * math.hypot(error, new["monte_carlo_error"][key]), (name, key)
    check_upgrade(study)

    override = "dvc exp run -S configs/analyses.yaml:defaults.series.cases.noise.median=0.5 code"
    shutil.copy(tmp_path / "release/configs/analyses.yaml", study / "configs")
    assert "*noise on line" in call(study, override, fails=True)


@pytest.mark.filterwarnings("ignore:.*NOT converged")
def test_a_study_of_the_second_release_opens_runs_and_upgrades(tmp_path):
    study = study_of(SECOND_RELEASE, tmp_path, BRIEF)
    opened(study)
    assert {"sample@accra", "page"} <= ran(study, "dvc repro")
    check_upgrade(study)
    (study / "dvc.yaml").write_bytes((tmp_path / "release/dvc.yaml").read_bytes())
    (study / "configs/control.yaml").unlink()
    assert "Run `malariafit upgrade`" in call(study, "malariafit step ingest", fails=True)
