"""Running the product, git and DVC in a study as a user would."""

import json
import os
import re
import shlex
import subprocess
import sys
from contextlib import chdir
from pathlib import Path
from unittest import mock

from conftest import ROOT, command_line, edit_config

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
