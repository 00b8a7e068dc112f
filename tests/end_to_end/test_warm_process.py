"""The process that runs all of a DVC run's stages, with real DVC and real signals."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from conftest import edit_config, snapshot
from workflows import ENVIRONMENT, SHORT, call

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="There is a warm process only on Linux")
ENDLESS = {"walkers": 32, "starts": 1, "warm_up": 1_000_000}


@pytest.fixture(scope="module")
def _ready(tmp_path_factory):
    study = tmp_path_factory.mktemp("warm")
    call(study, "malariafit init .")
    (study / "configs/control.yaml").unlink()
    edit_config(study, {"analyses": None})
    edit_config(study, {"analyses": {"accra": SHORT | {"sampling": ENDLESS}}})
    call(study, "malariafit upgrade")
    call(study, "malariafit stage fit@accra")
    return study


@pytest.fixture
def ready(_ready, tmp_path):
    """A study whose sampling would never end."""
    return shutil.copytree(_ready, tmp_path / "study")


def processes_in(study):
    """Each one's last arguments, by its number."""
    commands = {}
    for folder in Path("/proc").glob("[0-9]*"):
        try:
            if (folder / "cwd").readlink() == study:
                commands[int(folder.name)] = (folder / "cmdline").read_text().rstrip("\0").split("\0")[2:]
        except OSError:
            continue
    return commands


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize(("environment", "starts"), [({}, 1), ({"MALARIAFIT_PLAIN_START": "1"}, 3)])
def test_the_stages_of_a_run_share_one_start_unless_told_not_to(ready, environment, starts):
    printed = call(ready, "dvc repro fit", PYTHONPROFILEIMPORTTIME="1", **environment)
    assert printed.count("Running stage") == 3 and "Running fit@accra" in printed
    assert sum(line.endswith(" malariafit.cli") for line in printed.splitlines()) == starts
    assert not (ready / "outputs/accra/posterior.nc").exists()
    wait_until(lambda: not processes_in(ready), 5)


def test_a_mistake_has_its_message_and_its_status(ready):
    edit_config(ready, {"analyses": {"accra": {"model": "nonesuch"}}})
    printed = call(ready, "dvc repro fit", fails=True, own_process=True)
    assert "Error: 'nonesuch' is no model file" in printed and "exited with 2" in printed


@pytest.mark.parametrize(
    ("target", "sent"),
    [("all", signal.SIGINT), ("dvc", signal.SIGKILL), ("stage", signal.SIGKILL), ("warm", signal.SIGKILL)],
)
def test_no_process_outlives_a_run_that_is_stopped(ready, tmp_path, target, sent):
    log = tmp_path / "log"
    with (
        log.open("w") as output,
        subprocess.Popen(
            ["dvc", "repro", "--force", "--single-item", "sample@accra"],
            cwd=ready,
            env=ENVIRONMENT | {"MALARIAFIT_CORES": "2"},
            stdout=output,
            stderr=output,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as dvc,
    ):
        try:
            before = snapshot(ready / "outputs")
            wait_until(lambda: list(processes_in(ready).values()).count(["stage", "sample"]) == 3)  # with a helper
            stage, warm, *_ = sorted(number for number, words in processes_in(ready).items() if "stage" in words)
            os.kill({"all": -dvc.pid, "dvc": dvc.pid, "stage": stage, "warm": warm}[target], sent)
            wait_until(lambda: not processes_in(ready), 10)
        finally:
            for number in processes_in(ready):
                os.kill(number, signal.SIGKILL)
    assert dvc.returncode != 0 and "Traceback" not in log.read_text()
    assert ("died" in log.read_text()) == (target == "warm")
    assert snapshot(ready / "outputs") == before
