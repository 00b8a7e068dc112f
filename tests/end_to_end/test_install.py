"""The wheel, installed where it cannot be written, with a cache that starts empty."""

import compileall
import os
import shutil
import stat
import subprocess
import sys
import zipfile
from functools import partial

import pytest
from conftest import ROOT, snapshot
from workflows import ENVIRONMENT

# Root may write anywhere, unless it gives that up.
AS_ANY_USER = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
PRECOMPILE_AND_FIT = """
import sys
from pathlib import Path
from malariafit.base.files import cache_folder
from malariafit.inference.inputs import Inputs
from malariafit.inference.problem import Problem
from malariafit.study.running.precompiling import precompile
import numpy
problems = [Problem(Inputs.read(Path(name).read_bytes(), name)) for name in sys.argv[1:]]
for problem in problems:
    precompile(problem.inputs.model)
print(len(list(cache_folder().rglob("*.nbc"))))
for problem in problems:
    for posterior in (problem.posterior(), problem.posterior().quick):
        posterior.log_density(numpy.zeros((3, len(problem.prior.names))))
print(len(list(cache_folder().rglob("*.nbc"))))
"""


def call(*command, cwd, environment=ENVIRONMENT):
    prefix = AS_ANY_USER if shutil.which("setpriv") and os.geteuid() == 0 else []
    done = subprocess.run([*prefix, *command], cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True)
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder / "installed")
    compileall.compile_dir(folder / "installed", quiet=1)  # as pip does
    for path in (folder / "installed").rglob("*"):
        path.chmod(path.stat().st_mode & ~(stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH))
    return folder / "installed"


@pytest.fixture
def as_installed(installed, tmp_path):
    """Runs a command with that install. Afterwards, nothing has been kept there, nor in numba's own cache."""
    before = snapshot(installed)
    folders = {"MALARIAFIT_CACHE": tmp_path / "cache", "XDG_CACHE_HOME": tmp_path / "other", "PYTHONPATH": installed}
    yield partial(call, environment=ENVIRONMENT | {name: str(folder) for name, folder in folders.items()})
    assert snapshot(installed) == before and not (tmp_path / "other/numba").exists()


def test_the_wheel_makes_the_same_study_as_the_repository(as_installed, tmp_path):
    study = tmp_path / "study"
    as_installed("malariafit", "init", study, cwd=tmp_path)
    assert (study / "configs/analyses.yaml").stat().st_mode & stat.S_IWUSR
    as_installed("malariafit", "stage", "series@accra", cwd=study)
    assert (study / "outputs/accra/seir.csv").read_bytes() == (ROOT / "outputs/accra/seir.csv").read_bytes()
    sources = "      - pipeline/malariafit\n      - constraints.txt\n"
    assert (study / "dvc.yaml").read_text("utf-8") == (ROOT / "dvc.yaml").read_text("utf-8").replace(sources, "")


def test_precompiling_leaves_a_fit_no_loop_to_compile_and_all_are_kept_in_our_cache(as_installed, tmp_path):
    inputs = [ROOT / f"outputs/{name}/inputs.json" for name in ("accra", "ghana_surveys")]
    assert as_installed(sys.executable, "-c", PRECOMPILE_AND_FIT, *inputs, cwd=tmp_path).split() == ["6", "6"]
    assert list((tmp_path / "cache").rglob("kalman.run_filter*.nbc"))
