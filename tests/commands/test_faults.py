"""Damaged caches, awkward text, stray files and other systems' ways."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import edit_config, run_stages

from malariafit.inference.draws import read_draws
from malariafit.report.figures import style
from malariafit.study.job import Job

SOLVE = """
import numpy
from malariafit.solvers import loops
from malariafit.solvers.native.machine_code import machine_code
source = '''
def linearise(guess: array, inputs: array, system: array):
    store(system, 0, 2)
    store(system, 1, 2 * guess[0] - 84)
'''
root, address = numpy.zeros((1, 1)), machine_code(source, "float64", 1).address("linearise")
loops.find_roots(address, root, root.copy(), numpy.empty((1, 2)))
print(round(root.item()), len(loops.find_roots.stats.cache_hits))
"""


def python(code, *arguments, **environment):
    done = subprocess.run([sys.executable, "-c", code, *arguments], env=os.environ | environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode().strip()


def test_a_damaged_cache_of_kernels_heals(tmp_path):
    def run():
        return python(SOLVE, MALARIAFIT_CACHE=str(tmp_path))

    run()
    for pattern, damage in (
        ("*.nbi", lambda _: b""),
        ("*.nbc", lambda x: x[:-99]),
        ("*.o", lambda x: bytes(200) + x[200:]),
    ):
        (path,) = tmp_path.rglob(pattern)
        path.write_bytes(damage(path.read_bytes()))
        assert run().startswith("42 ")
    assert run() == "42 1"


@pytest.mark.parametrize("text", ["Nets at US$2 (80% coverage) and IRS at US$5", "$x^$", r"a \$ and $_$ b"])
def test_wrapped_text_with_dollars_is_drawn_as_typed(text):
    def drawn(wrap):
        figure, (axes,) = style.panels(1, "")
        figure.suptitle(text, wrap=wrap)
        axes.set_title(text, wrap=wrap)
        style.png(figure, 30)
        return style.png(figure, 30)

    assert drawn(wrap=True) == drawn(wrap=False)


def test_line_endings_and_lock_files_leave_a_stage_fresh(study):
    table = study / "data/greater_accra/cases.csv"
    content = table.read_bytes()
    table.write_bytes(content.replace(b"\n", b"\r\n"))
    run_stages(study, "accra", "ingest")
    table.write_bytes(content)
    for name in ("~$cases.xlsx", ".~lock.cases.csv#", ".DS_Store"):
        table.with_name(name).write_bytes(b"\0")
    assert Job(study, "ingest", "accra").problems() == []


@pytest.mark.parametrize("name", ["cases.csv", "analyses.yaml", "inputs.json"])
@pytest.mark.parametrize("command", ["run", "verify"])
def test_an_unreadable_file_is_named(study, malariafit, monkeypatch, name, command):
    run_stages(study, "accra", "ingest")
    opened = Path.open

    def refusing(path, *arguments, **keys):
        if path.name == name:
            raise PermissionError(13, "Permission denied", str(path))
        return opened(path, *arguments, **keys)

    monkeypatch.setattr(Path, "open", refusing)
    result = malariafit(command, "accra")
    assert result.status == 2 and f"{name}: cannot be read: Permission denied" in result.err


def test_spawned_processes_as_on_windows_give_the_same_draws(fitted_study):
    draws = fitted_study / "outputs/accra/posterior.nc"
    expected = read_draws(draws.read_bytes()).scores
    for path in (draws, draws.with_name("least_squares.json")):
        path.unlink()
    code = "import multiprocessing as m; m.set_start_method('spawn'); from malariafit.cli import main; main()"
    python(code, "stage", "sample@accra", "--cores", "2")
    assert (read_draws(draws.read_bytes()).scores == expected).all()


def test_a_mistake_found_by_a_worker_ends_the_run_with_its_message(study, malariafit):
    edit_config(study, {"analyses": {"accra": {"frist_year": 1}, "ghana": {"frist_year": 1}}}, keep=["accra", "ghana"])
    result = malariafit("run", "--cores", 2)
    assert result.status == 2 and "Did you mean 'first_year'" in result.err
