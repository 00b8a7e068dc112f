"""The project as a whole: its layers, its DVC pipeline, its wheel and its CI."""

import ast
import json
import os
import shutil
import subprocess
import sys
import zipfile

import pytest
from conftest import ROOT, edit_config

import malariafit
from malariafit.base.settings import read_yaml
from malariafit.study import FOR_EACH_ANALYSIS, FOR_THE_STUDY
from malariafit.study.fingerprints import PACKAGE, code_of

LAYERS = [
    *("base", "reader", "tables", "models", "dynamics", "stability", "inference"),
    *("checks", "interventions", "replication", "report", "study", "commands"),
]
ENVIRONMENT = os.environ | {"PATH": os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]}  # noqa: PTH120


def call(*command, cwd, **environment):
    done = subprocess.run(command, cwd=cwd, env=ENVIRONMENT | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_imports_point_one_way():
    for path in PACKAGE.glob("*/**/*.py"):
        allowed = LAYERS[: LAYERS.index(path.relative_to(PACKAGE).parts[0]) + 1]
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("malariafit."):
                assert node.module.split(".")[1] in allowed, f"{path} imports {node.module}"


def test_dvc_lists_every_stage_with_exactly_the_code_that_it_imports():
    stages = read_yaml(ROOT / "dvc.yaml")["stages"]
    assert list(stages) == [*FOR_EACH_ANALYSIS, *FOR_THE_STUDY]
    for name, stage in stages.items():
        listed = [dep.removeprefix("${code}/") for dep in stage.get("do", stage)["deps"] if "${code}" in dep]
        assert listed == code_of(name), name


@pytest.mark.parametrize(
    "record", sorted((ROOT / "outputs/provenance").glob("*/accra.json")), ids=lambda x: x.parent.name
)
def test_dvc_knows_every_file_that_a_stage_read_and_wrote(record):
    stage = read_yaml(ROOT / "dvc.yaml")["stages"][record.parent.name]["do"]
    recorded = json.loads(record.read_text())

    def filled(names):
        return tuple(x.replace("${key}", "accra").replace("${item.data}", "data/greater_accra") for x in names)

    outputs = filled(next(iter(entry)) for key in ("outs", "metrics", "plots") for entry in stage.get(key, []))
    assert all(name.startswith(outputs) for name in recorded["outputs"])
    assert all(name.startswith((*filled(stage["deps"]), "configs/analyses.yaml#")) for name in recorded["inputs"])


def test_a_study_made_from_the_wheel_runs_under_dvc_and_reruns_only_what_changed(tmp_path):
    call(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "installed")
    installed = {"PYTHONPATH": str(tmp_path / "installed")}
    study = tmp_path / "study"
    call("malariafit", "init", study, cwd=tmp_path, **installed)
    edit_config(study, {}, keep=["accra", "ghana"])

    def reproduce():
        lines = call("dvc", "repro", "series", cwd=study, **installed).splitlines()
        return {line.split("'")[1] for line in lines if line.startswith("Running stage")} - {"code"}

    assert reproduce() == {"ingest@accra", "ingest@ghana", "series@accra", "series@ghana"}
    assert (study / "outputs/accra/seir.csv").read_bytes() == (ROOT / "outputs/accra/seir.csv").read_bytes()
    with (study / "data/greater_accra/cases.csv").open("a") as table:
        table.write("2012,950000,7000\n")
    assert reproduce() == {"ingest@accra", "series@accra"}
    assert reproduce() == set()


def test_ci_accepts_the_committed_results_and_catches_a_shifted_r0(tmp_path):
    def compare():
        command = [sys.executable, ROOT / ".ci/compare_results.py", ROOT / "outputs", tmp_path]
        return subprocess.run(command, capture_output=True, text=True)

    shutil.copytree(ROOT / "outputs", tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.nc", "*.png"))
    assert compare().returncode == 0
    summary = json.loads((tmp_path / "ghana/summary.json").read_text())
    summary["r0"]["2010"]["median"] += 0.01
    (tmp_path / "ghana/summary.json").write_text(json.dumps(summary))
    assert compare().returncode == 1
    assert "r0 2010 median" in compare().stdout


def test_the_public_functions_work_as_the_manual_shows():
    model = malariafit.load_model("seirs_sei").with_preset("accra_2012").with_values({"biting": 0.2})
    assert malariafit.analyse(model)["r0"] == pytest.approx(0.678461 / 2, abs=1e-6)
    assert len(list(malariafit.simulate(model, duration=100).rows())) > 100
    assert all(hasattr(malariafit, name) for name in malariafit.__all__)
