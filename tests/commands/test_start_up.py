import subprocess
import sys

import pytest

NUMERICAL = {"numpy", "scipy", "pandas", "numba", "sympy", "matplotlib", "xarray", "emcee", "lmfit", "distributed"}


@pytest.mark.parametrize("arguments", [["--help"], ["run", "--help"]])
def test_help_loads_no_numerical_library(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "malariafit", *arguments]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & NUMERICAL
