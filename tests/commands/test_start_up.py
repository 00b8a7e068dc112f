import subprocess
import sys
from pathlib import Path

import pytest

NUMERICAL = {"numpy", "scipy", "pandas", "numba", "sympy", "matplotlib", "xarray", "emcee", "lmfit", "distributed"}


@pytest.mark.parametrize("arguments", [["--help"], ["run", "--help"]])
def test_help_loads_no_numerical_library(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "malariafit", *arguments]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & NUMERICAL


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="Only Linux has a device that is always full")
@pytest.mark.parametrize("buffering", [[], ["-u"]])
def test_a_full_disk_on_standard_output_is_explained(study, buffering):
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, *buffering, "-m", "malariafit", "upgrade", "--dry-run"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, encoding="utf-8")
    assert done.returncode == 2
    assert done.stderr.endswith("cannot be written: No space left on device. Make room, and try again.\n")


INTERRUPTED_IMPORT = """
import signal, sys, time, weakref
signal.signal(signal.SIGINT, signal.default_int_handler)

def directly(*_):
    signal.raise_signal(signal.SIGINT)

def as_another_error():
    try:
        directly()
    except KeyboardInterrupt:
        pass
    raise ImportError("as NumPy's does")

def in_a_callback():
    weakref.finalize(set(), directly)
    time.sleep(0.1)

class Finder:
    def find_spec(name, *_, interrupt=globals()[sys.argv.pop()]):
        if name == "typer":
            interrupt()

sys.meta_path.insert(0, Finder)
from malariafit.__main__ import main
main()
"""


@pytest.mark.parametrize("landing", ["directly", "as_another_error", "in_a_callback"])
def test_ctrl_c_during_an_import_ends_the_command_in_silence(landing):
    done = subprocess.run([sys.executable, "-c", INTERRUPTED_IMPORT, "--version", landing], capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (130, b"", b"")
