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
from pathlib import Path

import pytest
from conftest import ROOT, edit_config
from table_forms import xlsx

from malariafit import results
from malariafit.base.settings import read_yaml
from malariafit.study.scaffold import pipeline_text

RELEASE = "689649b"
SHORT = {"first_year": 2009, "observed": ["cases"], "r0": {"knots": 1}}
ENVIRONMENT = os.environ | {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    "MALARIAFIT_CORES": "1",
    "GIT_CONFIG_GLOBAL": os.devnull,
    **{f"GIT_{who}_{what}": "a@example.org" for who in ("AUTHOR", "COMMITTER") for what in ("NAME", "EMAIL")},
}


def call(study, command, fails=False, **environment):
    done = subprocess.run(
        shlex.split(command), cwd=study, env=ENVIRONMENT | environment, capture_output=True, encoding="utf-8"
    )
    assert bool(done.returncode) == fails, f"{command}\n{done.stdout}{done.stderr}"
    return done.stdout + done.stderr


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


@pytest.fixture(scope="module")
def _own(tmp_path_factory):
    study = tmp_path_factory.mktemp("own")
    call(study, "malariafit init --empty .")
    sent = tmp_path_factory.mktemp("sent") / "accra.csv"
    sent.write_text("year,cases,population\n2009,700000,3900000\n2010,800000,4000000\n2011,928220,4100000\n")
    call(study, f"malariafit add {sent.as_posix()} --place 'Greater Accra'")
    edit_config(study, {"defaults": {"sampling": {"walkers": 32, "most_steps": 32, "starts": 1}}})
    few_scenarios(study)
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
    (own / "volta.csv").write_text("year,cases,population\n2010,900,10000\n2011,950,10200\n")
    printed = {command: call(own, command) for command in commands_in("data.md", "Add a new year")}
    assert "2012 cases: none -> 990,000" in printed["malariafit diff"] and "OUT OF DATE" not in str(printed)
    assert not re.search(r"\.(nc|png|html)$", call(own, "git ls-files"), re.MULTILINE)
    for command in commands_in("data.md", "Add a new place"):
        call(own, command)
    assert "volta: not run yet" in call(own, "malariafit diff")
    assert "keep@volta" in call(own, "dvc stage list")


def test_both_runners_and_verify_agree_on_what_is_stale(own):
    assert ran(own, "malariafit run") == ran(own, "dvc repro") == set()
    assert ran(own, "dvc repro --force --single-item fit") == {"fit@greater_accra"}
    shutil.copy(ROOT / "pipeline/malariafit/models/catalogue/seirs_sei.yaml", own / "mine.yaml")
    entry = read_yaml(own / "configs/analyses.yaml")["analyses"]["greater_accra"]
    edit_config(own, {"defaults": {"data": entry.pop("data"), "model": "mine.yaml"}, "analyses": None})
    edit_config(own, {"analyses": {"greater_accra": entry}})
    assert "ingest@greater_accra" in ran(own, "dvc repro ingest")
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


def test_a_study_of_the_release_opens_runs_and_upgrades(tmp_path):
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"This copy of the repository lacks commit {RELEASE}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(tmp_path / "release", filter="data")
    study, release = tmp_path / "study", {"PYTHONPATH": str(tmp_path / "release/pipeline")}
    call(tmp_path, "malariafit init study", **release)
    edit_config(study, {"analyses": {"accra": SHORT | {"sampling": {"walkers": 64, "starts": 2}}}}, keep=["accra"])
    edit_config(study, {"reference": {"variations": None}}, "configs/control.yaml")
    edit_config(study, {"reference": {"variations": {}}}, "configs/control.yaml")
    few_scenarios(study)
    call(study, "malariafit add --place 'Greater Accra' --year 2012 --cases 990000", **release)
    call(study, "malariafit run accra", **release)
    commit(study)  # with the draws, as that release had it

    with pytest.warns(UserWarning, match="the code of .* has changed"):
        before = results("accra", study)
    assert before.converged and list(before.r0.index) == list(before.draws["posterior"]["year"]) == [*range(2009, 2013)]
    assert "posterior.nc: leaves git" in call(study, "malariafit upgrade --dry-run")
    assert "`malariafit upgrade`" in call(study, "dvc repro sample", fails=True)
    call(study, "git rm -r --cached outputs")
    call(study, "dvc repro")
    assert (study / "outputs/report.html").is_file() and ran(study, "malariafit run") == set()
    after = results("accra", study)
    for part in ("r0", "parameters"):
        assert before.summary[part].keys() == after.summary[part].keys()
        for name, old in before.summary[part].items():
            new = after.summary[part][name]
            for key, error in old["monte_carlo_error"].items():
                assert abs(new[key] - old[key]) <= 4 * math.hypot(error, new["monte_carlo_error"][key]), (name, key)

    call(study, "git add --force outputs")
    mine = "  # Mine\n  copy:\n    cmd: echo ${defaults.seed} > seed.txt\n    deps: [outputs/accra/r0.csv]\n"
    with (study / "dvc.yaml").open("a") as pipeline:
        pipeline.write(mine)
    commit(study)
    assert "+    cmd: malariafit step fit" in call(study, "malariafit upgrade")
    assert "up to date" in call(study, "malariafit upgrade") and call(study, "git status --short configs data") == ""
    assert mine in (study / "dvc.yaml").read_text()
    commit(study)
    assert ran(study, "dvc repro") == set() and (study / "seed.txt").read_text().strip() == "2012"

    override = "dvc exp run -S configs/analyses.yaml:defaults.series.cases.noise.median=0.5 ingest"
    shutil.copy(tmp_path / "release/configs/analyses.yaml", study / "configs")
    assert "*noise on line" in call(study, override, fails=True)


def test_upgrade_keeps_the_users_own_sections_and_rules(study, malariafit):
    (study / "dvc.yaml").write_text("stages:\n  fit:\n    cmd: python fit.py\n")
    assert "your stage 'fit'" in malariafit("upgrade").err
    mine = "  # First\n  # of two\n  a:\n    cmd: x\n  # Second\n  b:\n    cmd: y\nplots:\n  - mine.csv  # why\n"
    (study / "dvc.yaml").write_text(f"stages:\n  fit:\n    cmd: malariafit stage fit\n{mine}")
    (study / ".gitignore").write_text("secret")
    assert malariafit("upgrade").status == 0 and "up to date" in malariafit("upgrade").err
    assert (study / "dvc.yaml").read_text() == pipeline_text(study) + mine
    assert (study / ".gitignore").read_text().endswith("\nsecret")
