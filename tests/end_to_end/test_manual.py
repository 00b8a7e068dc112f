"""The tutorial works as it is written, and what the manual names exists."""

import ast
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from conftest import ROOT, command_line, edit_config
from test_project import LAYERS

from malariafit.checks.checking import audit
from malariafit.study.fingerprints import PACKAGE
from malariafit.study.stages import OPTIONAL

DOCS = ROOT / "docs"
BLOCK = re.compile(r"^```(.*)\n((?:.*\n)*?)```$", re.MULTILINE)
BRIEF = {"walkers": 16, "warm_up": 32, "most_steps": 32, "starts": 1}
VERDICT_ON_SAMPLING = re.compile(r"Every fit converged\.|NOT CONVERGED;?|within Monte Carlo error|moved.*")
NUMBER = re.compile(r"(?<!\w)(?!20\d\d\b)[-+]?\d[\d,]*(\.\d+)?(e[-+]\d+)?")  # but not a year


def without_estimates(line):
    return " ".join(NUMBER.sub("#", VERDICT_ON_SAMPLING.sub("", line)).split())


def assert_shown(block, printed, varies):
    """The block's lines were printed in this order. One that is marked `varies` is compared without its estimates."""
    comparable = without_estimates if varies else str.rstrip
    remaining = map(comparable, printed.splitlines())
    for line in map(comparable, block.splitlines()):
        assert line in ("", "...") or line in remaining, f"The tutorial shows\n{line}\nbut this was printed:\n{printed}"


def audit_without_refits(fit, least_squares, mapper, refits):
    return audit(fit, least_squares, mapper, refits=False)


@pytest.fixture
def terminal(tmp_path, monkeypatch):
    """Types a command in a copy of the tutorial's folder, and returns all that a user would see."""
    monkeypatch.chdir(shutil.copytree(DOCS / "tutorial", tmp_path / "tutorial"))
    monkeypatch.setenv("MALARIAFIT_CORES", "1")
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", os.devnull)
    for name in ("AUTHOR_NAME", "AUTHOR_EMAIL", "COMMITTER_NAME", "COMMITTER_EMAIL"):
        monkeypatch.setenv(f"GIT_{name}", "a@example.org")
    monkeypatch.setattr("malariafit.study.stages.check_stage.audit", audit_without_refits)
    for stage in ("check", "report"):
        monkeypatch.setattr(f"malariafit.study.stages.{stage}_stage.FIGURES", {})
    monkeypatch.setattr("malariafit.study.dvc.recording.record", lambda *_: None)  # test_workflows.py covers DVC

    def enter(command):
        program, *arguments = shlex.split(command)
        if program == "cd":
            monkeypatch.chdir(*arguments)
            edit_config(Path(), {"defaults": {"sampling": BRIEF, "skip": list(OPTIONAL)}})
        elif program == "git":
            subprocess.run([program, *arguments], check=True, capture_output=True)
        else:
            assert program == "malariafit"
            found = command_line(*arguments, one_stream=True)
            assert not found.status, f"{command}\n{found.out}"
            return found.out
        return ""

    return enter


def test_the_tutorial_works_as_written(terminal, tmp_path):
    printed = ""
    for kind, block in BLOCK.findall((DOCS / "tutorial.md").read_text("utf-8")):
        if kind == "sh":
            printed = "".join(map(terminal, block.splitlines()))
        else:
            assert_shown(block, printed, varies=kind == "text varies")
    assert "2023 cases: none -> 10,515,380" in printed and "OUT OF DATE" not in printed
    assert "R0 in 2023" in (tmp_path / "tutorial/burkina/outputs/report.html").read_text("utf-8")


def test_the_second_tutorial_stores_and_forecasts_as_written(terminal):
    """Its fits take minutes, so it is followed only as far as the map. The steps after that have tests of their own."""
    shutil.copytree(DOCS / "malawi", Path(), dirs_exist_ok=True)
    printed = ""
    for kind, block in BLOCK.findall((DOCS / "malawi.md").read_text("utf-8").partition("## 4.")[0]):
        if kind == "sh":
            printed = "".join(map(terminal, block.splitlines()))
        else:
            assert_shown(block, printed, varies=False)
    for name in ("parts_of_years.csv", "population.csv", "spraying.csv", "groups/whole/surveys.csv"):
        assert Path("data/districts", name).read_bytes() == (ROOT / "data/malawi" / name).read_bytes()


def defines(path, dotted_name):
    scope = ast.parse(path.read_bytes())
    for name in dotted_name.split("."):
        scope = next((node for node in scope.body if getattr(node, "name", None) == name), None)
        if scope is None:
            return False
    return True


def test_the_page_for_contributors_names_real_files_and_functions():
    named = re.findall(
        r"`([\w./]+\.py|(?:docs|models)/[\w./]+)(?::([\w.]+))?`", (DOCS / "contributing.md").read_text("utf-8")
    )
    assert len(named) > 40
    for file, name in named:
        path = PACKAGE / file if (PACKAGE / file).exists() else ROOT / file
        assert path.exists(), file
        assert not name or defines(path, name), f"{file} has no {name}"


def test_the_page_for_contributors_lists_every_folder_in_the_order_of_imports():
    listed = re.findall(r"^\| `(\w+)` \|", (DOCS / "contributing.md").read_text("utf-8"), re.MULTILINE)
    assert listed == LAYERS
    assert set(listed) == {path.parent.name for path in PACKAGE.glob("*/__init__.py")}


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_every_link_in_the_manual_leads_somewhere():
    broken = []
    for page in [ROOT / "README.md", *DOCS.glob("*.md")]:
        for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", BLOCK.sub("", page.read_text("utf-8"))):
            file, _, anchor = link.partition("#")
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
    assert broken == []
