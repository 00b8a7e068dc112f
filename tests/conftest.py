import contextlib
import gc
import io
import os
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pytest
from filelock import FileLock
from hypothesis import settings
from PIL import Image
from ruamel.yaml import YAML
from threadpoolctl import threadpool_limits

from malariafit import cli
from malariafit.base.executor import tune_process
from malariafit.inference.analysis import merge
from malariafit.study.dvc.scaffold import keep_draws_out_of_git
from malariafit.study.job import Job

ROOT = Path(__file__).parent.parent

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=30)
settings.load_profile("seeded")
SLOWEST = (
    "test_releases.py",
    "test_workflows.py",
    "test_batches.py",
    "test_batch_workflows.py",
    "test_page.py",
    "test_pooled_batches.py",
    "test_checks.py",
    "test_survey_fit.py",
    "test_turns_and_predictions.py",
    "test_warm_process.py",
)


def pytest_configure():
    """Each core has a worker of its own, which another's threads would only hold up."""
    tune_process()
    threadpool_limits(1)


@pytest.fixture(autouse=True)
def _less_garbage_to_search():
    """Or each search for garbage looks through all the libraries and tests."""
    gc.collect()
    gc.freeze()


def pytest_collection_modifyitems(items):
    """The slowest files go first, so that no core waits at the end."""
    items.sort(key=lambda item: SLOWEST.index(item.path.name) if item.path.name in SLOWEST else len(SLOWEST))


def copy_study(folder):
    for part in ("configs", "data"):
        shutil.copytree(ROOT / part, folder / part)
    keep_draws_out_of_git(folder)
    return folder


def edit_config(study, changes, file="configs/analyses.yaml", keep=None):
    """Lay `changes` over a config file. `keep` names the only analyses to leave in it."""
    yaml = YAML(typ="safe", pure=True)
    yaml.representer.sort_base_mapping_type_on_output = False
    content = merge(yaml.load(study / file), changes)
    if keep:
        content["analyses"] = {name: content["analyses"][name] for name in keep}
    yaml.dump(content, study / file)


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def run_stages(study, analysis, *stages):
    for stage in stages:
        Job(study, stage, analysis, cores=1).execute()


class BlankCanvas:
    def __init__(self, _figure):
        pass

    def print_png(self, file, **_):
        Image.new("RGB", (8, 8)).save(file, "png")


def blank_figures():
    """Figures are put together and stored, but their pixels are not drawn. For tests that are not about figures."""
    return mock.patch("malariafit.report.figures.style.FigureCanvasAgg", BlankCanvas)


@pytest.fixture
def undrawn():
    with blank_figures():
        yield


@pytest.fixture
def study(tmp_path, monkeypatch):
    """The shipped configs and data, with no outputs, as the current folder."""
    monkeypatch.chdir(tmp_path)
    return copy_study(tmp_path)


def fit_accra(folder):
    names, sampling = ["accra", "accra_reporting"], {"walkers": 48, "warm_up": 96, "most_steps": 32, "starts": 3}
    edit_config(copy_study(folder), {"defaults": {"sampling": sampling}}, keep=names)
    with contextlib.chdir(folder):
        for name in names:
            run_stages(folder, name, "ingest", "series", "fit", "sample", "report")
    return folder


@pytest.fixture(scope="session")
def _fitted(tmp_path_factory):
    """The first worker that needs it makes it for all."""
    own = tmp_path_factory.getbasetemp()
    folder = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "fitted"
    with FileLock(folder.with_suffix(".lock")):
        if not folder.exists():
            fit_accra(tmp_path_factory.mktemp("fitting")).rename(folder)
    return folder


@pytest.fixture
def fitted_study(_fitted, tmp_path, monkeypatch):
    """A study of the two Accra analyses, run up to `report` too briefly to converge, as the current folder."""
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(_fitted, tmp_path, dirs_exist_ok=True)


def command_line(*arguments, one_stream=False):
    """Run malariafit in this process. With `one_stream`, both `out` and `err` hold all that a terminal would show."""
    out = io.StringIO()
    err = out if one_stream else io.StringIO()
    with (
        mock.patch.multiple(sys, argv=["malariafit", *map(str, arguments)], stdout=out, stderr=err),
        pytest.raises(SystemExit) as stop,
    ):
        cli.main()
    return SimpleNamespace(status=stop.value.code or 0, out=out.getvalue(), err=err.getvalue())


@pytest.fixture
def malariafit():
    return command_line


@pytest.fixture(scope="module")
def browser():
    if not shutil.which("chromium"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    from browsing import chromium

    with chromium() as launched:
        yield launched
