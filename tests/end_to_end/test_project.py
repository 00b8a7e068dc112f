"""The project as a whole: its layers, its DVC pipeline and its CI."""

import ast
import functools
import graphlib
import json
import operator
import re
import shutil
import subprocess
import sys
import tomllib

import pytest
from conftest import ROOT, command_line
from ruamel.yaml import YAML

import malariafit
from malariafit.study.dvc.upgrading import pipeline_text
from malariafit.study.fingerprints import PACKAGE, code_of, without_remarks
from malariafit.study.stages import FOR_PLACES, STAGES, stages_in
from malariafit.study.stages.declaring import Scope

LAYERS = [
    *("warm", "base", "reader", "tables", "months", "models", "solvers", "dynamics", "stability", "inference"),
    *("interventions", "planning", "checks", "replication", "report", "study", "commands"),
]


@functools.cache
def imported_by(path):
    found = set()
    for node in ast.walk(ast.parse(path.read_bytes())):
        assert not (isinstance(node, ast.Import) and node.names[0].name.startswith("malariafit")), path
        if isinstance(node, ast.ImportFrom) and node.module.startswith("malariafit"):
            target = PACKAGE.parent.joinpath(*node.module.split("."))
            found |= {target / f"{name.name}.py" for name in node.names} | {target.with_suffix(".py")}
    return {file for file in found if file.is_file()}


def test_imports_point_one_way():
    for path in PACKAGE.glob("*/**/*.py"):
        allowed = LAYERS[: LAYERS.index(path.relative_to(PACKAGE).parts[0]) + 1]
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("malariafit."):
                assert node.module.split(".")[1] in allowed, f"{path} imports {node.module}"


def test_no_module_imports_itself_by_way_of_others():
    graphlib.TopologicalSorter({path: imported_by(path) for path in PACKAGE.rglob("*.py")}).prepare()


def test_no_two_modules_share_a_name():
    names = [path.name for path in PACKAGE.rglob("[!_]*.py")]
    assert sorted(names) == sorted(set(names))


def test_the_repository_has_the_dvc_yaml_that_follows_from_the_stages():
    assert (ROOT / "dvc.yaml").read_text("utf-8") == pipeline_text(ROOT), "run `malariafit upgrade`"
    assert "always_changed" not in pipeline_text(ROOT)
    stages = list(STAGES.values())
    for index, stage in enumerate(stages):
        assert not any(stage.needs(later) for later in stages[index:])


@pytest.mark.parametrize("stage", STAGES)
def test_the_code_of_a_stage_holds_all_that_python_parses_as_its_imports(stage):
    code = set(code_of(stage))
    assert all(imported_by(path) <= code for path in code if path.suffix == ".py")


def test_every_stage_is_declared_and_no_code_asks_for_one_by_name():
    assert {path.name.removesuffix("_stage.py") for path in PACKAGE.glob("study/stages/*_stage.py")} == set(STAGES)
    for path in [*PACKAGE.glob("study/**/*.py"), *PACKAGE.glob("commands/*.py")]:
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Compare) and re.search(r"\.stage\b|stage\.name", ast.unparse(node)):
                assert not {getattr(part, "value", None) for part in ast.walk(node)} & set(STAGES), path


def test_a_batch_is_out_of_date_when_the_code_of_its_places_stages_changes():
    for stage in (*FOR_PLACES, "evidence", "draws", "pool"):
        assert set(code_of(stage)) <= set(code_of("batch"))


def test_the_command_the_package_and_the_citation_give_one_version():
    cited = YAML(typ="safe").load(ROOT / "CITATION.cff")["version"]
    assert command_line("--version").out == f"malariafit {cited}\n" and cited == malariafit.__version__ != "0.1.0"


def test_a_change_of_code_touches_only_the_stages_that_use_it():
    def users(name):
        assert (PACKAGE / name).exists()
        return {stage for stage in STAGES if PACKAGE / name in code_of(stage)}

    assert users("report/templates/page.css") == {"page", "batch"}
    assert users("report/figures/fit_figures.py").isdisjoint({"ingest", "fit", "sample", "backtest"})
    assert "ingest" in users("models/catalogue/seirs_sei.yaml")
    assert users("study/running/scheduling.py") == set()


def meaning_of(source, suffix):
    if suffix != ".py":
        return tomllib.loads(source) if suffix == ".toml" else YAML(typ="safe").load(source)
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node) is not None:
            del node.body[0]
    return ast.dump(tree)


def test_the_fingerprint_of_code_leaves_out_remarks_and_nothing_else():
    for path in (path for path in PACKAGE.rglob("*") if path.suffix in (".py", ".yaml", ".toml")):
        source = path.read_text("utf-8")
        reworded = re.sub(r'\A"""', '"""Reworded. ', source)
        remarked = f"# A new comment\n\n{reworded.rstrip()}  # and another\n"
        assert without_remarks(remarked) == without_remarks(source), path
        assert meaning_of(without_remarks(source), path.suffix) == meaning_of(source, path.suffix), path


def compare(fresh):
    command = [sys.executable, ROOT / ".ci/compare_results.py", ROOT / "outputs", fresh]
    return subprocess.run(command, capture_output=True, text=True)


def test_ci_accepts_the_committed_results_and_catches_each_shift(tmp_path):
    shutil.copytree(ROOT / "outputs", tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.nc", "*.png"))
    assert compare(tmp_path).returncode == 0
    shifts = {
        "ghana/summary.json": (["r0", "2010", "median"], 0.02),
        "accra/backtest.json": (["forecasts", 0, "crps"], 0.1),
        "accra_surveys/projection.json": (["scenarios", "spraying", "share_of_cases_averted", "median"], 0.2),
        "accra/projection.json": (["scenarios", "no_change", "r0", "probability"], 0.2),
        "comparison.json": (["analyses", "accra", "elpd"], 2.5),
    }
    for name, (keys, shift) in shifts.items():
        content = json.loads((tmp_path / name).read_bytes())
        functools.reduce(operator.getitem, keys[:-1], content)[keys[-1]] += shift
        (tmp_path / name).write_text(json.dumps(content))
    (tmp_path / "accra/new.json").write_text("{}")
    result = compare(tmp_path)
    assert result.returncode == 1
    assert {line.partition(":")[0] for line in result.stdout.splitlines()} == {*shifts, "accra/new.json"}


def test_ci_has_a_rule_for_every_declared_result(tmp_path):
    (tmp_path / "new").mkdir()
    for stage in stages_in(Scope.ANALYSIS, Scope.STUDY):  # the shipped study runs no batch
        for name in stage.writes:
            source, of_the_study = ROOT / "outputs" / name, stage.scope is Scope.STUDY
            content = source.read_bytes() if of_the_study and source.exists() else b""
            (tmp_path / ("" if of_the_study else "new") / name).write_bytes(content)
    printed = compare(tmp_path).stdout
    assert "new/summary.json" in printed and "has no rule" not in printed


def test_the_public_functions_work_as_the_manual_shows():
    model = malariafit.load_model("seirs_sei").with_preset("accra_2012").with_values({"biting": 0.2})
    assert malariafit.analyse(model)["r0"] == pytest.approx(0.678461 / 2, abs=1e-6)
    assert len(list(malariafit.simulate(model, duration=100).rows())) > 100
    assert all(hasattr(malariafit, name) for name in malariafit.__all__)
