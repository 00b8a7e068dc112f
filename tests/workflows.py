"""Running the product, git and DVC in a study as a user would."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

from conftest import ROOT, blank_figures
from one_process import PROGRAMS, run_here

BRIEF = {"walkers": 32, "most_steps": 32, "starts": 1}
SHORT = {
    "place": "Greater Accra",
    "data": "data/greater_accra",
    "first_year": 2009,
    "observed": ["cases"],
    "r0": {"knots": 1},
}
ENVIRONMENT = os.environ | {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    "MALARIAFIT_CORES": "1",
    "GIT_CONFIG_GLOBAL": os.devnull,
    **{f"GIT_{who}_{what}": "a@example.org" for who in ("AUTHOR", "COMMITTER") for what in ("NAME", "EMAIL")},
}


def call(study, command, fails=False, own_process=False, **environment):
    """malariafit and DVC are spared a start-up and their figures, unless they get their own process or environment."""
    words = shlex.split(command)
    if own_process or environment or words[0] not in PROGRAMS:
        done = subprocess.run(words, cwd=study, env=ENVIRONMENT | environment, capture_output=True, encoding="utf-8")
    else:
        with blank_figures():
            done = run_here(words, cwd=study, env=ENVIRONMENT)
    printed = done.stdout + done.stderr
    assert bool(done.returncode) == fails, f"{command}\n{printed}"
    return printed


def ran(study, command, **options):
    return set(re.findall(r"\] Running (\S+)", call(study, command, **options)))


def commit(study):
    call(study, "git add -A")
    call(study, "git commit -m Results")


def commands_in(page, heading):
    section = (ROOT / "docs" / page).read_text("utf-8").partition(f"## {heading}\n")[2].partition("\n## ")[0]
    return re.findall(r"^ *((?:git|dvc|malariafit) .*)$", "".join(section.split("```")[1::2]), re.MULTILINE)


def changed(study):
    """The stages that `dvc status` names."""
    return set(json.loads(call(study, "dvc status --json")))
