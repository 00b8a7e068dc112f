"""Whether stored results are what the stored scores give. Numbers may differ by rounding, as between machines."""

import csv
import io
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray

from malariafit.base.files import plain
from malariafit.checks.numerics import diagnostics_of, stored_solver_error, testing_draws
from malariafit.inference.draws import draws_tree
from malariafit.inference.fit import Fit

ROUNDING = 1e-6  # relative
LOG_POSTERIOR_TOLERANCE = 0.01  # between the two solvers


def differences(stored: Any, expected: Any, where: str = "") -> Iterator[str]:
    """Each place at which two nests of plain values differ."""
    if isinstance(stored, dict) and isinstance(expected, dict):
        for key in expected | stored:
            inner = f"{where}.{key}" if where else key
            if key in stored and key in expected:
                yield from differences(stored[key], expected[key], inner)
            else:
                yield f"{inner} {'does not belong' if key in stored else 'is missing'}"
    elif isinstance(stored, list) and isinstance(expected, list):
        yield from differences(dict(enumerate(stored)), dict(enumerate(expected)), where or "item")
    elif stored != expected:
        numbers = {type(stored), type(expected)} <= {int, float}
        if not (numbers and math.isclose(stored, expected, rel_tol=ROUNDING, abs_tol=1e-12)):
            yield f"{where} is {stored!r:.60}, but recomputing gives {expected!r:.60}"


def table(content: bytes) -> dict[str, Any]:
    """A CSV file as a nest that `differences` can read."""

    def cell(text: str) -> float | str:
        try:
            return float(text)
        except ValueError:
            return text

    rows = csv.reader(io.StringIO(content.decode("utf-8")))
    header = next(rows, [])
    return {"columns": header} | {
        f"row {line}": dict(zip([*header, "extra cell"], map(cell, row), strict=False))
        for line, row in enumerate(rows, start=2)
    }


def _variables(tree: xarray.DataTree) -> dict[str, np.ndarray]:
    return {f"{node.name}/{name}": array.to_numpy() for node in tree.subtree for name, array in node.variables.items()}


def _same(stored: np.ndarray | None, expected: np.ndarray | None) -> bool:
    if stored is None or expected is None or stored.shape != expected.shape:
        return False
    if stored.dtype.kind == expected.dtype.kind == "f":
        return np.allclose(stored, expected, rtol=ROUNDING, atol=1e-12, equal_nan=True)
    return np.array_equal(stored, expected)


def draws_differences(fit: Fit, content: bytes) -> Iterator[str]:
    """Where posterior.nc's variables and diagnostics differ from its scores', or its log-posterior from SciPy's."""
    with xarray.open_datatree(io.BytesIO(content), engine="h5netcdf") as tree:
        stored, expected = _variables(tree), _variables(draws_tree(fit.problem, fit.sample, {}))
    for name in expected | stored:
        if not _same(stored.get(name), expected.get(name)):
            yield f"{name} is not what the stored scores and the inputs give"
    claimed, recomputed = fit.sample.diagnostics, diagnostics_of(fit)
    recomputed["converged"] &= claimed["solver_failures"] == 0 and stored_solver_error(fit) <= fit.posterior.tolerance
    yield from differences({key: claimed.get(key) for key in recomputed}, plain(recomputed), "diagnostics")
    chosen = testing_draws(fit)
    by_scipy = replace(fit.posterior, step_factor=None).log_density(fit.sample.flat[chosen])
    gap = np.abs(stored["sample_stats/lp"].ravel()[chosen] - by_scipy).max()
    if not gap <= max(LOG_POSTERIOR_TOLERANCE, fit.posterior.tolerance):
        yield f"the log-posterior differs by {gap:.3g} from that by SciPy's solver"
